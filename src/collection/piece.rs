//! Spans and pieces: the stretches of segments that a collection is made of.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::segment::{Digest, Fingerprint, Part, Segment};

/// Live records that are consecutive both in their segment and in the order of results.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Span {
    pub segment: u32,
    pub parts: Range<u32>,
    pub records: Range<u32>,
    pub relabel: Option<Arc<Relabel>>,
}

/// Replaces the prefix `from` of stored labels by `to`. It lets a span use parts that were stored under other labels,
/// such as those of a directory that has been copied.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Relabel {
    from: Vec<u8>,
    to: Vec<u8>,
}

impl Span {
    /// A span with no parts, for callers that need only the records' text and not their labels.
    pub(crate) fn without_labels(segment: u32, records: Range<u32>) -> Self {
        Span { segment, parts: 0..0, records, relabel: None }
    }

    pub(crate) fn records_of(&self, part: &Part) -> Range<u32> {
        part.records().start.max(self.records.start)..part.records().end.min(self.records.end)
    }

    /// The label of `part` in this span, after any relabelling, as two slices to be concatenated.
    #[inline]
    pub(crate) fn label_of<'a>(&'a self, part: &'a Part) -> [&'a [u8]; 2] {
        match &self.relabel {
            Some(relabel) => {
                [&relabel.to, part.label.get(relabel.from.len()..).unwrap_or_default()]
            }
            None => [&[], &part.label],
        }
    }
}

/// The records of one part that lie in one span. There may be none.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub segment: u32,
    pub part_number: u32,
    /// The part, with its label changed to the one that it has in this collection.
    pub part: Arc<Part>,
    pub records: Range<u32>,
    pub relabel: Option<Arc<Relabel>>,
}

impl Piece {
    /// Groups the pieces of a collection, which are in order, by their label.
    pub(crate) fn by_label(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
        pieces.chunk_by(|a, b| a.part.label == b.part.label)
    }

    /// The fingerprint of the file that consecutive `pieces` came from, if they came from just one.
    pub(crate) fn fingerprint_of(pieces: &[Piece]) -> Option<Fingerprint> {
        // A file appended to a copy of itself has the same part twice, so within one part the records must advance.
        let goes_on = |[earlier, later]: &[Piece; 2]| {
            !later.part.starts_input
                || (later.is_same_part(earlier) && earlier.records.end <= later.records.start)
        };
        pieces.last()?.part.fingerprint.filter(|_| pieces.array_windows().all(goes_on))
    }

    /// The digest of the file under a label, if its `pieces` are all of that file and nothing more.
    pub(crate) fn digest_of(pieces: &[Piece]) -> Option<Digest> {
        let records: u64 = pieces.iter().map(|piece| piece.records.len() as u64).sum();
        Piece::fingerprint_of(pieces)?.digest.filter(|digest| digest.records == records)
    }

    /// Removes records from the pieces of one label. `gaps[i]` lists the ranges to remove from `pieces[i]`, in order.
    pub(crate) fn without(pieces: &[Piece], gaps: &[Vec<Range<u32>>]) -> Vec<Piece> {
        let mut kept: Vec<Piece> = Vec::new();
        for (piece, gaps) in pieces.iter().zip(gaps) {
            let (mut start, end) = (piece.records.start, piece.records.end);
            for gap in gaps.iter().cloned().chain(std::iter::once(end..end)) {
                // Keep an empty piece of a part that loses all its records, so that its numbering and origin are not
                // lost.
                let keeps_empty_part =
                    gap.is_empty() && !kept.last().is_some_and(|last| last.is_same_part(piece));
                if start < gap.start || keeps_empty_part {
                    kept.push(Piece { records: start..gap.start, ..piece.clone() });
                }
                start = gap.end;
            }
        }
        kept
    }

    /// The same records under `label`.
    pub(crate) fn relabelled(&self, label: &[u8]) -> Piece {
        if self.part.label == label {
            return self.clone();
        }
        let stored = match &self.relabel {
            Some(relabel) => [&relabel.from, &self.part.label[relabel.to.len()..]].concat(),
            None => self.part.label.clone(),
        };
        let common =
            stored.iter().rev().zip(label.iter().rev()).take_while(|(a, b)| a == b).count();
        let [from, to] = [&stored, label].map(|label| label[..label.len() - common].to_vec());
        Piece {
            part: Arc::new(Part { label: label.to_vec(), ..Part::clone(&self.part) }),
            relabel: (from != to).then(|| Arc::new(Relabel { from, to })),
            ..self.clone()
        }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.records == self.part.records()
    }

    pub(crate) fn is_same_part(&self, other: &Piece) -> bool {
        (self.segment, self.part_number) == (other.segment, other.part_number)
    }

    /// The bytes of text in the piece's records, separators included. `segment` must be the piece's segment.
    pub(crate) fn text_bytes(&self, segment: &Segment) -> Result<u64> {
        if self.is_whole() {
            return Ok(self.part.text_bytes.into());
        }
        Ok(segment.reader()?.positions(self.records.clone())?.len() as u64)
    }

    /// The piece's share of the input's size. That is recorded only for a whole part, so a piece that has less than a
    /// whole part gives its `text_bytes` instead.
    pub(crate) fn input_bytes(&self, text_bytes: u64) -> u64 {
        if self.is_whole() { self.part.input_bytes } else { text_bytes }
    }
}
