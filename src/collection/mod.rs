//! A collection: the records of the store's segments that it holds, and their order.

mod labels;
mod piece;
mod selection;

pub(crate) use labels::PieceReader;
pub(crate) use piece::{Piece, Span};
pub use selection::Selection;
pub(crate) use selection::Selector;

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::{Arc, OnceLock};

use labels::PieceStart;

use crate::Result;
use crate::counting::weights::Weights;
use crate::segment::{Part, Segment, Settings};

/// A named list of spans, in the order of results. A live record's *ordinal* is the number of live records before it.
#[derive(Default)]
pub(crate) struct Collection {
    pub name: Vec<u8>,
    pub segments: Vec<Arc<Segment>>,
    pub spans: Vec<Span>,
    /// The catalogue's summary. Left at its default in a collection that is put together for one query.
    pub summary: Summary,
    /// The ordinal at which each span starts, followed by the total number of records.
    ordinals: OnceLock<Vec<u64>>,
    pieces: OnceLock<Vec<Piece>>,
    piece_starts: OnceLock<Vec<PieceStart>>,
    /// How many labels have been looked up one by one. After `FEW_LOOKUPS`, all the pieces are decoded at once.
    lookups: AtomicU32,
}

/// What the catalogue stores about a collection besides its segments and spans.
#[derive(Clone, Default)]
pub(crate) struct Summary {
    pub settings: Settings,
    pub input_bytes: u64,
    /// Whether the collection is pooled: its segments count it together with other small ones instead of naming it.
    pub is_pooled: bool,
    /// For each of the collection's segments, the bytes of text that the collection holds of it.
    pub held_bytes: Vec<u64>,
    /// Set for a collection that was never committed, and that the holders of its segments know nothing of.
    pub is_trial: bool,
}

impl Collection {
    pub(crate) fn new(name: Vec<u8>, segments: Vec<Arc<Segment>>, spans: Vec<Span>) -> Self {
        Collection { name, segments, spans, ..Collection::default() }
    }

    /// A collection of `pieces`, in their order.
    pub(crate) fn of_pieces<'a>(
        name: &[u8],
        segments: Vec<Arc<Segment>>,
        pieces: impl IntoIterator<Item = &'a Piece>,
    ) -> Self {
        let mut spans: Vec<Span> = Vec::new();
        for Piece { segment, part_number, records, relabel, .. } in pieces {
            match spans.last_mut() {
                Some(last)
                    if (last.segment, last.parts.end, last.records.end, &last.relabel)
                        == (*segment, *part_number, records.start, relabel) =>
                {
                    (last.parts.end, last.records.end) = (part_number + 1, records.end);
                }
                _ => spans.push(Span {
                    segment: *segment,
                    parts: *part_number..part_number + 1,
                    records: records.clone(),
                    relabel: relabel.clone(),
                }),
            }
        }
        Collection::new(name.to_vec(), segments, spans)
    }

    pub(crate) fn with_summary(self, summary: Summary) -> Self {
        Collection { summary, ..self }
    }

    /// Merges several collections that have the same name into one, with the pieces in the order of their labels.
    pub(crate) fn joined(all: &[Arc<Collection>]) -> Result<Self> {
        let (mut segments, mut pieces) = (Vec::new(), Vec::new());
        for collection in all {
            let moved = |piece: &Piece| Piece {
                segment: piece.segment + segments.len() as u32,
                ..piece.clone()
            };
            pieces.extend(collection.pieces()?.iter().map(moved));
            segments.extend(collection.segments.iter().cloned());
        }
        pieces.sort_by(|a, b| a.part.label.cmp(&b.part.label));
        Ok(Collection::of_pieces(&all[0].name, segments, &pieces))
    }

    pub(crate) fn segment(&self, number: u32) -> &Arc<Segment> {
        &self.segments[number as usize]
    }

    /// For each of the collection's segments, how many times the collection holds each record.
    pub(crate) fn weights(&self) -> Vec<Weights> {
        let mut runs = vec![Vec::new(); self.segments.len()];
        self.spans
            .iter()
            .for_each(|span| runs[span.segment as usize].push((span.records.clone(), 1)));
        runs.into_iter().map(Weights::from_iter).collect()
    }

    pub(crate) fn full_label(&self, part: &Part) -> Vec<u8> {
        [&self.name[..], &part.label].concat()
    }

    fn ordinals(&self) -> &[u64] {
        self.ordinals.get_or_init(|| {
            let ends = self.spans.iter().scan(0, |ordinal, span| {
                *ordinal += span.records.len() as u64;
                Some(*ordinal)
            });
            std::iter::once(0).chain(ends).collect()
        })
    }

    pub(crate) fn record_count(&self) -> u64 {
        self.ordinals()[self.spans.len()]
    }

    /// The ordinal of `record` in span number `span`. `record` may also be the end of the span.
    #[inline]
    pub(crate) fn ordinal(&self, span: usize, record: u32) -> u64 {
        self.ordinals()[span] + u64::from(record - self.spans[span].records.start)
    }

    /// The span number and the record number at `ordinal`. `None` if `ordinal` is past the end of the collection.
    pub(crate) fn at_ordinal(&self, ordinal: u64) -> Option<(usize, u32)> {
        let span = self.ordinals().partition_point(|&start| start <= ordinal) - 1;
        Some((span, self.spans.get(span)?.records.start + (ordinal - self.ordinals()[span]) as u32))
    }

    /// The ordinals of those of `records` that are in span number `span`.
    pub(crate) fn ordinals_within(&self, span: usize, records: Range<u32>) -> Range<u64> {
        let Range { start, end } = self.spans[span].records;
        let ordinal = |record: u32| self.ordinal(span, record.clamp(start, end));
        ordinal(records.start)..ordinal(records.end)
    }
}
