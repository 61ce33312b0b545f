//! Each reader against files that the tests write, vary and break.

mod dialects;
mod faults;
mod fields;
mod guesses;
mod holes;
mod json;
mod partial;
mod partitions;
mod rows;
mod saving;
mod sequences;
mod stored;
mod text;
mod walk;

use std::io::Read;

use fastrand::Rng;

use super::{Format, ReadOptions, Reader, Restorer};
use crate::{Error, Record, Result};

type Records = Vec<(String, Vec<u8>)>;

/// All that a reader says about a file.
#[derive(Debug, PartialEq)]
struct Outcome {
    records: Records,
    fields: Vec<String>,
    payloads: Vec<String>,
    origin: Vec<u8>,
    layouts: Vec<Vec<u8>>,
    restored: Vec<u8>,
    not_utf8: bool,
    missing_fields: u64,
    remarks: Vec<String>,
    skipped: u64,
    broken_off: Option<String>,
    absent_kept: Vec<(String, String)>,
    is_binary: bool,
    plain_bytes: u64,
    raw_bytes: u64,
    hash: u64,
}

impl Outcome {
    fn of(mut reader: Reader) -> Result<Outcome> {
        let (mut records, mut layouts) = (Vec::new(), Vec::new());
        let (mut ids, mut fields, mut payloads) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(record) = reader.next_record()? {
            records.push((record.id.to_string(), record.text.to_vec()));
            layouts.push(record.layout.to_vec());
            fields.push(String::from_utf8_lossy(record.field).into_owned());
            payloads.push(String::from_utf8(record.payload.to_vec()).unwrap());
            ids.push(match record.id {
                crate::Id::Number(number) => Ok(number),
                crate::Id::Name(name) => Err(name.to_vec()),
            });
        }
        let (origin, mut restorer, mut restored) = (reader.origin(), Restorer::new(), Vec::new());
        restorer.begin(&origin, &mut restored).unwrap();
        for (at, (id, (_, text))) in ids.iter().zip(&records).enumerate() {
            let id = id.as_ref().map_or_else(|name| crate::Id::Name(name), |&number| number.into());
            let (field, payload, layout) =
                (fields[at].as_bytes(), payloads[at].as_bytes(), &layouts[at]);
            restorer
                .record(Record { field, payload, layout, ..Record::new(id, text) }, &mut restored)
                .unwrap();
        }
        Ok(Outcome {
            records,
            fields,
            payloads,
            origin,
            layouts,
            restored,
            not_utf8: !reader.is_valid_text(),
            missing_fields: reader.missing_fields(),
            remarks: reader.remarks().iter().map(|it| it.in_rust()).collect(),
            skipped: reader.skipped_rows(),
            broken_off: reader.broken_off().map(Error::to_string),
            absent_kept: reader
                .absent_kept()
                .into_iter()
                .map(|(name, error)| (name, error.to_string()))
                .collect(),
            is_binary: reader.is_binary(),
            plain_bytes: reader.plain_bytes(),
            raw_bytes: reader.raw_bytes(),
            hash: reader.content_hash(),
        })
    }

    fn texts(&self) -> Vec<String> {
        self.records.iter().map(|(_, text)| String::from_utf8_lossy(text).into_owned()).collect()
    }

    #[track_caller]
    fn remarks_on(&self, part: &str) {
        assert!(matches!(&self.remarks[..], [only] if only.contains(part)), "{:?}", self.remarks);
    }

    fn ids(&self) -> Vec<&str> {
        self.records.iter().map(|(id, _)| id.as_str()).collect()
    }
}

fn try_read(source: impl Read + Send, name: &str, options: &ReadOptions) -> Result<Outcome> {
    Outcome::of(Reader::new(source, name, options)?)
}

#[track_caller]
fn read(file: impl AsRef<[u8]>, name: &str, options: &ReadOptions) -> Outcome {
    try_read(file.as_ref(), name, options).unwrap()
}

#[track_caller]
fn refusal(file: impl AsRef<[u8]>, name: &str, options: &ReadOptions) -> Error {
    try_read(file.as_ref(), name, options).unwrap_err()
}

fn plain() -> ReadOptions {
    ReadOptions::default()
}

fn as_format(format: Format) -> ReadOptions {
    plain().format(format)
}

fn field(name: &str) -> ReadOptions {
    plain().field(name)
}

/// Runs `check` once for each seed, and names the seed that fails.
fn for_seeds(count: u64, check: impl Fn(&mut Rng)) {
    struct Seed(u64);
    impl Drop for Seed {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("failed with seed {}", self.0);
            }
        }
    }
    (0..count).map(Seed).for_each(|seed| check(&mut Rng::with_seed(seed.0)));
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Up to `most` of `pieces`, joined.
fn phrase(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(..=most)).map(|_| pick(rng, pieces)).collect()
}

/// Mostly a few, and now and then enough to cross the reader's buffers.
fn record_count(rng: &mut Rng) -> usize {
    if rng.u8(..50) == 0 { 6000 } else { rng.usize(1..12) }
}
