//! Writes one block of the BWT in whichever form is smaller. `block.rs` reads it.

use std::cmp::Reverse;

use super::block::{NINTH_BIT, RUNS_SHIFT, SPARED_SHIFT, WIDTH_SHIFT};
use super::marks::MarkKind;
use crate::bits::cpu::dispatch;
use crate::bits::packed::width_of;
use crate::bits::planes::Planes;
use crate::bits::runs::Runs;
use crate::bits::word::{ones_of, plane_of};
use crate::fm::alphabet::Symbol;

/// What a level costs beyond its planes: its header, and a little for the time to visit it.
const LEVEL_BYTES: usize = 4;

/// A power of two above any symbol, so that a table of this length needs no bounds check.
const TABLE_SYMBOLS: usize = 512;

/// Encodes consecutive blocks, and keeps the running counts that their checkpoints need.
pub(super) struct BlockEncoder {
    /// For each symbol, its occurrences in the blocks so far.
    pub totals: Vec<u32>,
    /// The last block's symbols with their counts, most frequent first.
    pub present: Vec<(Symbol, usize)>,
    marks_before: u32,
    mark_kind: MarkKind,
    block_rows: usize,
    /// The offset at which each run of the current block ends.
    run_ends: Vec<u16>,
    local_of: Box<[u16; TABLE_SYMBOLS]>,
    locals: Vec<u16>,
    codes: Vec<u8>,
    runs: Vec<u8>,
}

impl BlockEncoder {
    pub(super) fn new(symbols: usize, block_rows: usize, mark_kind: MarkKind) -> Self {
        BlockEncoder {
            totals: vec![0; symbols],
            present: Vec::new(),
            marks_before: 0,
            mark_kind,
            block_rows,
            run_ends: Vec::new(),
            local_of: Box::new([0; TABLE_SYMBOLS]),
            locals: Vec::new(),
            codes: Vec::new(),
            runs: Vec::new(),
        }
    }

    /// Appends the block with these `rows`. `marks` are the offsets of the sampled ones, ascending.
    pub(super) fn encode(&mut self, rows: &[Symbol], marks: &[u16], out: &mut Vec<u8>) {
        dispatch(
            #[inline(always)]
            || self.write_block(rows, marks, out),
        );
    }

    #[inline(always)]
    fn write_block(&mut self, rows: &[Symbol], marks: &[u16], out: &mut Vec<u8>) {
        self.find_runs(rows);
        self.number_symbols(rows);
        let (widths, plane_bytes) = best_widths(&self.present);
        let length_bits = self.pack_runs(rows, plane_bytes).unwrap_or(0);

        let checkpoint = |totals: &[u32], symbol: Symbol| {
            totals[usize::from(symbol)] | if symbol > 255 { NINTH_BIT } else { 0 }
        };
        let used_bits = self.present.iter().fold(1, |all, it| all | checkpoint(&self.totals, it.0));
        let (start, spared) = (out.len(), used_bits.leading_zeros() as usize / 8);
        let head = self.present.len() | spared << SPARED_SHIFT | length_bits << RUNS_SHIFT;
        out.extend((head as u16).to_le_bytes());
        out.extend([0, 0]);
        out.extend(self.present.iter().map(|&(symbol, _)| symbol as u8));
        for &(symbol, count) in &self.present {
            out.extend(checkpoint(&self.totals, symbol).to_le_bytes());
            out.truncate(out.len() - spared);
            self.totals[usize::from(symbol)] += count as u32;
        }
        if length_bits == 0 {
            self.write_levels(rows, &widths, out);
        } else {
            out.extend_from_slice(&self.runs);
        }
        let marks_offset = (out.len() - start) as u16;
        out[start + 2..start + 4].copy_from_slice(&marks_offset.to_le_bytes());
        self.mark_kind.write(marks, self.marks_before, self.block_rows, out);
        self.marks_before += marks.len() as u32;
    }

    #[inline(always)]
    fn find_runs(&mut self, rows: &[Symbol]) {
        self.run_ends.clear();
        let Some(later) = rows.get(1..) else { return };
        for (number, (rows, later)) in rows.chunks(64).zip(later.chunks(64)).enumerate() {
            let mut changes = [0; 64];
            for (change, (symbol, next)) in changes.iter_mut().zip(rows.iter().zip(later)) {
                *change = u8::from(symbol != next);
            }
            let ends = ones_of(plane_of(&changes, 0)).map(|at| (64 * number + at + 1) as u16);
            self.run_ends.extend(ends);
        }
        self.run_ends.push(rows.len() as u16);
    }

