//! Format 2: the catalogue becomes a sorted map, in which segments belong to the store.
//!
//! Segments stay as they are, each with its one collection as a named holder. Their flag "is a
//! sequence" reads as the kinds text and unclassified. The map is written as a single leaf, which the
//! next commit cuts up.

use std::collections::BTreeMap;
use std::ops::Range;

use redb::WriteTransaction;
use serde::{Deserialize, Serialize};

use crate::storage::guard::Failure;
use crate::storage::migrate::rewrite_format_1_catalog;
use crate::storage::{decode, encode};

#[derive(Deserialize)]
struct Collection {
    name: Vec<u8>,
    /// The profile and the sample rate.
    settings: (u32, Option<u32>),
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
    #[serde(skip_serializing)]
    removed: Vec<Segment>,
}

#[derive(Serialize, Deserialize)]
struct Span {
    segment: u32,
    parts: Range<u32>,
    records: Range<u32>,
    #[serde(skip_deserializing)]
    relabel: Option<()>,
}

/// Each record at which the weight changes, and by how much.
type Weights = Vec<(u32, i64)>;

#[derive(Default, Serialize)]
struct Formula {
    own: i64,
    tallies: Vec<(u64, i64)>,
    rest: Weights,
}

type Rows = BTreeMap<Vec<u8>, Vec<u8>>;

pub(super) fn apply(transaction: &WriteTransaction) -> Result<(), Failure> {
    rewrite_format_1_catalog(transaction, |old| {
        let mut rows = Rows::new();
        decode::<Vec<Collection>>(old)?
            .iter()
            .for_each(|collection| add_rows(collection, &mut rows));
        let mut leaf = vec![0];
        for (key, value) in rows {
            leaf.extend(encode(&(key, 2 * value.len())).into_iter().chain(value));
        }
        Ok(leaf)
    })
}

fn add_rows(collection: &Collection, rows: &mut Rows) {
    let Collection { name, settings, input_bytes, segments, spans } = collection;
    let (is_pooled, mut held) = (false, Vec::new());
    for (number, segment) in (0..).zip(segments) {
        let Segment { owner, removed, .. } = segment;
        let key = |kind: u8| [&[kind], &owner.to_be_bytes()[3..]].concat();
        let removed_records: u32 = removed.iter().map(|removed| removed.record_count).sum();
        let removed_bytes = removed.iter().map(|removed| removed.len).sum();
        let bytes =
            if segment.record_count == 0 { 0 } else { segment.len.saturating_sub(removed_bytes) };
        let tallies = removed.iter().map(|removed| (removed.owner, -1)).collect();
        let named = vec![(name, bytes, Formula { own: 1, tallies, rest: Weights::new() })];
        let (pooled, pool, held_bytes, live_bytes) = (0u64, Formula::default(), bytes, bytes);
        let holders = (settings, named, pooled, pool, held_bytes, live_bytes, removed_records);
        rows.insert(key(b's'), encode(&(segment, removed, holders)));
        let weights = weights_of(spans.iter().filter(|span| span.segment == number));
        rows.insert(key(b'w'), encode(&(vec![(name, weights)], Weights::new())));
        held.push((owner, bytes));
    }
    rows.insert(
        [b"c", &name[..]].concat(),
        encode(&(settings, input_bytes, is_pooled, held, spans)),
    );
}

fn weights_of<'a>(spans: impl Iterator<Item = &'a Span>) -> Weights {
    let mut steps = BTreeMap::new();
    for Span { records, .. } in spans {
        *steps.entry(records.start).or_insert(0) += 1;
        *steps.entry(records.end).or_insert(0) -= 1;
    }
    steps.into_iter().filter(|&(_, step)| step != 0).collect()
}
