//! A plain backward search on the `quadrank` crate, with a lookup table and batches that prefetch. It only counts.
//!
//! quadrank knows four letters. So every run of other bytes becomes one separator, which the BWT stores as base 0, and
//! the rank of that base is corrected from a short list.

use libsais::{SuffixArrayConstruction, ThreadCount};
use quadrank::QuadRanker;
use rayon::prelude::*;

use crate::protocol::{Engine, Result, Timed};

const LANES: usize = 64;
const PATTERNS_PER_TASK: usize = 4096;
const SEPARATOR: u8 = 0;

/// The separators are counted ahead for every `1 << STRETCH_SHIFT` rows.
const STRETCH_SHIFT: usize = 16;

type Rows = [u32; 2];

pub struct QuadFm<R> {
    rank: R,
    smaller: [u32; 4],
    /// The rows whose BWT symbol is a separator, and last one that is past every row.
    separators: Vec<u32>,
    separators_before: Vec<u32>,
    depth: usize,
    /// The rows of every string of `depth` bases.
    table: Vec<Rows>,
}

/// A, C, T and G as 0 to 3.
fn base(letter: u8) -> u8 {
    letter >> 1 & 3
}

impl<R: QuadRanker> QuadFm<R> {
    pub fn build(letters: &[u8], table_bytes: usize) -> Result<Self> {
        let symbol =
            |&letter: &u8| if b"ACGT".contains(&letter) { base(letter) + 1 } else { SEPARATOR };
        let mut text = Vec::from_iter(letters.iter().map(symbol).chain([SEPARATOR]));
        text.dedup_by(|next, kept| *next == SEPARATOR && *kept == SEPARATOR);
        let starts = SuffixArrayConstruction::for_text(&text)
            .in_owned_buffer32()
            .multi_threaded(ThreadCount::fixed(2))
            .run()?
            .into_vec();
        let (mut packed, mut separators) = (vec![0u64; text.len() / 32 + 128], Vec::new());
        for (row, &start) in starts.iter().enumerate() {
            match text[(start as usize + text.len() - 1) % text.len()] {
                SEPARATOR => separators.push(row as u32),
                symbol => packed[row / 32] |= u64::from(symbol - 1) << (2 * (row % 32)),
            }
        }
        separators.push(u32::MAX);
        let before = |stretch| {
            separators.partition_point(|&row| (row as usize) < stretch << STRETCH_SHIFT) as u32
        };
        let mut index = QuadFm {
            rank: R::new_packed(&packed),
            smaller: [0, 1, 2, 3].map(|base| text.iter().filter(|&&it| it <= base).count() as u32),
            separators_before: (0..=text.len() >> STRETCH_SHIFT).map(before).collect(),
            separators,
            depth: (table_bytes / size_of::<Rows>()).max(1).ilog(4) as usize,
            table: vec![[0, text.len() as u32]],
        };
        for _ in 0..index.depth {
            let longer = |base| index.table.iter().map(move |&rows| (rows, base));
            index.table =
                (0..4).flat_map(longer).map(|(rows, base)| index.step(rows, base)).collect();
        }
        Ok(index)
    }

    #[inline(always)]
    fn step(&self, rows: Rows, base: u8) -> Rows {
        rows.map(|row| {
            let mut separators = self.separators_before[row as usize >> STRETCH_SHIFT];
            while self.separators[separators as usize] < row {
                separators += 1;
            }
            // SAFETY: no row is past the text's length, and the packed BWT is longer than that.
            let rank = unsafe { self.rank.rank1_unchecked(row as usize, base) } as u32;
            self.smaller[usize::from(base)] + rank - separators * u32::from(base == 0)
        })
    }

    /// Counts up to `LANES` patterns side by side. They hold only bases, and at least `depth` of them.
    fn count_together(&self, patterns: &[&[u8]], counts: &mut [u64]) {
        let (mut rows, mut longest) = ([[0; 2]; LANES], 0);
        for (rows, pattern) in rows.iter_mut().zip(patterns) {
            let end = &pattern[pattern.len() - self.depth..];
            rows[0] = end.iter().fold(0, |entry, &letter| 4 * entry + u32::from(base(letter)));
            prefetch_index::prefetch_index(&self.table, rows[0] as usize);
            longest = longest.max(pattern.len());
        }
        for rows in &mut rows[..patterns.len()] {
            *rows = self.table[rows[0] as usize];
            rows.iter().for_each(|&row| self.rank.prefetch1(row as usize, 0));
        }
        for done in self.depth..longest {
            for (rows, pattern) in rows.iter_mut().zip(patterns) {
                let Some(at) = pattern.len().checked_sub(done + 1) else { continue };
                *rows = self.step(*rows, base(pattern[at]));
                if at > 0 {
                    rows.iter().for_each(|&row| self.rank.prefetch1(row as usize, 0));
                }
            }
        }
        for (count, [start, end]) in counts.iter_mut().zip(rows) {
            *count = (end - start).into();
        }
    }
}

impl<R: QuadRanker> Engine for QuadFm<R> {
    fn bytes(&self) -> Result<u64> {
        Ok((self.rank.size() + size_of_val(&self.table[..])) as u64)
    }

    fn count(&self, pattern: &[u8]) -> Result<u64> {
        let mut count = [0];
        self.count_together(&[pattern], &mut count);
        Ok(count[0])
    }

    fn count_many(&self, patterns: &[&[u8]]) -> Result<Vec<u64>> {
        let mut counts = vec![0; patterns.len()];
        let tasks =
            counts.par_chunks_mut(PATTERNS_PER_TASK).zip(patterns.par_chunks(PATTERNS_PER_TASK));
        tasks.with_max_len(1).for_each(|(counts, patterns)| {
            for (counts, patterns) in counts.chunks_mut(LANES).zip(patterns.chunks(LANES)) {
                self.count_together(patterns, counts);
            }
        });
        Ok(counts)
    }

    fn locate(&self, _patterns: &[&[u8]]) -> Result<Timed> {
        Err("this index cannot locate".into())
    }
}
