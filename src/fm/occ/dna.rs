//! Occ for texts made mostly of four symbols: one cache line for each rank.
//!
//! A line holds 128 rows as two bit planes, their marks, and its checkpoints. Every other symbol
//! (N, the separator) shares code 0 with the first base. The rows of code 0 are held again in
//! general blocks, which are read only for a line that is flagged as mixed.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::blocks::{BlocksLayout, BlocksReader};
use crate::Result;
use crate::bits::cpu::{dispatch, prefetch};
use crate::bits::planes::Planes;
use crate::bits::word::{u32_at, u128_at};
use crate::fm::alphabet::{CTable, Symbol};
use crate::fm::rows::Rows;
use crate::storage::{Section, Stream, StreamReader};

pub(crate) const LINE_ROWS: usize = 128;
pub(super) const LINE_BYTES: usize = 64;

/// A line's five counts, of the four bases and the marks, take three bytes each.
const COUNTS_AT: usize = 48;
const MARKS: usize = 4;
const MIXED_AT: usize = 63;
pub(crate) const MAX_SUPERBLOCK_SHIFT: u8 = 24;

/// The code that decoding gives to any symbol that is not one of the four bases.
pub(crate) const NO_BASE: u8 = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DnaLayout {
    pub bases: [Symbol; 4],
    pub superblock_shift: u8,
    /// For each superblock, the counts of the four bases and the marks before it. A line's counts are relative to
    /// these.
    pub superblocks: Vec<[u32; 5]>,
    pub lines: Section,
    pub code_zero: BlocksLayout,
}

impl DnaLayout {
    pub(crate) fn codes_of_bytes(&self, c_table: &CTable) -> [u8; 256] {
        let mut codes = [NO_BASE; 256];
        for (code, &base) in (0..).zip(&self.bases) {
            codes[usize::from(c_table.bytes[usize::from(base)])] = code;
        }
        codes
    }
}

/// The two-bit code of `symbol`, and whether it is a base.
#[inline(always)]
fn code_of(bases: &[Symbol; 4], symbol: Symbol) -> (usize, bool) {
    let is = |code: usize| usize::from(bases[code] == symbol);
    let code = is(1) + 2 * is(2) + 3 * is(3);
    (code, bases[code % 4] == symbol)
}

/// For each offset in a line, a mask of the bits below it. Loading a mask is faster than a 128-bit shift.
static ROWS_BEFORE: [u128; LINE_ROWS] = {
    let (mut masks, mut offset) = ([0; LINE_ROWS], 0);
    while offset < LINE_ROWS {
        masks[offset] = (1 << offset) - 1;
        offset += 1;
    }
    masks
};

/// The line that holds one row.
#[derive(Clone, Copy)]
struct DnaLine<'a> {
    bytes: &'a [u8],
    superblock: &'a [u32; 5],
    offset: u32,
}

impl DnaLine<'_> {
    #[inline(always)]
    fn is_mixed(self) -> bool {
        self.bytes[MIXED_AT] != 0
    }

    #[inline(always)]
    fn bit(self, plane: usize) -> usize {
        usize::from(self.bytes[16 * plane + self.offset as usize / 8] >> (self.offset % 8) & 1)
    }

    #[inline(always)]
    fn checkpoint(self, counter: usize) -> u32 {
        self.superblock[counter] + (u32_at(self.bytes, COUNTS_AT + 3 * counter) & 0xff_ffff)
    }

    #[inline(always)]
    fn ones_before(self, plane: u128) -> u32 {
        (plane & ROWS_BEFORE[self.offset as usize % LINE_ROWS]).count_ones()
    }

    /// Occ of the base with `code`. In a mixed line, code 0 cannot be answered this way.
    #[inline(always)]
    fn rank(self, code: usize) -> u32 {
        let flip = |bit: usize| ((bit as i64 & 1) - 1) as u128;
        let equal =
            (u128_at(self.bytes, 0) ^ flip(code)) & (u128_at(self.bytes, 16) ^ flip(code >> 1));
        self.checkpoint(code % 4) + self.ones_before(equal)
    }

    /// How many rows before `row` have code 0, which is the row's number in the `code_zero` blocks.
    #[inline(always)]
    fn code_zero_row(self, row: u32) -> u32 {
        row - self.rank(1) - self.rank(2) - self.rank(3)
    }
}

pub(crate) struct DnaReader<'a> {
    layout: &'a DnaLayout,
    lines: StreamReader<'a>,
    code_zero: BlocksReader<'a>,
}

impl<'a> DnaReader<'a> {
    #[inline]
    pub(crate) fn new(layout: &'a DnaLayout, stream: &'a Stream) -> Self {
        let code_zero = BlocksReader::new(&layout.code_zero, stream);
        DnaReader { layout, lines: stream.reader(layout.lines), code_zero }
    }

