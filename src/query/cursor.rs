//! A match that grows one byte at a time.

use std::fmt;
use std::sync::Arc;

use super::run::tallies::all_indexes;
use super::scope::{Scope, Weighted};
use crate::fm::Rows;
use crate::segment::Segment;
use crate::{Cancel, Result};

/// The occurrences of a string that is spelt from its last byte to its first, which is the way
/// that an FM-index searches. Clone it to try several bytes.
///
/// It starts at the empty string, which occurs at every offset of every record, its end included.
#[derive(Clone)]
pub struct Cursor {
    holders: Vec<Holder>,
}

/// An index that holds the string.
#[derive(Clone)]
struct Holder {
    segment: Arc<Segment>,
    weight: i64,
    rows: Rows,
}

impl Cursor {
    pub(crate) fn new(scope: &Scope) -> Result<Self> {
        let start = |Weighted { segment, weight }: &Weighted| Holder {
            segment: Arc::clone(segment),
            weight: *weight,
            rows: Rows { start: 0, end: segment.len() },
        };
        Ok(Cursor { holders: all_indexes(scope, &Cancel::new())?.into_iter().map(start).collect() })
    }

    /// How often the string occurs.
    pub fn count(&self) -> u64 {
        self.holders
            .iter()
            .map(|Holder { weight, rows, .. }| weight * i64::from(rows.len()))
            .sum::<i64>() as u64
    }

    /// Puts `byte` in front of the string, and gives the new count. After an error it is unchanged.
    pub fn prepend(&mut self, byte: u8) -> Result<u64> {
        let step = |Holder { segment, rows, .. }: &Holder| {
            segment.open()?.index.reader().prepend(*rows, &[segment.stored_form(byte)])
        };
        let mut longer = self.holders.iter().map(step).collect::<Result<Vec<Rows>>>()?.into_iter();
        self.holders.retain_mut(|Holder { rows, .. }| {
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
