//! Occ for pairs of bases, so that a search of DNA in memory takes two steps at one cache miss.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::index::Index;
use super::occ::OccLayout;
use super::occ::dna::{DnaLayout, DnaReader, NO_BASE};
use super::rows::Rows;
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::{dispatch, prefetch};
use crate::bits::planes::holding;
use crate::bits::word::{low_bits, plane_of};

const LINE_ROWS: usize = 64;

/// The rows in a group. A line's counts are relative to the start of its group, which leaves their
/// top bit free for [`MIXED`].
const GROUP_ROWS: usize = 1 << 15;

/// Set in the count of pair 0 if some row of the line is not preceded by two bases. Such a row is
/// stored as pair 0, and cannot be told from it.
const MIXED: u16 = 1 << 15;
const NO_PAIR: u8 = 16;

/// For 64 rows, the two bases before each as four planes, and each pair's count before them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PairLine {
    planes: [u64; 4],
    before: [u16; 16],
}

pub(super) struct Pairs {
    /// The two-bit code of each byte. A pair is four times its first base's code, plus its
    /// second's.
    codes: [u8; 256],
    lines: Buffer<PairLine>,
    /// For each group and each pair, the row that two steps of backward search reach from the group's first row.
    groups: Vec<[u32; 16]>,
}

impl Pairs {
    #[inline(always)]
    pub(super) fn reader(&self) -> PairReader<'_> {
        PairReader { codes: &self.codes, lines: &self.lines, groups: &self.groups }
    }
}

#[derive(Clone, Copy)]
pub(super) struct PairReader<'a> {
    codes: &'a [u8; 256],
    lines: &'a [PairLine],
    groups: &'a [[u32; 16]],
}

impl PairReader<'_> {
    /// Two steps of backward search at once, which put `bytes` in front of the string of `rows`.
    /// `None` if the table cannot answer, and the caller has to take single steps.
    #[inline(always)]
    pub(super) fn try_step(self, rows: Rows, bytes: [u8; 2]) -> Option<Rows> {
        let (first, second) =
            (self.codes[usize::from(bytes[0])], self.codes[usize::from(bytes[1])]);
        if (first | second) & NO_BASE != 0 {
            return None;
        }
        let pair = usize::from(4 * first + second) % 16;
        Some(Rows { start: self.follow(rows.start, pair)?, end: self.follow(rows.end, pair)? })
    }

    #[inline(always)]
    fn follow(self, row: u32, pair: usize) -> Option<u32> {
        let row = row as usize;
        let (line, group) = (self.lines.get(row / LINE_ROWS)?, self.groups.get(row / GROUP_ROWS)?);
        let within = (holding(line.planes, pair) & low_bits(row % LINE_ROWS)).count_ones();
        let before = line.before[pair];
        (before & MIXED == 0).then(|| group[pair] + u32::from(before) + within)
    }

    #[inline(always)]
    pub(super) fn prefetch(self, rows: Rows) {
        prefetch(self.lines, rows.start as usize / LINE_ROWS);
        prefetch(self.lines, rows.end as usize / LINE_ROWS);
    }
}

impl Index {
    /// The size of the table that [`Index::add_pairs`] makes.
    pub(crate) fn pair_bytes(&self) -> usize {
        let rows = self.len() as usize;
        let lines = (rows / LINE_ROWS + 1) * size_of::<PairLine>();
        usize::from(self.is_dna()) * (lines + (rows / GROUP_ROWS + 1) * size_of::<[u32; 16]>())
    }

    pub(crate) fn has_pairs(&self) -> bool {
        self.pairs.is_some()
    }

    /// Adds the table of pairs, if the index has the DNA form.
    pub(crate) fn add_pairs(&mut self) -> Result<()> {
        let OccLayout::Dna(layout) = &self.layout.occ else { return Ok(()) };
        let mut lines = Buffer::zeroed(self.len() as usize / LINE_ROWS + 1)?;
        let groups =
            lines.par_chunks_mut(GROUP_ROWS / LINE_ROWS).enumerate().map(|(group, lines)| {
                dispatch(
                    #[inline(always)]
                    || self.fill_group(layout, (group * GROUP_ROWS) as u32, lines),
                )
            });
        let groups = groups.collect::<Result<_>>()?;
        self.pairs = Some(Arc::new(Pairs {
            codes: layout.codes_of_bytes(&self.layout.c_table),
            lines,
            groups,
        }));
        Ok(())
    }

    /// Fills the lines of one group. LF takes the group's rows that hold one base to consecutive
    /// rows, and the BWT there holds the base before it, which completes each pair.
    #[inline(always)]
    fn fill_group(
        &self,
        layout: &DnaLayout,
        first: u32,
        lines: &mut [PairLine],
    ) -> Result<[u32; 16]> {
        let end = self.len().min(first + GROUP_ROWS as u32);
        let (mut dna, mut targets) = (DnaReader::new(layout, &self.occ), [0; 16]);
        let (mut earlier, mut next) = (Vec::new(), [0; 4]);
        for (second, &base) in layout.bases.iter().enumerate() {
            let (from, to) =
                (self.c(base) + dna.rank(base, first)?, self.c(base) + dna.rank(base, end)?);
            next[second] = earlier.len();
            dna.decode(from..to, &mut earlier)?;
            for (code, &base) in layout.bases.iter().enumerate() {
                targets[4 * code + second] = self.c(base) + dna.rank(base, from)?;
            }
        }
        let mut pairs = Vec::new();
        dna.decode(first..end, &mut pairs)?;
        pairs.resize(lines.len() * LINE_ROWS, NO_BASE);
        for code in &mut pairs {
            if *code == NO_BASE {
                *code = NO_PAIR;
                continue;
            }
            let at = &mut next[usize::from(*code) % 4];
            *code = if earlier[*at] == NO_BASE { NO_PAIR } else { 4 * earlier[*at] + *code };
            *at += 1;
        }
        let mut counts = [0; 16];
        for (line, pairs) in lines.iter_mut().zip(pairs.as_chunks().0) {
            let others = plane_of(pairs, NO_PAIR.ilog2() as usize);
            *line = PairLine {
                planes: std::array::from_fn(|bit| plane_of(pairs, bit)),
                before: counts,
            };
            line.before[0] |= if others == 0 { 0 } else { MIXED };
            for (pair, count) in counts.iter_mut().enumerate() {
                *count += (holding(line.planes, pair) & !others).count_ones() as u16;
            }
        }
        Ok(targets)
    }
}
