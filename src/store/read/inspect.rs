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
    /// Their bytes in the input, after decompression.
    pub input_bytes: u64,
    /// The bytes of its pages.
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
    /// Those that have been removed and not yet purged.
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
    pub fn collections(&self) -> Vec<CollectionInfo> {
        let info = |collection: &Arc<Collection>| CollectionInfo {
            name: collection.name.clone(),
            records: collection.record_count(),
            input_bytes: collection.input_bytes,
            stored_bytes: collection
                .segments
                .iter()
                .map(|segment| segment.full_entry().stored_bytes())
                .sum(),
            profile: collection.settings.profile,
            segments: collection.segments.len(),
        };
        self.corpus.iter().map(info).collect()
    }

    /// The insides of each segment of a collection.
    pub fn inspect(&self, name: impl AsRef<[u8]>) -> Result<Vec<SegmentInfo>> {
        self.collection(name.as_ref())?.segments.iter().map(|segment| inspect(segment)).collect()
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
    let layouts = contents.layout_bytes() as u64;
    Ok(SegmentInfo {
        records: segment.entry.record_count.into(),
        removed_records: segment
            .removed
            .iter()
            .map(|removed| u64::from(removed.entry.record_count))
            .sum(),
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
        components: vec![
            ("c_table", stored(Table::CTable)),
            ("occ", stored(Table::Occ)),
            ("samples", stored(Table::Samples)),
            ("records", stored(Table::Records)),
            ("text", stored(Table::Text) - layouts),
            ("layouts", layouts),
            ("sketch", stored(Table::Sketches)),
            ("removed", segment.removed.iter().map(|removed| removed.entry.stored_bytes()).sum()),
        ],
    })
}
