//! Rows to text positions, by LF steps to the nearest sampled row.

use super::rows::Rows;

use super::index::IndexReader;
use crate::bits::cpu::dispatch;
use crate::bits::packed::{offset_of, width_of};
use crate::{Error, Result};

/// Rows ahead at which a block or a sample is prefetched.
const LOOKAHEAD: usize = 12;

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
            if rows.len() > 1 {
                rows = self.step(rows, symbol)?;
            }
            walk.steps += 1.0;
        }
        Ok(walk)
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
                    let mut kept = 0;
                    for at in 0..walkers.len() {
                        if let Some(&far) = walkers.get(at + 2 * LOOKAHEAD) {
                            self.occ.prepare_prefetch(unpack(far).0);
                        }
                        if let Some(&ahead) = walkers.get(at + LOOKAHEAD) {
                            self.occ.prefetch_with_marks(unpack(ahead).0);
                        }
                        let (row, slot) = unpack(walkers[at]);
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
