//! A match that grows one byte at a time.

use std::fmt;
use std::sync::Arc;

use super::run::indexes::all_indexes;
use super::scope::Scope;
use crate::counting::{Sum, Weighted};
use crate::fm::Rows;
use crate::segment::Segment;
use crate::{Cancel, Result};

/// The occurrences of a string that is spelt from its last byte to its first, which is the way that an FM-index
/// searches. Clone it to try several bytes.
///
/// A new cursor starts at the empty string, which occurs at every offset of every record, its end included.
#[derive(Clone)]
pub struct Cursor {
    holders: Vec<Holder>,
    count: u64,
}

/// One index in which the string occurs, with the rows that start with the string and the weight of their count.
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
        Cursor::of(all_indexes(scope, &Cancel::new())?.into_iter().map(start).collect())
    }

    fn of(mut holders: Vec<Holder>) -> Result<Self> {
        let mut sum = Sum::default();
        holders.retain(|holder| !holder.rows.is_empty());
        holders.iter().for_each(|holder| sum.add(holder.weight, holder.rows.len().into()));
        Ok(Cursor { holders, count: sum.total()? })
    }

    /// How often the string occurs.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Puts `byte` in front of the string, and returns the new count. After an error the cursor is unchanged.
    pub fn prepend(&mut self, byte: u8) -> Result<u64> {
        let step = |holder: &Holder| {
            let Holder { segment, rows, .. } = holder;
            let rows =
                segment.open()?.index.reader().prepend(*rows, &[segment.stored_form(byte)])?;
            Ok(Holder { rows, ..holder.clone() })
        };
        *self = Cursor::of(self.holders.iter().map(step).collect::<Result<_>>()?)?;
        Ok(self.count)
    }
}

impl fmt::Debug for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor").field("count", &self.count()).finish_non_exhaustive()
    }
}
