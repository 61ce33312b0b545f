//! Rows to text positions, by LF steps to the nearest sampled row.

use super::index::IndexReader;
use super::occ::marks::MarkKind;
use super::rows::Rows;
use crate::bits::cpu::dispatch;
use crate::bits::packed::{offset_of, width_of};
use crate::{Error, Result};

/// Rows ahead at which a block or a sample is prefetched.
const LOOKAHEAD: usize = 12;

/// From this many consecutive rows on, it pays to try one step for all of them.
const FEWEST_TOGETHER: usize = 4;

/// What a row costs, in steps, when it takes a step together with its neighbours.
const SHARED_STEP: f64 = 0.15;

/// The average cost of locating one row, in LF steps and in pages read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Walk {
    pub steps: f64,
    pub pages: f64,
}

impl IndexReader<'_> {
    /// The first `count` sampled rows, each with its position.
    pub(crate) fn first_samples(&mut self, count: usize) -> Result<Vec<(u32, u32)>> {
        let marked = (0..self.index.len())
            .filter_map(|row| self.mark(row).map(|mark| mark.map(|_| row)).transpose());
        let rows = marked.take(count).collect::<Result<Vec<u32>>>()?;
        let mut positions = rows.clone();
        self.locate(&mut positions)?;
        Ok(rows.into_iter().zip(positions).collect())
    }

    /// Walks `row`, one of `rows`, to its mark, to learn what locating each of them costs. Rows that
    /// have the same text before them stay side by side, and share their pages.
    pub(crate) fn probe_walk(&mut self, mut row: u32, mut rows: Rows) -> Result<Walk> {
        let mut walk = Walk::default();
        for _ in 0..self.index.layout.sample_rate {
            walk.pages += 1.0 / f64::from(rows.len().max(1));
            if self.mark(row)?.is_some() {
                break;
            }
            let symbol;
            (symbol, row) = self.lf(row)?;
            // After a step over a separator, `rows` may be off by one row, which is good enough for an estimate.
            let before = rows.len();
            if before > 1 {
                rows = self.step(rows, symbol)?;
            }
            let is_shared = self.index.marks == MarkKind::Words
                && rows.len() == before
                && before as usize >= FEWEST_TOGETHER;
            walk.steps += if is_shared { SHARED_STEP } else { 1.0 };
        }
        Ok(walk)
    }

    /// Takes one LF step for the first few of `rows`, if they are unmarked and have the same symbol. Gives the rows that
    /// they reach, or else how many of them have to step one by one.
    #[inline(always)]
    fn step_together(&mut self, rows: Rows) -> Result<Result<Rows, u32>> {
        let len = rows.len().min(self.occ.unmarked_from(rows.start, self.index.marks)?);
        if len == 0 {
            return Ok(Err(rows.len()));
        }
        let (symbol, start) = self.lf(rows.start)?;
        let alike = self.step(Rows { end: rows.start + len, ..rows }, symbol)?.len();
        Ok(if alike == len { Ok(Rows { start, end: start + len }) } else { Err(len) })
    }

    /// Replaces each of `rows` by the position of its suffix.
    ///
    /// All rows take one step, then all take the next. From a file they go in row order, so that
    /// a round reads each page once; in memory they prefetch for each other.
    pub(crate) fn locate(&mut self, rows: &mut [u32]) -> Result<()> {
        let index = self.index;
        let rate = index.layout.sample_rate;
        // A walker packs its current row above its index in `rows`, so that sorting walkers sorts them by row.
        let pack = |row: u32, slot: usize| u64::from(row) << 32 | slot as u64;
        let unpack = |walker: u64| ((walker >> 32) as u32, walker as u32 as usize);
        let mut walkers: Vec<u64> =
            rows.iter().enumerate().map(|(slot, &row)| pack(row, slot)).collect();
        let mut arrived = Vec::with_capacity(rows.len());
        dispatch(
            #[inline(always)]
            || {
                for steps in 0..rate {
                    if !index.is_resident() {
                        walkers.sort_unstable();
                        self.occ.fetch_ahead(walkers.iter().map(|&walker| unpack(walker).0))?;
                    }
                    walkers
                        .iter()
                        .take(LOOKAHEAD)
                        .for_each(|&walker| self.occ.prefetch_with_marks(unpack(walker).0));
                    // The walkers before `alone_until` are known not to step together.
                    let (mut kept, mut at, mut alone_until) = (0, 0, 0);
                    while at < walkers.len() {
                        if let Some(&far) = walkers.get(at + 2 * LOOKAHEAD) {
                            self.occ.prepare_prefetch(unpack(far).0);
                        }
                        if let Some(&ahead) = walkers.get(at + LOOKAHEAD) {
                            self.occ.prefetch_with_marks(unpack(ahead).0);
                        }
                        let (row, slot) = unpack(walkers[at]);
                        if at >= alone_until
                            && walkers.get(at + FEWEST_TOGETHER - 1).is_some_and(|&later| {
                                unpack(later).0.wrapping_sub(row) as usize == FEWEST_TOGETHER - 1
                            })
                        {
                            let block = walkers[at..].iter().take(index.checkpoint_rows() as usize);
                            let len = block
                                .zip(row..)
                                .take_while(|&(&it, next)| unpack(it).0 == next)
                                .count();
                            match self.step_together(Rows { start: row, end: row + len as u32 })? {
                                Ok(reached) => {
                                    for row in reached.start..reached.end {
                                        walkers[kept] = pack(row, unpack(walkers[at]).1);
                                        (kept, at) = (kept + 1, at + 1);
                                    }
                                    continue;
                                }
                                Err(alone) => alone_until = at + alone as usize,
                            }
                        }
                        at += 1;
                        if let Some(sample) = self.mark(row)? {
                            rows[slot] = steps;
                            arrived.push(pack(sample, slot));
                        } else {
                            walkers[kept] = pack(self.lf(row)?.1, slot);
                            kept += 1;
                        }
                    }
                    walkers.truncate(kept);
                    if kept == 0 {
                        return Ok(());
                    }
                }
                Err(Error::damaged("a row leads to no suffix-array sample"))
            },
        )?;

        if !index.is_resident() {
            arrived.sort_unstable();
        }
        let unit = index.sample_unit();
        let width = width_of((index.len() - 1) / unit);
        let mut samples = index.samples.ordered_reader(index.layout.samples);
        let offsets = arrived.iter().map(|&walker| offset_of(unpack(walker).0, width));
        samples.fetch_ahead(offsets.map(|at| at..at + 8));
        for (at, &walker) in arrived.iter().enumerate() {
            if let Some(&ahead) = arrived.get(at + LOOKAHEAD) {
                samples.prefetch(offset_of(unpack(ahead).0, width));
            }
            let (sample, slot) = unpack(walker);
            rows[slot] += samples.packed(sample, width)? * unit;
        }
        Ok(())
    }
}
