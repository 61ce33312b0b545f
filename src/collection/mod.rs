//! A collection: its segments, and the order of the records that are still in it.

mod piece;
mod selection;

pub(crate) use piece::{Piece, Span};
pub use selection::Selection;
pub(crate) use selection::Selector;

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::segment::{Part, Segment, Settings};
use crate::storage::{PageSource, Stream, StreamId};
use crate::{Error, Result};

/// A collection's list of sources, not yet read, and the path of the store that holds it.
#[derive(Clone)]
pub(crate) struct StoredSources {
    pub pages: Arc<dyn PageSource>,
    pub id: StreamId,
    pub store: Arc<Path>,
}

impl StoredSources {
    pub(crate) fn stream(&self) -> Stream {
        Stream::Paged(Arc::clone(&self.pages), self.id)
    }
}

/// A live record's *ordinal* is the number of live records before it.
#[derive(Default)]
pub(crate) struct Collection {
    pub name: Vec<u8>,
    pub settings: Settings,
    pub input_bytes: u64,
    pub segments: Vec<Arc<Segment>>,
    pub spans: Vec<Span>,
    /// Whether some segment is in `segments` more than once, each time for some of its spans.
    pub repeats_segments: bool,
    /// Where it came from, for each store that has a share of it.
    pub sources: Vec<StoredSources>,
    /// The ordinal at which each span starts, followed by the total number of records.
    ordinals: OnceLock<Vec<u64>>,
    /// The numbers of the spans that have records, by segment and first record.
    by_segment: OnceLock<Vec<u32>>,
    pieces: OnceLock<Vec<Piece>>,
    piece_starts: OnceLock<Vec<PieceStart>>,
}

struct PieceStart {
    ordinal: u64,
    /// The bytes of text before it under its label.
    bytes: u64,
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
        for Piece { segment, part_number, records, .. } in pieces {
            match spans.last_mut() {
                Some(last)
                    if (last.segment, last.parts.end, last.records.end)
                        == (*segment, *part_number, records.start) =>
                {
                    (last.parts.end, last.records.end) = (part_number + 1, records.end);
                }
                _ => {
                    let parts = *part_number..part_number + 1;
                    spans.push(Span { segment: *segment, parts, records: records.clone() });
                }
            }
        }
        Collection::new(name.to_vec(), segments, spans)
    }

    /// The same collection over `segments`, each of which replaces one that has the same records.
    pub(crate) fn with_segments(&self, segments: Vec<Arc<Segment>>) -> Self {
        Collection::new(self.name.clone(), segments, self.spans.clone()).described(
            self.settings,
            self.input_bytes,
            self.sources.clone(),
        )
    }

    pub(crate) fn described(
        self,
        settings: Settings,
        input_bytes: u64,
        sources: Vec<StoredSources>,
    ) -> Self {
        Collection { settings, input_bytes, sources, ..self }
    }

    /// One collection of the records of several that have the same name.
    pub(crate) fn joined(all: &[Collection]) -> Result<Self> {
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
        let input_bytes = all.iter().map(|collection| collection.input_bytes).sum();
        let sources = all.iter().flat_map(|collection| collection.sources.clone()).collect();
        Ok(Collection::of_pieces(&all[0].name, segments, &pieces).described(
            all[0].settings,
            input_bytes,
            sources,
        ))
    }

    pub(crate) fn segment(&self, number: u32) -> &Arc<Segment> {
        &self.segments[number as usize]
    }

    pub(crate) fn full_label(&self, part: &Part) -> Vec<u8> {
        [&self.name[..], &part.label].concat()
    }

    pub(crate) fn ordinals(&self) -> &[u64] {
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

    /// The ordinal of a record, unless it is removed.
    pub(crate) fn ordinal_of(&self, segment: u32, record: u32) -> Option<u64> {
        let key = |&span: &u32| {
            let span = &self.spans[span as usize];
            (span.segment, span.records.start)
        };
        let sorted = self.by_segment.get_or_init(|| {
            let filled = |&span: &u32| !self.spans[span as usize].records.is_empty();
            let mut sorted: Vec<u32> = (0..self.spans.len() as u32).filter(filled).collect();
            sorted.sort_unstable_by_key(key);
            sorted
        });
        let after = sorted.partition_point(|span| key(span) <= (segment, record));
        let number = sorted[after.checked_sub(1)?] as usize;
        let span = &self.spans[number];
        (span.segment == segment && record < span.records.end)
            .then(|| self.ordinals()[number] + u64::from(record - span.records.start))
    }

    /// The span and the record that have `ordinal`, if the collection is that long.
    pub(crate) fn at_ordinal(&self, ordinal: u64) -> Option<(usize, u32)> {
        let span = self.ordinals().partition_point(|&start| start <= ordinal) - 1;
        Some((span, self.spans.get(span)?.records.start + (ordinal - self.ordinals()[span]) as u32))
    }

    /// The ordinals of those of `records` that are in span number `span`.
    pub(crate) fn ordinals_within(&self, span: usize, records: Range<u32>) -> Range<u64> {
        let Range { start, end } = self.spans[span].records;
        let ordinal =
            |record: u32| self.ordinals()[span] + u64::from(record.clamp(start, end) - start);
        ordinal(records.start)..ordinal(records.end)
    }

    /// Every piece, in order. This reads all the labels, which a plain query never does.
    pub(crate) fn pieces(&self) -> Result<&[Piece]> {
        if let Some(pieces) = self.pieces.get() {
            return Ok(pieces);
        }
        let parts = self.segments.iter().map(|segment| segment.open()?.parts());
        let parts = parts.collect::<Result<Vec<_>>>()?;
        let mut pieces = Vec::new();
        for span in &self.spans {
            for part_number in span.parts.clone() {
                let part = parts[span.segment as usize].get(part_number as usize);
                let part = Arc::clone(part.ok_or_else(|| Error::damaged("a label is missing"))?);
                let all = part.records();
                let records = all.start.max(span.records.start)..all.end.min(span.records.end);
                pieces.push(Piece { segment: span.segment, part_number, part, records });
            }
        }
        Ok(self.pieces.get_or_init(|| pieces))
    }

    /// The pieces of the full label `label`; none if the collection lacks it.
    pub(crate) fn pieces_of(&self, label: &[u8]) -> Result<&[Piece]> {
        let Some(inside @ ([] | [b'/', ..])) = label.strip_prefix(&self.name[..]) else {
            return Ok(&[]);
        };
        let pieces = self.pieces()?;
        let from = &pieces[pieces.partition_point(|piece| &piece.part.label[..] < inside)..];
        Ok(&from[..from.partition_point(|piece| piece.part.label == inside)])
    }

    /// The piece that has `ordinal`, and the bytes of live text before it under its label.
    pub(crate) fn piece_at(&self, ordinal: u64) -> Result<(&Piece, u64)> {
        let pieces = self.pieces()?;
        let starts = match self.piece_starts.get() {
            Some(starts) => starts,
            None => {
                let (mut starts, mut ordinal) = (Vec::with_capacity(pieces.len()), 0);
                for label in Piece::by_label(pieces) {
                    let mut bytes = 0;
                    for piece in label {
                        starts.push(PieceStart { ordinal, bytes });
                        ordinal += piece.records.len() as u64;
                        bytes += piece.text_bytes(self.segment(piece.segment))?;
                    }
                }
                self.piece_starts.get_or_init(|| starts)
            }
        };
        let at = starts.partition_point(|start| start.ordinal <= ordinal) - 1;
        Ok((&pieces[at], starts[at].bytes))
    }
}
