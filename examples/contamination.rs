//! Scores test data against a corpus, as `fmstore overlap --score --where 1` does: how much of each line is
//! in it, and in which document?
//!
//! ```sh
//! cargo run --example contamination -- corpus.fm questions.txt
//! ```

use std::error::Error;

use fmstore::input::{ReadOptions, Reader, kept_value};
use fmstore::{Case, Query, Snapshot};

/// Shorter stretches are shared by chance.
const MIN_BYTES: usize = 50;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [store, tests] = &arguments[..] else {
        return Err("usage: contamination STORE FILE".into());
    };
    let (mut reader, mut ids, mut tests) =
        (Reader::open(tests, &ReadOptions::default())?, Vec::new(), Vec::new());
    while let Some(test) = reader.next_record()? {
        ids.push(test.id.to_string());
        tests.push(test.text.to_vec());
    }

    let corpus = Snapshot::open(store)?;
    let scores = corpus.coverage(Query::any(&tests).case(Case::Insensitive), MIN_BYTES)?;
    for ((id, test), score) in ids.iter().zip(&tests).zip(&scores) {
        let Some(longest) = score.longest() else { continue };
        let shared = Query::new(&test[longest.range.clone()]).case(Case::Insensitive);
        for hit in corpus.locate(shared.limit(1).payloads(true))? {
            let (hit, share) = (hit?, 100 * score.covered_bytes() / test.len());
            // A corpus that was added with `--keep url` can say where its documents came from.
            let url = hit.payload().and_then(|kept| kept_value(kept, "url")).unwrap_or_default();
            let [label, url] = [hit.label(), &url].map(String::from_utf8_lossy);
            println!("{id}: {share}% is in {label}:{} {url}", hit.id());
        }
    }
    let seen = scores.iter().filter(|score| score.covered_bytes() > 0).count();
    println!("{seen} of {} records share {MIN_BYTES} bytes or more with the corpus", tests.len());
    Ok(())
}
