//! A match that grows one byte at a time.

use std::fmt;
use std::sync::Arc;

use super::corpus::{Corpus, signed_segments};
use crate::Result;
use crate::fm::Rows;
use crate::segment::Segment;

/// The occurrences of a string that is spelt from its last byte to its first, which is the way
/// that an FM-index searches. Clone it to try several bytes.
///
/// It starts at the empty string, which occurs at every offset of every record, its end included.
#[derive(Clone)]
pub struct Cursor {
    /// The segments that hold the string, each with its sign and its rows.
    alive: Vec<(Arc<Segment>, i64, Rows)>,
}

impl Cursor {
    pub(crate) fn new(corpus: &Corpus) -> Self {
        let segments = corpus.iter().flat_map(|collection| signed_segments(collection));
        let filled = segments.filter(|(segment, _)| segment.entry.record_count > 0);
        let start = |(segment, sign): (&Arc<Segment>, i64)| {
            (Arc::clone(segment), sign, Rows { start: 0, end: segment.len() })
        };
        Cursor { alive: filled.map(start).collect() }
    }

    /// How often the string occurs.
    pub fn count(&self) -> u64 {
        self.alive.iter().map(|(_, sign, rows)| sign * i64::from(rows.len())).sum::<i64>() as u64
    }

    /// Puts `byte` in front of the string, and gives the new count. After an error it is unchanged.
    pub fn prepend(&mut self, byte: u8) -> Result<u64> {
        let step = |(segment, _, rows): &(Arc<Segment>, i64, Rows)| {
            segment.open()?.index.reader().prepend(*rows, &[segment.stored_form(byte)])
        };
        let mut longer = self.alive.iter().map(step).collect::<Result<Vec<Rows>>>()?.into_iter();
        self.alive.retain_mut(|(_, _, rows)| {
            *rows = longer.next().unwrap_or_default();
            !rows.is_empty()
        });
        Ok(self.count())
    }
}

impl fmt::Debug for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor").field("count", &self.count()).finish_non_exhaustive()
    }
}
