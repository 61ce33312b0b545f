//! Backward search: for one pattern, and for every byte that could come next.

use super::alphabet::SEPARATOR;
use super::index::IndexReader;
use super::rows::Rows;
use crate::Result;
use crate::bits::cpu::dispatch;

/// For a range of up to this many rows, reading each row's symbol is faster than trying every symbol of the alphabet.
const FEW_ROWS: u32 = 3;

impl IndexReader<'_> {
    /// The rows that start with `pattern`.
    pub(crate) fn find(&mut self, pattern: &[u8]) -> Result<Rows> {
        let entry = self.index.prefixes.as_ref().and_then(|prefixes| prefixes.entry(pattern));
        let (rows, left) = self.first_step(pattern, entry);
        self.prepend(rows, &pattern[..left])
    }

    /// Starts a search without reading Occ. Gives the rows of some suffix of `pattern`, and the
    /// length of the part before it, which is still to be searched.
    #[inline(always)]
    pub(super) fn first_step(&self, pattern: &[u8], entry: Option<usize>) -> (Rows, usize) {
        let index = self.index;
        if let (Some(prefixes), Some(entry)) = (&index.prefixes, entry) {
            return (prefixes.rows(entry), pattern.len() - prefixes.depth);
        }
        match pattern.last().map(|&byte| index.symbol(byte)) {
            None => (index.all_rows(), 0),
            Some(None) => (Rows::default(), 0),
            Some(Some(symbol)) => {
                (Rows { start: index.c(symbol), end: index.c(symbol + 1) }, pattern.len() - 1)
            }
        }
    }

    /// Given the `rows` of a string, the rows of that string with `bytes` put in front.
    pub(crate) fn prepend(&mut self, mut rows: Rows, mut bytes: &[u8]) -> Result<Rows> {
        dispatch(
            #[inline(always)]
            || {
                while let (Some(pairs), false) = (&self.index.pairs, rows.is_empty())
                    && let Some((rest, &pair)) = bytes.split_last_chunk()
                    && let Some(longer) = pairs.reader().try_step(rows, pair)
                {
                    (rows, bytes) = (longer, rest);
                }
                while let (Some(flat), false) = (&self.index.flat, rows.is_empty())
                    && let Some((&byte, rest)) = bytes.split_last()
                    && let Some(longer) = flat.reader().try_step(rows, byte)
                {
                    (rows, bytes) = (longer, rest);
                }
                for &byte in bytes.iter().rev() {
                    let (Some(symbol), false) = (self.index.symbol(byte), rows.is_empty()) else {
                        return Ok(Rows::default());
                    };
                    self.occ.prefetch_range(rows.start, rows.end);
                    rows = self.step(rows, symbol)?;
                }
                Ok(rows)
            },
        )
    }

    /// Starts fetching what a step from `rows` needs, if the index is in memory.
    #[inline(always)]
    pub(crate) fn prefetch(&self, rows: Rows) {
        self.occ.prefetch_range(rows.start, rows.end);
        if let Some(flat) = &self.index.flat {
            flat.reader().prefetch(rows);
        }
    }

    /// Replaces the contents of `out` by every one-byte extension to the left of the string of `rows`: each byte that
    /// precedes the string somewhere, with the rows of the longer string.
    pub(crate) fn preceding(&mut self, rows: Rows, out: &mut Vec<(u8, Rows)>) -> Result<()> {
        out.clear();
        let index = self.index;
        dispatch(
            #[inline(always)]
            || {
                if rows.len() <= FEW_ROWS {
                    for row in rows.start..rows.end {
                        let (symbol, row) = self.lf(row)?;
                        let byte = index.byte(symbol);
                        match out.iter_mut().find(|(seen, _)| *seen == byte) {
                            _ if symbol == SEPARATOR => {}
                            Some((_, rows)) => rows.end += 1,
                            None => out.push((byte, Rows { start: row, end: row + 1 })),
                        }
                    }
                    return Ok(());
                }
                let mut unseen = rows.len();
                for &symbol in index.by_frequency() {
                    let longer = self.step(rows, symbol)?;
                    if !longer.is_empty() {
                        out.push((index.byte(symbol), longer));
                        unseen -= longer.len();
                        if unseen == 0 {
                            break;
                        }
                    }
                }
                Ok(())
            },
        )
    }
}
