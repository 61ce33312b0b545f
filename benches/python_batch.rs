//! The Rust side of `python_batch.py`. For each line of standard input it counts the patterns,
//! and prints the seconds taken and the sum of the counts.

use std::error::Error;
use std::time::Instant;
use std::{env, fs, io};

use fmstore::{Query, Snapshot};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [store, patterns, resident, ..] = &arguments[..] else {
        eprintln!("python_batch: run it through benches/python_batch.py");
        return Ok(());
    };
    let snapshot = match resident.parse()? {
        0 => Snapshot::open(store)?,
        budget => Snapshot::open(store)?.resident(budget)?,
    };
    let patterns = fs::read(patterns)?;
    let patterns: Vec<&[u8]> = patterns.split(|&byte| byte == b'\n').collect();
    for request in io::stdin().lines() {
        request?;
        let start = Instant::now();
        let counts = snapshot.count_many(Query::any(&patterns))?;
        println!("{} {}", start.elapsed().as_secs_f64(), counts.iter().sum::<u64>());
    }
    Ok(())
}
