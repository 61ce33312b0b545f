//! Backward search: for one pattern, for many at once, and for every byte that could come next.

use super::alphabet::SEPARATOR;
use super::index::{IndexReader, Rows};
use crate::Result;
use crate::bits::cpu::dispatch;

/// Searches that take turns.
const LANES: usize = 256;

/// Cache lines that are asked for ahead of their turn. A block has several, and a DNA line is one.
const LINES_AHEAD: usize = 40;

/// Up to this many rows, reading their symbols beats asking for each symbol of the alphabet.
const FEW_ROWS: u32 = 3;

impl IndexReader<'_> {
    /// The rows that start with `pattern`.
    pub(crate) fn find(&mut self, pattern: &[u8]) -> Result<Rows> {
        let entry = self.index.prefixes.as_ref().and_then(|prefixes| prefixes.entry(pattern));
        let (rows, left) = self.first_step(pattern, entry);
        self.prepend(rows, &pattern[..left])
    }

    /// The rows of some suffix of `pattern`, found without Occ, and the length of what is left.
    #[inline(always)]
    fn first_step(&self, pattern: &[u8], entry: Option<usize>) -> (Rows, usize) {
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

    /// The rows that start with `bytes` and go on as `rows` do.
    pub(crate) fn prepend(&mut self, mut rows: Rows, bytes: &[u8]) -> Result<Rows> {
        dispatch(
            #[inline(always)]
            || {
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

    /// Gives `found` the number and rows of each pattern that occurs, in any order. The searches
    /// take turns, so that each one's cache misses pass while the others work.
    pub(crate) fn find_many(
        &mut self,
        patterns: &[&[u8]],
        found: &mut dyn FnMut(usize, Rows),
    ) -> Result<()> {
        dispatch(
            #[inline(always)]
            || {
                let index = self.index;
                let lookahead = if index.is_dna() { LINES_AHEAD } else { LINES_AHEAD / 5 };
                let mut lanes: Vec<(usize, &[u8], Rows)> = Vec::with_capacity(LANES);
                let mut entries = [None; LANES];
                for (group, patterns) in patterns.chunks(LANES).enumerate() {
                    if let Some(prefixes) = &index.prefixes {
                        for (entry, pattern) in entries.iter_mut().zip(patterns) {
                            *entry = prefixes.entry(pattern);
                            prefixes.prefetch(entry.unwrap_or(0));
                        }
                    }
                    for (lane, (pattern, &entry)) in patterns.iter().zip(&entries).enumerate() {
                        let (rows, left) = self.first_step(pattern, entry);
                        match left {
                            _ if rows.is_empty() => {}
                            0 => found(group * LANES + lane, rows),
                            _ => lanes.push((group * LANES + lane, &pattern[..left], rows)),
                        }
                    }
                    while !lanes.is_empty() {
                        for (_, _, rows) in lanes.iter().take(lookahead) {
                            self.occ.prefetch_range(rows.start, rows.end);
                        }
                        let mut kept = 0;
                        for lane in 0..lanes.len() {
                            if let Some((_, _, far)) = lanes.get(lane + 2 * lookahead) {
                                self.occ.prepare_prefetch(far.start);
                                self.occ.prepare_prefetch(far.end);
                            }
                            if let Some((_, _, near)) = lanes.get(lane + lookahead) {
                                self.occ.prefetch_range(near.start, near.end);
                            }
                            let (number, left, rows) = lanes[lane];
                            let Some((&byte, left)) = left.split_last() else { continue };
                            let Some(symbol) = index.symbol(byte) else { continue };
                            let rows = self.step(rows, symbol)?;
                            lanes[kept] = (number, left, rows);
                            if !left.is_empty() {
                                kept += usize::from(!rows.is_empty());
                            } else if !rows.is_empty() {
                                found(number, rows);
                            }
                        }
                        lanes.truncate(kept);
                    }
                }
                Ok(())
            },
        )
    }

    /// Replaces `out` by each byte that stands before one of `rows`, with the rows that start with it.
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
