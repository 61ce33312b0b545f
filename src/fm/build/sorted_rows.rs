//! A batch of consecutive sorted rows, with the symbols, marks, samples and anchors that the index needs of them.

use std::ops::Range;

use super::IndexShape;
use super::flagged_text::{Codes, Flags};
use super::marking::Marks;
use super::suffix_array::Narrow;
use crate::bits::cpu::prefetch;
use crate::bits::word::ones_of;
use crate::fm::alphabet::Symbol;
use crate::fm::occ::OccBuilder;

/// The rows in a batch: a whole number of blocks, and few enough for an offset in the batch to fit a `u16`.
pub(super) const SORTED_ROWS_AT_A_TIME: usize = 1 << 16;

#[derive(Default)]
pub(super) struct SortedRows {
    pub symbols: Vec<Symbol>,
    /// The offsets in this batch of the marked rows. `samples` has the sample of each.
    pub marks: Vec<u16>,
    pub samples: Vec<u32>,
    /// Each anchor's number and row.
    pub anchors: Vec<(u32, u32)>,
}

impl SortedRows {
    /// Gathers the batch `rows` from `text` and its suffix array, `starts`.
    #[inline(always)]
    pub(super) fn gather<S: Narrow>(
        text: &[S],
        starts: &[u32],
        rows: Range<usize>,
        marked_positions: &Marks,
        codes: &Codes,
        shape: IndexShape,
    ) -> Self {
        let (unit, bits) = (marked_positions.marking.sample_unit(), &marked_positions.bits[..]);
        let (last, anchor_shift) = (text.len() - 1, shape.stored_anchor_shift());
        // `start * inverse <= inverse - 1` tests divisibility without a division.
        let inverse = (u64::MAX / u64::from(unit)).wrapping_add(1);
        let is_marked = |start: u32| match bits.get(start as usize / 64) {
            Some(word) => word >> (start % 64) & 1 == 1,
            None => u64::from(start).wrapping_mul(inverse) <= inverse.wrapping_sub(1),
        };
        let (mut symbols, mut marks, mut anchors) = (vec![0; rows.len()], Vec::new(), Vec::new());
        let (first_row, starts) = (rows.start, &starts[rows]);
        let before = |start: u32| (start as usize).wrapping_sub(1).min(last);
        for (first, symbols) in (0..).step_by(64).zip(symbols.chunks_mut(64)) {
            // Each step has a short loop of its own, so that many cache misses are in flight at once.
            let (these, later) = starts[first..].split_at(symbols.len());
            let ahead = later.get(..these.len()).unwrap_or(these);
            for ((symbol, &start), &ahead) in symbols.iter_mut().zip(these).zip(ahead) {
                prefetch(text, (ahead as usize).wrapping_sub(1));
                *symbol = text[before(start)].into();
            }
            let Flags { mut marked, unknown } = codes.decode(symbols);
            ones_of(unknown).for_each(|bit| marked |= u64::from(is_marked(these[bit])) << bit);
            marks.extend(ones_of(marked).map(|bit| (first + bit) as u16));
            let past_anchor = |start: u32| start & ((1 << anchor_shift) - 1);
            if these.iter().fold(u32::MAX, |least, &start| least.min(past_anchor(start))) == 0 {
                let anchored =
                    ((first_row + first) as u32..).zip(these).filter(|it| past_anchor(*it.1) == 0);
                anchors.extend(anchored.map(|(row, start)| (start >> anchor_shift, row)));
            }
        }
        let samples = marks.iter().map(|&mark| starts[usize::from(mark)] / unit);
        SortedRows { samples: samples.collect(), symbols, marks, anchors }
    }

    /// Takes the batch `rows` from a finished BWT. `kept` has (row, position) pairs in row order, and must include
    /// every position that `shape` samples or anchors. Only regular marks are supported.
    pub(super) fn cut(
        bwt: &[u8],
        kept: &[(u32, u32)],
        rows: Range<usize>,
        shape: IndexShape,
    ) -> Self {
        let symbols = bwt[rows.clone()].iter().map(|&symbol| symbol.into()).collect();
        let (mut sorted, anchor_shift) =
            (SortedRows { symbols, ..SortedRows::default() }, shape.stored_anchor_shift());
        let [first, end] = [rows.start, rows.end]
            .map(|bound| kept.partition_point(|&(row, _)| (row as usize) < bound));
        for &(row, position) in &kept[first..end] {
            if position.is_multiple_of(shape.marking.rate) {
                sorted.marks.push((row as usize - rows.start) as u16);
                sorted.samples.push(position / shape.marking.rate);
            }
            if position.is_multiple_of(1 << anchor_shift) {
                sorted.anchors.push((position >> anchor_shift, row));
            }
        }
        sorted
    }

    /// Pushes the batch to `occ` block by block. The last batch, the only short one, ends in a short block even if that
    /// block is empty, as `occ` requires.
    #[inline(always)]
    pub(super) fn push_blocks(&mut self, occ: &mut OccBuilder, block_rows: usize) {
        let (rows, mut later) = (self.symbols.len(), &mut self.marks[..]);
        for first in (0..SORTED_ROWS_AT_A_TIME.min(rows + 1)).step_by(block_rows) {
            let end = rows.min(first + block_rows);
            let count = later.iter().take_while(|&&mark| usize::from(mark) < end).count();
            let marks;
            (marks, later) = later.split_at_mut(count);
            marks.iter_mut().for_each(|mark| *mark -= first as u16);
            occ.push(&self.symbols[first..end], marks);
        }
    }
}
