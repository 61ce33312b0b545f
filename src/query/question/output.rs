//! The options that shape a question's results.

use crate::segment::Kind;

/// The letters shown on either side of a hit in a sequence.
const SEQUENCE_FLANK: u32 = 30;

/// The kinds of result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Collected {
    Records,
    Hits,
    Counts,
    Neighbours,
    Overlaps,
}

/// How many records or hits are given, and what comes with each.
#[derive(Clone, Debug, Default)]
pub(crate) struct Output {
    pub limit: Option<u64>,
    pub max_per_label: Option<u64>,
    pub before: u64,
    pub after: u64,
    pub snippet: Option<u32>,
    pub ids_only: bool,
    pub byte_offsets: bool,
    pub file_offsets: bool,
    pub payloads: bool,
}

impl Output {
    /// How many characters to show on either side of a match in records of `kind`. `None` if records are given whole.
    pub(crate) fn flank(&self, kind: Kind) -> Option<u32> {
        self.snippet.filter(|_| !self.ids_only).or(kind.is_sequence().then_some(SEQUENCE_FLANK))
    }
}
