//! Which rows of a block have a sample. `docs/format.md` gives the bytes.

use serde::{Deserialize, Serialize};

use crate::bits::word::{SLACK, find_byte, u16_at, u32_at};

/// Regular marks are listed by their offset in stripes of this many rows.
const STRIPE: usize = 256;

/// A run of marked rows takes three bytes. The low 12 bits are its first row's offset, and the high 12 bits the number
/// of marked rows in the block up to the run's end.
const RUN_BYTES: usize = 3;
const RUN_FIELD_BITS: usize = 12;
const RUN_FIELD: usize = (1 << RUN_FIELD_BITS) - 1;
pub(crate) const LARGEST_SHIFT_FOR_RUNS: u8 = RUN_FIELD_BITS as u8 - 1;

/// How the marked positions were chosen. The variant's number is stored in the file, so add new variants last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum MarkKind {
    /// The multiples of the sample rate are marked. Their rows are scattered.
    Regular,
    /// The starts of words are marked. The rows that start with one word are consecutive, so marks are stored as runs.
    Words,
}

impl MarkKind {
    /// What every marked position is a multiple of.
    pub(crate) fn sample_unit(self, sample_rate: u32) -> u32 {
        if self == MarkKind::Regular { sample_rate } else { 1 }
    }

    /// Appends the marks of one block to `out`. `offsets` are its marked rows, ascending, and `before` is the number of
    /// marks in earlier blocks.
    pub(super) fn write(self, offsets: &[u16], before: u32, block_rows: usize, out: &mut Vec<u8>) {
        if self == MarkKind::Regular {
            out.extend(before.to_le_bytes());
            for stripe in 1..=block_rows.div_ceil(STRIPE) {
                let end = offsets.partition_point(|&mark| usize::from(mark) < stripe * STRIPE);
                out.extend((end as u16).to_le_bytes());
            }
            out.extend(offsets.iter().map(|&mark| mark as u8));
        } else if !offsets.is_empty() {
            out.extend(before.to_le_bytes());
            let mut marked = 0;
            for run in offsets.chunk_by(|&offset, &next| next == offset + 1) {
                marked += run.len() as u32;
                let entry = u32::from(run[0]) | marked << RUN_FIELD_BITS;
                out.extend_from_slice(&entry.to_le_bytes()[..RUN_BYTES]);
            }
        }
    }

    /// If the row at `offset` is marked, its place among all the marked rows. `marks` is followed by
    /// [`SLACK`] bytes.
    #[inline(always)]
    pub(super) fn find(self, marks: &[u8], offset: usize, block_rows: usize) -> Option<u32> {
        let in_block = match self {
            MarkKind::Regular => find_in_stripe(marks, offset, block_rows.div_ceil(STRIPE)),
            MarkKind::Words => find_in_runs(marks, offset),
        };
        Some(u32_at(marks, 0).wrapping_add(in_block? as u32))
    }
}

#[inline(always)]
fn find_in_stripe(marks: &[u8], offset: usize, stripes: usize) -> Option<usize> {
    let stripe = offset / STRIPE;
    let start = if stripe == 0 { 0 } else { usize::from(u16_at(marks, 2 + 2 * stripe)) };
    let end = usize::from(u16_at(marks, 4 + 2 * stripe));
    find_byte(&marks[4 + 2 * stripes..], start, end, offset as u8)
}

#[inline(always)]
fn find_in_runs(marks: &[u8], offset: usize) -> Option<usize> {
    place_in_run(marks, run_at(marks, offset)?, offset)
}

/// The first marked offset that is at least `offset`, among marks at words.
#[inline(always)]
pub(super) fn next_in_runs(marks: &[u8], offset: usize) -> Option<usize> {
    let run = run_at(marks, offset)?;
    if place_in_run(marks, run, offset).is_some() {
        return Some(offset);
    }
    let next = run + usize::from(run_entry(marks, run) & RUN_FIELD <= offset);
    (next < run_count(marks)?).then(|| (run_entry(marks, next) & RUN_FIELD).max(offset))
}

#[inline(always)]
fn run_count(marks: &[u8]) -> Option<usize> {
    Some(marks.len().checked_sub(4 + SLACK)? / RUN_BYTES)
}

#[inline(always)]
fn run_entry(marks: &[u8], run: usize) -> usize {
    u32_at(marks, 4 + RUN_BYTES * run) as usize
}

/// The last run that starts at or before `offset`, or else the first. `None` if the block has no marks.
#[inline(always)]
fn run_at(marks: &[u8], offset: usize) -> Option<usize> {
    let (mut run, mut runs) = (0, run_count(marks)?);
    while runs > 1 {
        let middle = run + runs / 2;
        let is_reached = run_entry(marks, middle) & RUN_FIELD <= offset;
        run = std::hint::select_unpredictable(is_reached, middle, run);
        runs -= runs / 2;
    }
    Some(run)
}

/// If `run` holds `offset`, its place among the block's marked rows.
#[inline(always)]
fn place_in_run(marks: &[u8], run: usize, offset: usize) -> Option<usize> {
    let marked_through = |run: usize| run_entry(marks, run) >> RUN_FIELD_BITS & RUN_FIELD;
    let before =
        std::hint::select_unpredictable(run == 0, 0, marked_through(run.saturating_sub(1)));
    let into_run = offset.wrapping_sub(run_entry(marks, run) & RUN_FIELD);
    (into_run < marked_through(run).wrapping_sub(before)).then(|| before + into_run)
}
