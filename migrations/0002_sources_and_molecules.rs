//! Format 2: each collection of the catalogue gains a place for its sources, and each segment
//! says in which format it was built.
//!
//! Segments stay as they are. Their flag "is a sequence" reads as the kinds text and unclassified.

use std::ops::Range;

use redb::WriteTransaction;
use serde::{Deserialize, Serialize};

use crate::storage::guard::Failure;
use crate::storage::migrate::rewrite_catalog;
use crate::storage::{decode, encode};

#[derive(Serialize, Deserialize)]
struct Collection {
    name: Vec<u8>,
    profile: u32,
    sample_rate: Option<u32>,
    input_bytes: u64,
    segments: Vec<Segment>,
    spans: Vec<Span>,
}

#[derive(Serialize, Deserialize)]
struct Segment {
    owner: u64,
    len: u32,
    record_count: u32,
    is_sequence: bool,
    /// Zero stands for format 1.
    #[serde(skip_deserializing)]
    format: u8,
    /// The length, page size and salt of each.
    streams: [(u64, u32, u32); 6],
    removed: Vec<Segment>,
}

#[derive(Serialize, Deserialize)]
struct Span {
    segment: u32,
    parts: Range<u32>,
    records: Range<u32>,
}

pub(super) fn apply(transaction: &WriteTransaction) -> Result<(), Failure> {
    rewrite_catalog(transaction, |old| {
        let no_sources = None::<()>;
        let collections = decode::<Vec<Collection>>(old)?.into_iter();
        Ok(encode(&Vec::from_iter(collections.map(|collection| (collection, no_sources)))))
    })
}
