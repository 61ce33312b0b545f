//! An application that appends to a store from several threads while another searches it.
//!
//! ```sh
//! cargo run --example live_log -- events.fm
//! ```

use std::error::Error;
use std::thread;
use std::time::Duration;

use fmstore::{AddOptions, Mode, Query, Store};

const SERVICES: [&str; 3] = ["auth", "billing", "web"];

/// Writers take turns, and each batch becomes visible all at once.
fn log_requests(store: &Store, service: &str) -> fmstore::Result<()> {
    let append = AddOptions::default().mode(Mode::Append);
    for batch in 0..10 {
        let lines = (1000 * batch..1000 * (batch + 1)).map(|request| match request % 2500 {
            2499 => format!("request {request} failed: connection reset"),
            _ => format!("request {request} served"),
        });
        let mut transaction = store.transaction()?;
        transaction.add(service, lines, &append)?;
        transaction.commit()?;
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let store = &Store::create(std::env::args_os().nth(1).ok_or("usage: live_log STORE")?)?;

    thread::scope(|scope| {
        let writers = SERVICES.map(|service| scope.spawn(move || log_requests(store, service)));
        // A reader waits for no writer, and sees the store as it was at its last refresh.
        let mut snapshot = store.snapshot()?;
        while !writers.iter().all(|writer| writer.is_finished()) {
            thread::sleep(Duration::from_millis(100));
            snapshot.refresh()?;
            println!("{} of {} failed", snapshot.count("failed")?, snapshot.count("request")?);
        }
        writers.into_iter().try_for_each(|writer| writer.join().expect("a writer panicked"))
    })?;

    for found in store.snapshot()?.search(Query::new("failed").max_per_label(1))? {
        let found = found?;
        let [label, text] = [found.label(), found.text()].map(String::from_utf8_lossy);
        println!("{label}:{}:{text}", found.id());
    }
    Ok(())
}
