//! Writes Occ in its form for DNA. `dna.rs` reads it.

use super::marks::MarkKind;

use super::blocks::BlocksBuilder;
use super::dna::{DnaLayout, LINE_BYTES, LINE_ROWS};
use crate::bits::buffer::roomy_vec;
use crate::bits::word::{ones_of, plane_of};
use crate::fm::alphabet::Symbol;
use crate::storage::Section;

pub(crate) struct DnaBuilder {
    bases: [Symbol; 4],
    superblock_shift: u8,
    superblocks: Vec<[u32; 5]>,
    totals: [u32; 5],
    lines: Vec<u8>,
    code_zero: BlocksBuilder,
    code_zero_rows: Vec<Symbol>,
    block_rows: usize,
}

impl DnaBuilder {
    pub(crate) fn new(
        bases: [Symbol; 4],
        symbols: usize,
        rows: usize,
        block_shift: u8,
        superblock_shift: u8,
    ) -> Self {
        DnaBuilder {
            bases,
            superblock_shift,
            superblocks: Vec::new(),
            totals: [0; 5],
            lines: roomy_vec(rows),
            code_zero: BlocksBuilder::new(symbols, 0, block_shift, MarkKind::Regular),
            code_zero_rows: Vec::new(),
            block_rows: 1 << block_shift,
        }
    }

    /// Adds the next line. The last line must have fewer than `LINE_ROWS` rows, even if that leaves it empty.
    #[inline(always)]
    pub(super) fn push(&mut self, rows: &[Symbol], marks: &[u16]) {
        if (self.lines.len() / LINE_BYTES * LINE_ROWS).is_multiple_of(1 << self.superblock_shift) {
            self.superblocks.push(self.totals);
        }
        // A byte for each row: its two-bit code, then a bit that is set if the code is 0, then a
        // bit that is set if the symbol is not a base.
        let (mut codes, bases) = ([0; LINE_ROWS], self.bases);
        for (code, &symbol) in codes.iter_mut().zip(rows) {
            let is = |code: usize| u8::from(bases[code] == symbol);
            let is_zero = 1 - is(1) - is(2) - is(3);
            *code = is(1) + 2 * is(2) + 3 * is(3) + 4 * is_zero + 8 * (is_zero - is(0));
        }
        let halves = codes.as_chunks::<64>().0;
        let plane = |bit| {
            u128::from(plane_of(&halves[0], bit)) | u128::from(plane_of(&halves[1], bit)) << 64
        };
        let (low, high, zeros, others) = (plane(0), plane(1), plane(2), plane(3));
        let marked = marks.iter().fold(0u128, |marked, mark| marked | 1 << mark);
        for plane in [low, high, marked] {
            self.lines.extend(plane.to_le_bytes());
        }
        let superblock = self.superblocks[self.superblocks.len() - 1];
        for (total, base) in self.totals.iter().zip(superblock) {
            self.lines.extend(&(total - base).to_le_bytes()[..3]);
        }
        self.lines.push(u8::from(others != 0));

        self.totals[0] += (zeros & !others).count_ones();
        for (total, plane) in
            self.totals[1..].iter_mut().zip([low & !high, high & !low, low & high, marked])
        {
            *total += plane.count_ones();
        }
        if others == 0 {
            let len = self.code_zero_rows.len() + zeros.count_ones() as usize;
            self.code_zero_rows.resize(len, bases[0]);
        } else {
            let offsets =
                ones_of(zeros as u64).chain(ones_of((zeros >> 64) as u64).map(|at| at + 64));
            self.code_zero_rows.extend(offsets.map(|offset| rows[offset]));
        }
        while self.code_zero_rows.len() >= self.block_rows {
            self.code_zero.push(&self.code_zero_rows[..self.block_rows], &[]);
            self.code_zero_rows.drain(..self.block_rows);
        }
    }

    /// Lines come first in the stream, which keeps them aligned when it is in memory.
    pub(super) fn finish(mut self) -> (DnaLayout, Vec<u8>) {
        self.code_zero.push(&self.code_zero_rows, &[]);
        let mut stream = self.lines;
        let layout = DnaLayout {
            bases: self.bases,
            superblock_shift: self.superblock_shift,
            superblocks: self.superblocks,
            lines: Section { start: 0, len: stream.len() },
            code_zero: self.code_zero.finish(&mut stream),
        };
        (layout, stream)
    }
}
