//! fmstore's side of the in-memory benchmark: a resident snapshot that `benches/run` drives.

mod protocol;

use std::ops::Range;
use std::{env, fs, iter};

use fmstore::{Id, Query, Snapshot};

use protocol::{Engine, Result, Timed, clock, serve, timed};

/// A store of one file, whose records are the lines of a text and are numbered from 1.
struct Resident {
    snapshot: Snapshot,
    label: Vec<u8>,
    /// Whether the numbers are FASTA ids rather than line numbers.
    has_named_ids: bool,
    /// Turns records into the peers' offsets and back, always outside the timed part.
    line_starts: Vec<u64>,
}

impl Engine for Resident {
    fn bytes(&self) -> Result<u64> {
        Ok(self.snapshot.resident_bytes() as u64)
    }

    fn count(&self, pattern: &[u8]) -> Result<u64> {
        Ok(self.snapshot.count(pattern)?)
    }

    fn count_many(&self, patterns: &[&[u8]]) -> Result<Vec<u64>> {
        Ok(self.snapshot.count_many(Query::any(patterns))?)
    }

    fn locate(&self, patterns: &[&[u8]]) -> Result<Timed> {
        let (places, elapsed) = clock(|| {
            let hits = self.snapshot.locate_many(Query::any(patterns))?;
            hits.map(|hit| {
                let hit = hit?;
                Ok((line_number(hit.id())?, hit.range().start))
            })
            .collect::<Result<Vec<_>>>()
        })?;
        let offset = |(line, column): (u64, u64)| self.line_starts[line as usize - 1] + column;
        Ok(Timed { elapsed, answers: places.into_iter().map(offset).collect() })
    }

    fn extract(&self, ranges: &[Range<u64>]) -> Result<Timed> {
        let place = |range: &Range<u64>| {
            let line = self.line_starts.partition_point(|&start| start <= range.start);
            let start = self.line_starts[line - 1];
            (line as u64, line.to_string(), range.start - start..range.end - start)
        };
        let places: Vec<_> = ranges.iter().map(place).collect();
        timed(|| {
            let mut bytes = Vec::new();
            for (line, name, columns) in places {
                let id = if self.has_named_ids { Id::from(&*name) } else { Id::from(line) };
                let text = self.snapshot.extract(&self.label, id, columns)?;
                bytes.extend(text.into_iter().map(u64::from));
            }
            Ok(bytes)
        })
    }
}

fn line_number(id: Id) -> Result<u64> {
    match id {
        Id::Number(number) => Ok(number),
        Id::Name(name) => Ok(str::from_utf8(name)?.parse()?),
        _ => Err("an id of an unknown kind".into()),
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [text, store, budget] = &arguments[..] else {
        // `cargo bench` and `cargo test --all-targets` land here.
        eprintln!("This is one part of the benchmark. Start the whole with benches/run.");
        return Ok(());
    };
    let (snapshot, elapsed) = clock(|| Ok(Snapshot::open(store)?.resident(budget.parse()?)?))?;
    let label = snapshot.collections().pop().ok_or("the store is empty")?.name;
    let line_starts = iter::once(0)
        .chain(memchr::memchr_iter(b'\n', &fs::read(text)?).map(|end| end as u64 + 1))
        .collect();
    serve(
        &Resident { snapshot, has_named_ids: label.ends_with(b".fa"), label, line_starts },
        elapsed,
    )
}
