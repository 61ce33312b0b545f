//! Finds where the suffixes of a second text sort among those of a first, at one cache miss for each suffix.
//!
//! A string's *rank* is the number of the first text's suffixes that are smaller, and a row's *gap*
//! is the number of the second text's suffixes that have its rank.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::Result;
use crate::bits::buffer::{Buffer, shared};
use crate::bits::cpu::{dispatch, prefetch};
use crate::bits::planes::holding;
use crate::bits::word::{low_bits, plane_of};
use crate::threads::spare_threads::SpareThreads;

/// The BWT symbol in the row of the whole text, which has no symbol before it. Real symbols are
/// smaller, so all fit in four bit planes.
pub(super) const NO_SYMBOL: u8 = 15;

/// One cache line holds all that a step needs for 32 rows. Two words hold their symbols as four bit
/// planes. Four words hold a `u16` for each symbol: its count before these rows. The last two hold
/// the rows' gaps modulo 16.
const LINE_WORDS: usize = 8;
const LINE_ROWS: usize = 32;
const COUNTS_AT: usize = 2;
const GAPS_AT: usize = 6;

/// The rows in a group. A line's counts are relative to the start of its group.
const GROUP_ROWS: usize = 1 << 16;

/// How many searches are interleaved on one thread, so that their cache misses overlap.
const LANES: usize = 32;
const SEARCHES_PER_TASK: usize = 4 * LANES;
const SEARCHES: usize = 32 * SEARCHES_PER_TASK;

/// A search may start in the middle of the text only where this many symbols are enough to
/// determine its rank.
const LONGEST_RUN_UP: usize = 256;

pub(super) struct GapArray {
    words: Buffer<u64>,
    /// A line holds gaps only modulo 16, so a row is listed here once for each full 16 of its gap.
    /// The last row comes first.
    overflows: Vec<u32>,
    /// The rows of the first text's suffixes that start inside the seam, shortest suffix first.
    pub seam_rows: Vec<u32>,
}

impl GapArray {
    /// Counts the gap of every row. `bwt` is the BWT of the first text, which ends in `seam`. `other` is the second
    /// text with the symbol before it in front, and ends in 0.
    pub(super) fn count(
        bwt: &[u8],
        seam: &[u8],
        other: &[u8],
        spare_threads: &SpareThreads,
    ) -> Result<Self> {
        let mut words = Buffer::zeroed((bwt.len() / 64 + 1) * 2 * LINE_WORDS)?;
        let last = seam[seam.len() - 1];
        let groups = dispatch(
            #[inline(always)]
            || fill_lines(bwt, last, &mut words),
        );
        let table = GapLines { lines: shared(&mut words).as_chunks().0, groups };
        let mut seam_rows = vec![table.groups[0][usize::from(last)] - 1];
        for (at, &symbol) in seam.iter().rev().skip(1).enumerate() {
            seam_rows.push(table.step(seam_rows[at], symbol));
        }

        let searches = table.plan(&other[..other.len() - 1], bwt.len() as u32);
        let tasks: Vec<&[RankSearch]> = searches.chunks(SEARCHES_PER_TASK).collect();
        let work = |task: usize| {
            Ok(dispatch(
                #[inline(always)]
                || table.take_turns(tasks[task]),
            ))
        };
        let mut overflows = Vec::new();
        spare_threads.in_order(tasks.len(), work, |more| overflows.extend(more))?;
        overflows.sort_unstable_by(|a, b| b.cmp(a));
        Ok(GapArray { words, overflows, seam_rows })
    }

    /// The gap of each row, and some zeros after the last.
    pub(super) fn of_rows(&mut self) -> impl Iterator<Item = usize> {
        let (words, overflows) = (&self.words[..], &mut self.overflows);
        (0..words.len() / LINE_WORDS * LINE_ROWS).map(move |row| {
            let (word, shift) = place_of_gap(row);
            let mut gap = (words[row / LINE_ROWS * LINE_WORDS + word] >> shift & 15) as usize;
            while overflows.last() == Some(&(row as u32)) {
                overflows.pop();
                gap += 16;
            }
            gap
        })
    }
}

/// Where the gap of `row` is kept: a word of its line, and a bit offset in that word.
#[inline(always)]
fn place_of_gap(row: usize) -> (usize, usize) {
    (GAPS_AT + row % LINE_ROWS / 16, row % 16 * 4)
}

