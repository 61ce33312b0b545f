//! Checks test data against a corpus: which lines share a long stretch with it, and where?
//!
//! ```sh
//! cargo run --example contamination -- corpus.fm questions.txt
//! ```

use std::error::Error;

use fmstore::input::{ReadOptions, Reader};
use fmstore::{Cancel, Query, Snapshot};

/// Shorter stretches are shared by chance.
const MIN_BYTES: usize = 50;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [store, tests] = &arguments[..] else {
        return Err("usage: contamination STORE FILE".into());
    };
    let corpus = Snapshot::open(store)?.resident(fmstore::available_memory() / 2)?;
    let mut tests = Reader::open(tests, &ReadOptions::default())?;

    let (mut checked, mut seen) = (0, 0);
    while let Some(test) = tests.next_record()? {
        checked += 1;
        let overlaps = corpus.overlap(test.text, MIN_BYTES, &Cancel::new())?;
        let Some(longest) = overlaps.into_iter().max_by_key(|overlap| overlap.range.len()) else {
            continue;
        };
        seen += 1;
        let shared = &test.text[longest.range];
        for hit in corpus.locate(Query::new(shared).limit(1))? {
            let (hit, share) = (hit?, 100 * shared.len() / test.text.len());
            let label = String::from_utf8_lossy(hit.label());
            println!("{}: {share}% is in {label}:{}", test.id, hit.id());
        }
    }
    println!("{seen} of {checked} records share {MIN_BYTES} bytes or more with the corpus");
    Ok(())
}