    /// Fills `present`, and `local_of` with each symbol's place in it.
    #[inline(always)]
    fn number_symbols(&mut self, rows: &[Symbol]) {
        let mut counts = [0u16; TABLE_SYMBOLS];
        for_each_run(rows, &self.run_ends, |symbol, length| counts[symbol] += length as u16);
        let all = (0..self.totals.len()).map(|at| (at as Symbol, usize::from(counts[at])));
        self.present.clear();
        self.present.extend(all.filter(|&(_, count)| count > 0));
        self.present.sort_unstable_by_key(|&(symbol, count)| (Reverse(count), symbol));
        for (local, &(symbol, _)) in self.present.iter().enumerate() {
            self.local_of[usize::from(symbol)] = local as u16;
        }
    }

    /// Run-length encodes the block into `self.runs`, and returns the number of bits in a run's length. `None` if the
    /// block has too few or too many symbols for runs, or they would take `limit` bytes or more.
    #[inline(always)]
    fn pack_runs(&mut self, rows: &[Symbol], limit: usize) -> Option<usize> {
        if !(2..=128).contains(&self.present.len()) || self.run_ends.len() >= limit {
            return None;
        }
        let length_bits = 8 - width_of(self.present.len() as u32 - 1);
        self.runs.clear();
        for_each_run(rows, &self.run_ends, |symbol, length| {
            Runs::pack(usize::from(self.local_of[symbol]), length, length_bits, &mut self.runs);
        });
        (self.runs.len() < limit).then_some(length_bits)
    }

    #[inline(always)]
    fn write_levels(&mut self, rows: &[Symbol], widths: &[usize], out: &mut Vec<u8>) {
        let local_of = &*self.local_of;
        self.locals.clear();
        self.locals
            .extend(rows.iter().map(|&symbol| local_of[usize::from(symbol) % TABLE_SYMBOLS]));
        for (level, &width) in widths.iter().enumerate() {
            let locals = &mut self.locals[..];
            let (stride, last_code) = (locals.len().div_ceil(8), (1u16 << width) - 1);
            self.codes.clear();
            self.codes.resize(locals.len().next_multiple_of(64), 0);
            for (code, &local) in self.codes.iter_mut().zip(&*locals) {
                *code = local.min(last_code) as u8;
            }
            out.extend(((stride | width << WIDTH_SHIFT) as u16).to_le_bytes());
            Planes::pack(&self.codes, width, stride, out);
            if level + 1 < widths.len() {
                let mut kept = 0;
                for (number, codes) in self.codes.as_chunks().0.iter().enumerate() {
                    let escaped = (0..width).fold(u64::MAX, |all, bit| all & plane_of(codes, bit));
                    for at in ones_of(escaped) {
                        locals[kept] = locals[64 * number + at] - last_code;
                        kept += 1;
                    }
                }
                self.locals.truncate(kept);
            }
        }
    }
}

/// Gives `visit` the symbol and the length of each run.
#[inline(always)]
fn for_each_run(rows: &[Symbol], ends: &[u16], mut visit: impl FnMut(usize, usize)) {
    let mut start = 0;
    for &end in ends {
        visit(usize::from(rows[start]) % TABLE_SYMBOLS, usize::from(end) - start);
        start = usize::from(end);
    }
}

/// The width of each level in the smallest encoding of these symbols, and its size in bytes.
fn best_widths(present: &[(Symbol, usize)]) -> (Vec<usize>, usize) {
    // `best[i]` is the size and first width for the rows that hold symbol `i` or a rarer one.
    let mut best = vec![(0, 0); present.len().max(1)];
    let mut rows = 0;
    for first in (0..present.len()).rev() {
        rows += present[first].1;
        let needed = width_of((present.len() - first - 1) as u32);
        let size = |width: usize| {
            let rarer = if width < needed { best[first + (1 << width) - 1].0 } else { 0 };
            (LEVEL_BYTES + width * rows.div_ceil(8) + rarer, width)
        };
        best[first] = (needed.min(1)..=needed.min(8)).map(size).min().unwrap_or_default();
    }
    let (mut widths, mut first) = (Vec::new(), 0);
    while first < present.len() {
        let width = best[first].1;
        widths.push(width);
        if present.len() - first <= 1 << width {
            break;
        }
        first += (1 << width) - 1;
    }
    (widths, best[0].0)
}