/// Writes the planes and counts of every line into `words`. Returns, for each group of rows and each symbol, C plus the
/// symbol's count before the group.
#[inline(always)]
fn fill_lines(bwt: &[u8], last: u8, words: &mut [u64]) -> Vec<[u32; 16]> {
    let (whole, rest) = bwt.as_chunks::<64>();
    let mut short = [NO_SYMBOL; 64];
    short[..rest.len()].copy_from_slice(rest);
    let (mut groups, mut totals) = (Vec::new(), [0u32; 16]);
    for (number, line) in words.as_chunks_mut::<LINE_WORDS>().0.iter_mut().enumerate() {
        if number % (GROUP_ROWS / LINE_ROWS) == 0 {
            groups.push(totals);
        }
        let (symbols, group) = (whole.get(number / 2).unwrap_or(&short), groups[groups.len() - 1]);
        let plane = |bit| plane_of(symbols, bit) >> (number % 2 * LINE_ROWS) & low_bits(LINE_ROWS);
        let planes = [plane(0), plane(1), plane(2), plane(3)];
        (line[0], line[1]) = (planes[0] | planes[1] << 32, planes[2] | planes[3] << 32);
        for symbol in 0..16 {
            line[COUNTS_AT + symbol / 4] |=
                u64::from(totals[symbol] - group[symbol]) << (symbol % 4 * 16);
            totals[symbol] += (holding(planes, symbol) as u32).count_ones();
        }
    }
    let mut smaller = 0;
    for (symbol, total) in totals.into_iter().enumerate() {
        // The text's last symbol is not in the BWT. Its suffix sorts first among those that start
        // with the same symbol.
        smaller += u32::from(usize::from(last) == symbol);
        groups.iter_mut().for_each(|group| group[symbol] += smaller);
        smaller += total;
    }
    groups
}

/// A backward search: the symbols still to be searched, and the rank of the text after them.
#[derive(Clone, Copy)]
struct RankSearch<'a> {
    left: &'a [u8],
    rank: u32,
}

/// A view of the table's cache lines as atomics, so that several threads can add to the gaps at once.
struct GapLines<'a> {
    lines: &'a [[AtomicU64; LINE_WORDS]],
    groups: Vec<[u32; 16]>,
}

impl GapLines<'_> {
    /// One step of backward search: given the `rank` of a non-empty string, the rank of that string with `symbol` in
    /// front.
    #[inline(always)]
    fn step(&self, rank: u32, symbol: u8) -> u32 {
        let (row, symbol) = (rank as usize, usize::from(symbol % 16));
        let line = &self.lines[row / LINE_ROWS];
        let (low, high) = (line[0].load(Relaxed), line[1].load(Relaxed));
        let within =
            holding([low, low >> 32, high, high >> 32], symbol) & low_bits(row % LINE_ROWS);
        let before = (line[COUNTS_AT + symbol / 4].load(Relaxed) >> (symbol % 4 * 16)) as u16;
        self.groups[row / GROUP_ROWS][symbol] + u32::from(before) + within.count_ones()
    }

    /// Adds one to a gap, and tells whether it overflowed to 0.
    #[inline(always)]
    fn widen(&self, rank: u32) -> bool {
        let (word, shift) = place_of_gap(rank as usize);
        let add =
            |gaps: u64| Some(gaps & !(15 << shift) | gaps.wrapping_add(1 << shift) & 15 << shift);
        let (Ok(old) | Err(old)) =
            self.lines[rank as usize / LINE_ROWS][word].fetch_update(Relaxed, Relaxed, add);
        old >> shift & 15 == 15
    }

    /// Divides `symbols` among several searches. The string after the last symbol has rank 0.
    ///
    /// No search starts inside a long repeat, where its rank is not known. The search that starts
    /// after the repeat runs on through it.
    fn plan<'a>(&self, symbols: &'a [u8], rows: u32) -> Vec<RankSearch<'a>> {
        // A stride of a power of two would crowd the searches' symbols into one set of the cache.
        let stride = LONGEST_RUN_UP.max(symbols.len() / SEARCHES) | 64;
        let run_up = |from: usize| {
            let mut bounds = [0, rows];
            (from - LONGEST_RUN_UP..from).rev().find_map(|at| {
                bounds = bounds.map(|rank| self.step(rank, symbols[at]));
                (bounds[0] == bounds[1]).then_some((at, bounds[0]))
            })
        };
        let ends = (stride..symbols.len()).step_by(stride).filter_map(run_up);
        let mut start = 0;
        let search = |(end, rank)| RankSearch {
            left: &symbols[std::mem::replace(&mut start, end)..end],
            rank,
        };
        ends.chain([(symbols.len(), 0)]).map(search).collect()
    }

    /// Runs the searches in turns, adding one to the gap of each rank that they step from. Gives
    /// the rows whose gaps overflowed.
    #[inline(always)]
    fn take_turns(&self, searches: &[RankSearch]) -> Vec<u32> {
        let (mut waiting, mut overflows) = (searches.iter(), Vec::new());
        let mut lanes = Vec::<RankSearch>::new();
        loop {
            lanes.extend(waiting.by_ref().take(LANES - lanes.len()));
            let Some(steps) = lanes.iter().map(|lane| lane.left.len()).min() else { break };
            for step in 1..=steps {
                for lane in &mut lanes {
                    if self.widen(lane.rank) {
                        overflows.push(lane.rank);
                    }
                    lane.rank = self.step(lane.rank, lane.left[lane.left.len() - step]);
                    prefetch(self.lines, lane.rank as usize / LINE_ROWS);
                }
            }
            lanes.retain_mut(|lane| {
                lane.left = &lane.left[..lane.left.len() - steps];
                !lane.left.is_empty()
            });
        }
        overflows
    }
}
