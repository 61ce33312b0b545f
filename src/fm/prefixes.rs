//! The rows of every short string, so that a search in memory can skip its first steps.

use std::sync::Arc;

use rayon::prelude::*;

use super::alphabet::Symbol;
use super::index::Index;
use super::rows::Rows;
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::{dispatch, prefetch};

/// A symbol rarer than one in this many is left out, which lets the table go deeper.
const RAREST: u32 = 400;
const NO_DIGIT: u8 = u8::MAX;

/// A table of the rows of every string of `depth` frequent bytes. A string's index in the table is its bytes' `digits`,
/// read as a number in base `base`.
pub(super) struct Prefixes {
    digits: [u8; 256],
    base: usize,
    pub depth: usize,
    rows: Buffer<Rows>,
}

impl Prefixes {
    /// The index in the table of the last `depth` bytes of `pattern`. `None` if the pattern is shorter than that, or
    /// one of those bytes is not in the table.
    #[inline(always)]
    pub(super) fn entry(&self, pattern: &[u8]) -> Option<usize> {
        let (mut entry, mut is_missing) = (0usize, false);
        for &byte in pattern.get(pattern.len().checked_sub(self.depth)?..)? {
            let digit = self.digits[usize::from(byte)];
            is_missing |= digit == NO_DIGIT;
            entry = entry.wrapping_mul(self.base).wrapping_add(usize::from(digit));
        }
        (!is_missing).then_some(entry)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, entry: usize) {
        prefetch(&self.rows, entry);
    }

    #[inline(always)]
    pub(super) fn rows(&self, entry: usize) -> Rows {
        self.rows[entry]
    }
}

impl Index {
    /// The symbols and the depth of the deepest table of prefixes that fits in `budget` bytes.
    fn prefix_shape(&self, budget: usize) -> Option<(Vec<Symbol>, usize)> {
        let is_frequent =
            |symbol: &&Symbol| self.layout.c_table.count(**symbol) >= self.len() / RAREST;
        let most = if self.is_dna() { 4 } else { usize::from(NO_DIGIT) };
        let mut symbols: Vec<Symbol> =
            self.by_frequency().iter().take_while(is_frequent).take(most).copied().collect();
        symbols.sort_unstable();
        let depth = (budget / size_of::<Rows>()).checked_ilog(symbols.len())?;
        (depth >= 2).then_some((symbols, depth as usize))
    }

    /// The size of the table that [`Index::add_prefixes`] makes with this budget.
    pub(crate) fn prefix_bytes_within(&self, budget: usize) -> usize {
        self.prefix_shape(budget)
            .map_or(0, |(symbols, depth)| symbols.len().pow(depth as u32) * size_of::<Rows>())
    }

    /// Adds the deepest table of prefixes that fits in `budget` bytes.
    pub(crate) fn add_prefixes(&mut self, budget: usize) -> Result<()> {
        let Some((symbols, depth)) = self.prefix_shape(budget) else { return Ok(()) };
        let base = symbols.len();
        let mut rows = Buffer::from(vec![self.all_rows()]);
        for _ in 0..depth {
            let mut longer = Buffer::zeroed(rows.len() * base)?;
            longer.par_chunks_mut(rows.len()).zip(&symbols).try_for_each(|(longer, &symbol)| {
                let mut reader = self.reader();
                dispatch(
                    #[inline(always)]
                    || {
                        for (longer, &rows) in longer.iter_mut().zip(&rows[..]) {
                            if !rows.is_empty() {
                                *longer = reader.step(rows, symbol)?;
                            }
                        }
                        Ok(())
                    },
                )
            })?;
            rows = longer;
        }
        let mut digits = [NO_DIGIT; 256];
        for (digit, &symbol) in symbols.iter().enumerate() {
            digits[usize::from(self.byte(symbol))] = digit as u8;
        }
        self.prefixes = Some(Arc::new(Prefixes { digits, base, depth, rows }));
        Ok(())
    }

    pub(crate) fn prefix_bytes(&self) -> usize {
        self.prefixes.as_ref().map_or(0, |prefixes| size_of_val(&prefixes.rows[..]))
    }
}
