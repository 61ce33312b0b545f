//! A log search service: one thread indexes a log as it grows, and others answer queries over TCP.
//!
//! ```sh
//! cargo run --release --example service -- events.fm app.log 127.0.0.1:7700
//! echo 'connection reset' | nc -N 127.0.0.1 7700
//! ```
//!
//! Kill it at any moment. It goes on from where its last commit ended, with no line lost or doubled.
//! The log must only grow, and the store keeps its last 16 MiB. Four connections are served at a time.

mod answers;
mod intake;

use std::convert::Infallible;
use std::error::Error;
use std::fs;
use std::net::TcpListener;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use fmstore::{Store, WriteOptions};
use rayon::ThreadPoolBuilder;

const QUERY_THREADS: usize = 4;
const IDLE: Duration = Duration::from_millis(10);

fn main() -> ExitCode {
    let Err(error) = run();
    eprintln!("service: {error}");
    ExitCode::FAILURE
}

fn run() -> Result<Infallible, Box<dyn Error>> {
    let Ok([store, log, address]) = <[_; 3]>::try_from(Vec::from_iter(std::env::args().skip(1)))
    else {
        return Err("usage: service STORE LOG ADDRESS".into());
    };
    let (store, listener) = (Store::create(store)?, TcpListener::bind(address)?);
    println!("{}", listener.local_addr()?);

    let latest = Arc::new(answers::Latest::of(&store)?);
    for _ in 0..QUERY_THREADS {
        let (listener, latest) = (listener.try_clone()?, Arc::clone(&latest));
        thread::spawn(move || answers::serve(&listener, &latest));
    }

    // Building gets one thread, and leaves the other cores to the queries.
    let pool = Arc::new(ThreadPoolBuilder::new().num_threads(1).build()?);
    let options = WriteOptions::default().pool(&pool).memory(64 << 20);
    let mut finished_len = None;
    loop {
        // The writers' lock is left alone while the log does not grow.
        let len = Some(fs::metadata(&log).map_err(|error| format!("{log}: {error}"))?.len());
        if len == finished_len {
            thread::sleep(IDLE);
        } else if !intake::take_batch(&store, Path::new(&log), &options)
            .map_err(|error| format!("indexing {log}: {error}"))?
        {
            finished_len = len;
        }
        // Other processes may write too, as `fmstore compact` does.
        latest.catch_up(&store)?;
    }
}
