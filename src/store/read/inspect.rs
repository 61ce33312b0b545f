//! What a store holds, and how.

use std::sync::Arc;

use crate::collection::Collection;
use crate::fm::MarkKind;
use crate::segment::Segment;
use crate::storage::Table;
use crate::store::Snapshot;
use crate::{Profile, Result};

const SHOWN_CHECKPOINTS: u32 = 4;
const SHOWN_SAMPLES: usize = 8;

/// One collection of a snapshot.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CollectionInfo {
    /// Its name.
    pub name: Vec<u8>,
    /// Its records, without removed ones.
    pub records: u64,
    /// The bytes that those records took in the input, after decompression.
    pub input_bytes: u64,
    /// The bytes of its pages. A shared segment is divided among its holders by the text that each holds.
    pub stored_bytes: u64,
    /// The profile that its new segments get.
    pub profile: Profile,
    /// How many indexes it is made of.
    pub segments: usize,
}

/// One FM-index of a collection. In its tables a symbol is a byte, or `None` for the separator that
/// ends each record.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SegmentInfo {
    /// The records that were indexed, removed ones included.
    pub records: u64,
    /// The records that have been removed and not yet purged.
    pub removed_records: u64,
    /// The length of the text and of its BWT, separators included.
    pub rows: u64,
    /// The runs of equal symbols in the BWT.
    pub runs: u64,
    /// Bits for each symbol, were each coded by its frequency alone.
    pub entropy: f64,
    /// Whether its records are biological sequences.
    pub is_sequence: bool,
    /// The suffix array is kept at least once in this many positions: at its multiples, unless
    /// `marks_words`.
    pub sample_rate: u32,
    /// Whether the suffix array is kept at the starts of words.
    pub marks_words: bool,
    /// The rows between two Occ checkpoints.
    pub checkpoint_rows: u32,
    /// Each symbol, how many smaller ones the text has, and its own count.
    pub c_table: Vec<(Option<u8>, u64, u64)>,
    /// A few checkpoints: the row, and Occ there for each symbol of the C table.
    pub checkpoints: Vec<(u64, Vec<u64>)>,
    /// The first few samples: a row and its position in the text.
    pub samples: Vec<(u64, u64)>,
    /// The stored bytes of each component.
    pub components: Vec<(&'static str, u64)>,
}

impl Snapshot {
    /// The collections, in the order of their names.
    pub fn list(&self) -> Result<Vec<CollectionInfo>> {
        Ok(self.scope.shares()?.chunk_by(|a, b| a.name == b.name).map(info).collect())
    }

    /// As [`Snapshot::list`], which is to be preferred: if the catalogue of a large store cannot be
    /// read, this has no way to say so, and gives no collection.
    pub fn collections(&self) -> Vec<CollectionInfo> {
        self.list().unwrap_or_default()
    }

    /// The insides of each segment of a collection. Other collections may hold some of its records.
    pub fn inspect(&self, name: impl AsRef<[u8]>) -> Result<Vec<SegmentInfo>> {
        self.collection(name.as_ref())?.segments.iter().map(|segment| inspect(segment)).collect()
    }
}

/// Sums up one collection from its `shares`, one from each store that has it.
fn info(shares: &[Arc<Collection>]) -> CollectionInfo {
    let held =
        || shares.iter().flat_map(|share| share.segments.iter().zip(&share.summary.held_bytes));
    let stored_bytes = |(segment, &bytes): (&Arc<Segment>, &u64)| {
        let (whole, holders) =
            (segment.entry.stored_bytes() + segment.tally_bytes(), &segment.holders);
        // One more byte for each holder gives those with no text a share too.
        let all = holders.held_bytes + holders.pooled + holders.named.len() as u64;
        // A segment with no holder is one that a fresh snapshot has in memory.
        (u128::from(whole) * u128::from(bytes + 1)).checked_div(all.into()).unwrap_or(0) as u64
    };
    CollectionInfo {
        name: shares[0].name.clone(),
        records: shares.iter().map(|share| share.record_count()).sum(),
        input_bytes: shares.iter().map(|share| share.summary.input_bytes).sum(),
        stored_bytes: held().map(stored_bytes).sum(),
        profile: shares[0].summary.settings.profile,
        segments: held().count(),
    }
}

fn inspect(segment: &Segment) -> Result<SegmentInfo> {
    let contents = segment.open()?;
    let (index, mut reader) = (&contents.index, contents.index.reader());
    let spacing = index.len().div_ceil(SHOWN_CHECKPOINTS).next_multiple_of(index.checkpoint_rows());
    let mut checkpoints = Vec::new();
    for row in (0..index.len()).step_by(spacing as usize).chain([index.len()]) {
        let counts = index.first_column().map(|(byte, _)| reader.occ(byte, row).map(u64::from));
        checkpoints.push((row.into(), counts.collect::<Result<_>>()?));
    }
    let stored = |table| segment.entry.stream(table).stored.len;
    let (layouts, payloads) = (contents.layout_bytes() as u64, contents.payload_bytes() as u64);
    Ok(SegmentInfo {
        records: segment.entry.record_count.into(),
        removed_records: segment.holders.removed_records.into(),
        rows: index.len().into(),
        runs: index.layout.runs.into(),
        entropy: index.entropy(),
        is_sequence: segment.entry.kind.is_sequence(),
        sample_rate: index.layout.sample_rate,
        marks_words: index.marks == MarkKind::Words,
        checkpoint_rows: index.checkpoint_rows(),
        c_table: index
            .first_column()
            .map(|(byte, rows)| (byte, rows.start.into(), rows.len().into()))
            .collect(),
        checkpoints,
        samples: reader
            .first_samples(SHOWN_SAMPLES)?
            .into_iter()
            .map(|(row, at)| (row.into(), at.into()))
            .collect(),
        components: [
            ("c_table", stored(Table::CTable)),
            ("occ", stored(Table::Occ)),
            ("samples", stored(Table::Samples)),
            ("records", stored(Table::Records)),
            ("text", stored(Table::Text) - layouts - payloads),
            ("layouts", layouts),
            ("sketch", stored(Table::Sketches)),
            ("removed", segment.tally_bytes()),
        ]
        .into_iter()
        .chain((payloads > 0).then_some(("payloads", payloads)))
        .collect(),
    })
}
