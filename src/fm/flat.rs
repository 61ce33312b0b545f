//! A flat Occ for a small alphabet, such as that of proteins, so that a step of a search in memory is one cache miss.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::alphabet::{SEPARATOR, Symbol};
use super::index::Index;
use super::occ::OccLayout;
use super::occ::blocks::{BlocksLayout, BlocksReader};
use super::rows::Rows;
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::{dispatch, prefetch};
use crate::bits::word::plane_of;

const LINE_ROWS: usize = 32;
const PLANES: usize = 5;

/// The most frequent symbols get a code each: as many as fill a cache line with their counts.
const CODES: usize = 22;
const NO_CODE: u8 = (1 << PLANES) - 1;

/// The rows in a group. A line's counts are relative to the start of its group.
const GROUP_ROWS: usize = 1 << 16;

/// An index with larger blocks was asked to be small, so it gets no table of twice its text's size.
const LARGEST_BLOCK_SHIFT: u8 = 10;

/// The table is made only if at most one byte in this many has no code.
const RAREST_WITHOUT_CODE: u32 = 100;

/// The codes of 32 rows as planes, and each code's count before them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FlatLine {
    planes: [u32; PLANES],
    before: [u16; CODES],
}

impl FlatLine {
    /// A bit for each row that has `code`.
    #[inline(always)]
    fn holding(&self, code: usize) -> u32 {
        let of = |plane: usize| self.planes[plane] ^ (code as u32 >> plane & 1).wrapping_sub(1);
        of(0) & of(1) & of(2) & of(3) & of(4)
    }
}

pub(super) struct Flat {
    /// The code of each byte.
    codes: [u8; 256],
    lines: Buffer<FlatLine>,
    /// For each group and each code, the row that a step of backward search reaches from the group's first row.
    groups: Vec<[u32; CODES]>,
}

impl Flat {
    #[inline(always)]
    pub(super) fn reader(&self) -> FlatReader<'_> {
        FlatReader { codes: &self.codes, lines: &self.lines, groups: &self.groups }
    }
}

#[derive(Clone, Copy)]
pub(super) struct FlatReader<'a> {
    codes: &'a [u8; 256],
    lines: &'a [FlatLine],
    groups: &'a [[u32; CODES]],
}

impl FlatReader<'_> {
    /// One step of backward search. `None` if `byte` has no code, and the caller has to ask the blocks.
    #[inline(always)]
    pub(super) fn try_step(self, rows: Rows, byte: u8) -> Option<Rows> {
        let code = usize::from(self.codes[usize::from(byte)]);
        Some(Rows { start: self.follow(rows.start, code)?, end: self.follow(rows.end, code)? })
    }

    #[inline(always)]
    fn follow(self, row: u32, code: usize) -> Option<u32> {
        let row = row as usize;
        let (line, group) = (self.lines.get(row / LINE_ROWS)?, self.groups.get(row / GROUP_ROWS)?);
        let within = (line.holding(code) & ((1 << (row % LINE_ROWS)) - 1)).count_ones();
        Some(group.get(code)? + u32::from(*line.before.get(code)?) + within)
    }

    #[inline(always)]
    pub(super) fn prefetch(self, rows: Rows) {
        prefetch(self.lines, rows.start as usize / LINE_ROWS);
        prefetch(self.lines, rows.end as usize / LINE_ROWS);
    }
}

impl Index {
    /// The blocks that a flat table would stand in for, and the symbols that it would have codes for.
    fn flat_shape(&self) -> Option<(&BlocksLayout, &[Symbol])> {
        let OccLayout::Blocks(layout) = &self.layout.occ else { return None };
        let (coded, others) = self.by_frequency().split_at(self.by_frequency().len().min(CODES));
        let others: u32 = others.iter().map(|&symbol| self.layout.c_table.count(symbol)).sum();
        (layout.shift() <= LARGEST_BLOCK_SHIFT && others <= self.len() / RAREST_WITHOUT_CODE)
            .then_some((layout, coded))
    }

    /// The size of the table that [`Index::add_flat`] makes.
    pub(crate) fn flat_bytes(&self) -> usize {
        let rows = self.len() as usize;
        let lines = (rows / LINE_ROWS + 1) * size_of::<FlatLine>();
        let groups = (rows / GROUP_ROWS + 1) * size_of::<[u32; CODES]>();
        self.flat_shape().map_or(0, |_| lines + groups)
    }

    pub(crate) fn has_flat(&self) -> bool {
        self.flat.is_some()
    }

    /// Adds the flat table, if the text suits it.
    pub(crate) fn add_flat(&mut self) -> Result<()> {
        let Some((layout, coded)) = self.flat_shape() else { return Ok(()) };
        let mut lines = Buffer::zeroed(self.len() as usize / LINE_ROWS + 1)?;
        let groups =
            lines.par_chunks_mut(GROUP_ROWS / LINE_ROWS).enumerate().map(|(group, lines)| {
                dispatch(
                    #[inline(always)]
                    || self.fill_flat_group(layout, coded, group * GROUP_ROWS, lines),
                )
            });
        let (groups, mut codes) = (groups.collect::<Result<_>>()?, [NO_CODE; 256]);
        // No byte of a pattern may stand for the separator.
        for (code, &symbol) in (0..).zip(coded).filter(|(_, symbol)| **symbol != SEPARATOR) {
            codes[usize::from(self.byte(symbol))] = code;
        }
        self.flat = Some(Arc::new(Flat { codes, lines, groups }));
        Ok(())
    }

    /// Fills the `lines` of the group that starts at row `first`, and gives the group's entry.
    #[inline(always)]
    fn fill_flat_group(
        &self,
        layout: &BlocksLayout,
        coded: &[Symbol],
        first: usize,
        lines: &mut [FlatLine],
    ) -> Result<[u32; CODES]> {
        let (mut blocks, block_rows) = (BlocksReader::new(layout, &self.occ), 1 << layout.shift());
        let (end, mut targets) = ((self.len() as usize).min(first + GROUP_ROWS), [0; CODES]);
        for (target, &symbol) in targets.iter_mut().zip(coded) {
            *target = self.c(symbol) + blocks.rank(symbol, first as u32)?;
        }
        let (mut codes, mut locals) = (Vec::with_capacity(GROUP_ROWS), vec![0; block_rows]);
        for start in (first..end).step_by(block_rows) {
            let (block, locals) =
                (blocks.block(start / block_rows)?, &mut locals[..block_rows.min(end - start)]);
            block.decode(locals);
            let code_of = Vec::from_iter(block.checkpoints().map(|(symbol, _)| {
                coded.iter().position(|&it| it == symbol).map_or(NO_CODE, |code| code as u8)
            }));
            codes.extend(locals.iter().map(|&local| code_of[usize::from(local)]));
        }
        codes.resize((lines.len() * LINE_ROWS).next_multiple_of(64), NO_CODE);
        let mut before = [0u16; CODES];
        for (two_lines, codes) in lines.chunks_mut(2).zip(codes.as_chunks().0) {
            let planes: [u64; PLANES] = std::array::from_fn(|bit| plane_of(codes, bit));
            for (half, line) in two_lines.iter_mut().enumerate() {
                *line = FlatLine { planes: planes.map(|it| (it >> (32 * half)) as u32), before };
                for (code, count) in before.iter_mut().enumerate() {
                    // Only the count after a group's last line can wrap, and that is not kept.
                    *count = count.wrapping_add(line.holding(code).count_ones() as u16);
                }
            }
        }
        Ok(targets)
    }
}