    pub(crate) fn in_memory(&self, c_table: &CTable) -> Option<DnaInMemory<'a>> {
        (!self.lines.resident().is_empty()).then(|| DnaInMemory {
            lines: self.lines.resident().as_chunks().0,
            superblocks: &self.layout.superblocks,
            superblock_shift: self.layout.superblock_shift,
            codes: self.layout.codes_of_bytes(c_table),
            smaller: self.layout.bases.map(|base| c_table.smaller[usize::from(base)]),
        })
    }

    #[inline(always)]
    fn line(&mut self, row: u32) -> Result<DnaLine<'_>> {
        Ok(DnaLine {
            bytes: self.lines.read(row as usize / LINE_ROWS * LINE_BYTES, LINE_BYTES)?,
            superblock: &self.layout.superblocks[row as usize >> self.layout.superblock_shift],
            offset: row % LINE_ROWS as u32,
        })
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u32) {
        self.lines.prefetch(row as usize / LINE_ROWS * LINE_BYTES);
    }

    #[inline(always)]
    pub(crate) fn rank(&mut self, symbol: Symbol, row: u32) -> Result<u32> {
        let (code, is_base) = code_of(&self.layout.bases, symbol);
        let line = self.line(row)?;
        if is_base & !(line.is_mixed() & (code == 0)) {
            return Ok(line.rank(code));
        }
        self.rank_in_code_zero(symbol, row)
    }

    #[inline(always)]
    pub(super) fn rank_range(
        &mut self,
        symbol: Symbol,
        start: u32,
        end: u32,
    ) -> Result<(u32, u32)> {
        if (start ^ end) < LINE_ROWS as u32 {
            let (code, is_base) = code_of(&self.layout.bases, symbol);
            let line = self.line(start)?;
            if is_base & !(line.is_mixed() & (code == 0)) {
                return Ok((
                    line.rank(code),
                    DnaLine { offset: end % LINE_ROWS as u32, ..line }.rank(code),
                ));
            }
        }
        Ok((self.rank(symbol, start)?, self.rank(symbol, end)?))
    }

    #[inline(never)]
    fn rank_in_code_zero(&mut self, symbol: Symbol, row: u32) -> Result<u32> {
        dispatch(
            #[inline(always)]
            || {
                let row = self.line(row)?.code_zero_row(row);
                self.code_zero.rank(symbol, row)
            },
        )
    }

    #[inline(always)]
    pub(super) fn access(&mut self, row: u32) -> Result<(Symbol, u32)> {
        let bases = &self.layout.bases;
        let line = self.line(row)?;
        let code = line.bit(0) | line.bit(1) << 1;
        if line.is_mixed() & (code == 0) {
            let row = line.code_zero_row(row);
            return self.code_zero.access(row);
        }
        Ok((bases[code], line.rank(code)))
    }

    /// Appends the code of each of `rows`, or [`NO_BASE`].
    #[inline(always)]
    pub(crate) fn decode(&mut self, rows: Range<u32>, out: &mut Vec<u8>) -> Result<()> {
        let (mut row, first_base) = (rows.start, self.layout.bases[0]);
        while row < rows.end {
            let (line, mut codes) = (self.line(row)?, [0; LINE_ROWS]);
            Planes { bytes: line.bytes, width: 2, stride: LINE_ROWS / 8 }.unpack(&mut codes);
            let end = rows.end.min(row - line.offset + LINE_ROWS as u32);
            let codes = &mut codes[line.offset as usize..][..(end - row) as usize];
            if line.is_mixed() {
                // If the first base does not occur here, as in a run of N, the rows of code 0 need not be looked up one
                // by one.
                let has_base = self.rank(first_base, row)? < self.rank(first_base, end)?;
                for (row, code) in (row..).zip(&mut *codes).filter(|(_, code)| **code == 0) {
                    *code = if has_base && self.access(row)?.0 == first_base { 0 } else { NO_BASE };
                }
            }
            out.extend_from_slice(codes);
            row = end;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, row: u32) -> Result<Option<u32>> {
        let line = self.line(row)?;
        if line.bit(2) == 0 {
            return Ok(None);
        }
        Ok(Some(line.checkpoint(MARKS) + line.ones_before(u128_at(line.bytes, 32))))
    }
}

/// A view of resident DNA lines, for taking the common step of backward search with no unpredictable branch.
pub(crate) struct DnaInMemory<'a> {
    lines: &'a [[u8; LINE_BYTES]],
    superblocks: &'a [[u32; 5]],
    superblock_shift: u8,
    /// The two-bit code of each byte, or `NO_BASE`. `smaller` has the C value of each code.
    codes: [u8; 256],
    smaller: [u32; 4],
}

impl DnaInMemory<'_> {
    /// One step of backward search. `None` if `byte` is not a base, or if the step needs the `code_zero` blocks; the
    /// caller then takes the general step.
    #[inline(always)]
    pub(crate) fn try_step(&self, rows: Rows, byte: u8) -> Option<Rows> {
        let code = usize::from(self.codes[usize::from(byte)]);
        let smaller = *self.smaller.get(code)?;
        let (start, end) = (self.line(rows.start)?, self.line(rows.end)?);
        if (start.is_mixed() || end.is_mixed()) && code == 0 {
            return None;
        }
        Some(Rows { start: smaller + start.rank(code), end: smaller + end.rank(code) })
    }

    #[inline(always)]
    fn line(&self, row: u32) -> Option<DnaLine<'_>> {
        Some(DnaLine {
            bytes: self.lines.get(row as usize / LINE_ROWS)?,
            superblock: self.superblocks.get(row as usize >> self.superblock_shift)?,
            offset: row % LINE_ROWS as u32,
        })
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, rows: Rows) {
        prefetch(self.lines, rows.start as usize / LINE_ROWS);
        prefetch(self.lines, rows.end as usize / LINE_ROWS);
    }
}
