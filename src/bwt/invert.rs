//! The inverse transform.
//!
//! Each step from a row to the next is a cache miss that depends on the step before. So the walk
//! is cut into stretches at evenly spaced rows, many stretches advance in turn so that their misses
//! overlap, and the stretches are joined at the end. This needs no help from the encoder.

use rayon::prelude::*;

use crate::bits::cpu::prefetch;

/// The distance between rows at which a stretch starts, and so a stretch's mean length.
const CUT_SPACING: usize = 1024;
/// Stretches in flight on one thread: about as many misses as a core can have outstanding.
const LANES: usize = 24;
const STRETCHES_PER_TASK: usize = 512;
/// The spacing of the rows whose first byte is kept in `InversionRows::guesses`.
const ROWS_PER_GUESS: usize = 4096;

/// The bytes met on the way from `start_row` back to itself.
///
/// If `last_column` is the transform of a text, this is the rotation in that row or, for a periodic
/// text, its first period. Any other column is safe too, and `start_row` must be one of its rows.
pub(super) fn cycle_from(last_column: &[u8], start_row: usize) -> Vec<u8> {
    let rows = InversionRows::new(last_column);
    let cuts: Vec<usize> =
        (start_row % CUT_SPACING..last_column.len()).step_by(CUT_SPACING).collect();
    let stretches: Vec<Stretch> =
        cuts.par_chunks(STRETCHES_PER_TASK).flat_map_iter(|cuts| rows.walk(cuts)).collect();
    drop(rows);

    let mut text = Vec::with_capacity(last_column.len());
    let mut row = start_row;
    loop {
        let stretch = &stretches[row / CUT_SPACING];
        text.extend_from_slice(&stretch.text);
        row = stretch.end_row;
        if row == start_row {
            return text;
        }
    }
}

/// The text decoded by walking from one cut row until the walk reaches a cut row again.
#[derive(Clone, Default)]
struct Stretch {
    text: Vec<u8>,
    end_row: usize,
}

/// A stretch being walked.
struct InversionLane {
    stretch: usize,
    row: usize,
    text: Vec<u8>,
}

/// What the last column reveals about the sorted rotations: each row's successor and first byte.
struct InversionRows {
    /// For each row, the row of the rotation that starts one byte later. Always a permutation.
    next: Vec<u32>,
    /// For each byte, the end of the rows that start with it.
    ends: [u32; 256],
    /// The first byte of every `ROWS_PER_GUESS`th row. Unlike a first column, it stays in cache.
    guesses: Vec<u8>,
}

impl InversionRows {
    fn new(last_column: &[u8]) -> Self {
        let mut cursors = [0u32; 256];
        for &byte in last_column {
            cursors[usize::from(byte)] += 1;
        }
        let mut total = 0;
        for cursor in &mut cursors {
            total += std::mem::replace(cursor, total);
        }
        let mut next = vec![0; last_column.len()];
        for (row, &byte) in last_column.iter().enumerate() {
            let cursor = &mut cursors[usize::from(byte)];
            next[*cursor as usize] = row as u32;
            *cursor += 1;
        }
        let ends = cursors;
        let guesses = (0..total)
            .step_by(ROWS_PER_GUESS)
            .map(|row| ends.partition_point(|&end| end <= row) as u8)
            .collect();
        InversionRows { next, ends, guesses }
    }

    #[inline]
    fn first_byte(&self, row: usize) -> u8 {
        let mut byte = self.guesses[row / ROWS_PER_GUESS];
        while self.ends[usize::from(byte)] as usize <= row {
            byte += 1;
        }
        byte
    }

    /// Decodes the stretch that starts at each of `cuts`. There must be at least one cut.
    fn walk(&self, cuts: &[usize]) -> Vec<Stretch> {
        let phase = cuts[0] % CUT_SPACING;
        let mut stretches = vec![Stretch::default(); cuts.len()];
        let mut waiting = cuts.iter().copied().enumerate();
        let mut lanes: Vec<InversionLane> = (waiting.by_ref().take(LANES))
            .map(|(stretch, row)| InversionLane { stretch, row, text: Vec::new() })
            .collect();
        while !lanes.is_empty() {
            lanes.retain_mut(|lane| {
                lane.text.push(self.first_byte(lane.row));
                lane.row = self.next[lane.row] as usize;
                if lane.row % CUT_SPACING == phase {
                    // Clone rather than move: the clone has no spare capacity, and the lane keeps its grown buffer.
                    let text = lane.text.clone();
                    stretches[lane.stretch] = Stretch { text, end_row: lane.row };
                    lane.text.clear();
                    let Some(cut) = waiting.next() else { return false };
                    (lane.stretch, lane.row) = cut;
                }
                prefetch(&self.next, lane.row);
                true
            });
        }
        stretches
    }
}
