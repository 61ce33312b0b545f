//! Spans and pieces: the stretches of segments that a collection is made of.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::segment::{Fingerprint, Part, Segment};

/// Live records that are consecutive both in their segment and in the order of results.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Span {
    pub segment: u32,
    pub parts: Range<u32>,
    pub records: Range<u32>,
}

/// What one span has of one part. It may have no records.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub segment: u32,
    pub part_number: u32,
    pub part: Arc<Part>,
    pub records: Range<u32>,
}

impl Piece {
    /// Groups the pieces of a collection, which are in order, by their label.
    pub(crate) fn by_label(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
        pieces.chunk_by(|a, b| a.part.label == b.part.label)
    }

    /// The fingerprint of the file that consecutive `pieces` came from, if they came from just one.
    pub(crate) fn fingerprint_of(pieces: &[Piece]) -> Option<Fingerprint> {
        let (first, last) = (pieces.first()?, pieces.last()?);
        let is_one_input =
            pieces.iter().all(|piece| piece.is_same_part(first) || !piece.part.starts_input);
        last.part.fingerprint.filter(|_| is_one_input)
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.records == self.part.records()
    }

    pub(crate) fn is_same_part(&self, other: &Piece) -> bool {
        (self.segment, self.part_number) == (other.segment, other.part_number)
    }

    /// Bytes of the text of `segment`, separators included.
    pub(crate) fn text_bytes(&self, segment: &Segment) -> Result<u64> {
        if self.is_whole() {
            return Ok(self.part.text_bytes.into());
        }
        Ok(segment.reader()?.positions(self.records.clone())?.len() as u64)
    }

    /// Its share of the input's bytes. Once some of its part's records are removed, the size of its
    /// text is used instead.
    pub(crate) fn input_bytes(&self, segment: &Segment) -> Result<u64> {
        if self.is_whole() { Ok(self.part.input_bytes) } else { self.text_bytes(segment) }
    }
}
