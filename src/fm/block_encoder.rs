//! Writes one block of the BWT in whichever form is smaller. `block.rs` reads it.

use std::cmp::Reverse;

use super::alphabet::Symbol;
use super::block::{NINTH_BIT, RUNS_SHIFT, STRIPE, WIDTH_SHIFT};
use crate::bits::packed::width_of;
use crate::bits::planes::Planes;
use crate::bits::runs::Runs;

/// What a level costs beyond its planes: its header, and a little for the time to visit it.
const LEVEL_BYTES: usize = 4;

/// Encodes consecutive blocks, and keeps the running counts that their checkpoints need.
pub(super) struct BlockEncoder {
    /// For each symbol, its occurrences in the blocks so far.
    pub totals: Vec<u32>,
    /// The last block's symbols with their counts, most frequent first.
    pub present: Vec<(Symbol, usize)>,
    marks_before: u32,
    stripes: usize,
    locals: Vec<u16>,
    codes: Vec<u8>,
    runs: Vec<u8>,
}

impl BlockEncoder {
    pub(super) fn new(symbols: usize, block_rows: usize) -> Self {
        BlockEncoder {
            totals: vec![0; symbols],
            present: Vec::new(),
            marks_before: 0,
            stripes: block_rows.div_ceil(STRIPE),
            locals: Vec::new(),
            codes: Vec::new(),
            runs: Vec::new(),
        }
    }

    /// Appends the block with these `rows`. `marks` are the offsets of the sampled ones, ascending.
    pub(super) fn encode(&mut self, rows: &[Symbol], marks: &[u16], out: &mut Vec<u8>) {
        self.number_symbols(rows);
        let (widths, plane_bytes) = best_widths(&self.present);
        let length_bits = self.pack_runs(plane_bytes).unwrap_or(0);

        let start = out.len();
        out.extend(((self.present.len() | length_bits << RUNS_SHIFT) as u16).to_le_bytes());
        out.extend([0, 0]);
        out.extend(self.present.iter().map(|&(symbol, _)| symbol as u8));
        for &(symbol, count) in &self.present {
            let total = &mut self.totals[usize::from(symbol)];
            out.extend((*total | if symbol > 255 { NINTH_BIT } else { 0 }).to_le_bytes());
            *total += count as u32;
        }
        if length_bits == 0 {
            self.write_levels(&widths, out);
        } else {
            out.extend_from_slice(&self.runs);
        }
        let marks_offset = (out.len() - start) as u16;
        out[start + 2..start + 4].copy_from_slice(&marks_offset.to_le_bytes());
        self.write_marks(marks, out);
    }

    /// Fills `present`, and `locals` with each row's place in it.
    fn number_symbols(&mut self, rows: &[Symbol]) {
        // Two tables, so that a run of one symbol does not wait on one counter.
        let mut counts = [[0u16; 512]; 2];
        for (at, &symbol) in rows.iter().enumerate() {
            counts[at % 2][usize::from(symbol) % 512] += 1;
        }
        let all =
            (0..self.totals.len()).map(|s| (s as Symbol, usize::from(counts[0][s] + counts[1][s])));
        self.present.clear();
        self.present.extend(all.filter(|&(_, count)| count > 0));
        self.present.sort_unstable_by_key(|&(symbol, count)| (Reverse(count), symbol));
        let local_of = &mut counts[0];
        for (local, &(symbol, _)) in self.present.iter().enumerate() {
            local_of[usize::from(symbol)] = local as u16;
        }
        self.locals.clear();
        self.locals.extend(rows.iter().map(|&symbol| local_of[usize::from(symbol) % 512]));
    }

    /// Fills `runs` and gives their length bits, unless they would take `limit` bytes or more.
    fn pack_runs(&mut self, limit: usize) -> Option<usize> {
        if !(2..=128).contains(&self.present.len()) {
            return None;
        }
        let changes = self.locals.iter().zip(&self.locals[1..]).filter(|(a, b)| a != b).count();
        if changes >= limit {
            return None;
        }
        let length_bits = 8 - width_of(self.present.len() as u32 - 1);
        self.runs.clear();
        for run in self.locals.chunk_by(|a, b| a == b) {
            Runs::pack(usize::from(run[0]), run.len(), length_bits, &mut self.runs);
        }
        (self.runs.len() < limit).then_some(length_bits)
    }

    fn write_levels(&mut self, widths: &[usize], out: &mut Vec<u8>) {
        for (level, &width) in widths.iter().enumerate() {
            let stride = self.locals.len().div_ceil(8);
            let last_code = (1u16 << width) - 1;
            self.codes.clear();
            self.codes.extend(self.locals.iter().map(|&local| local.min(last_code) as u8));
            self.codes.resize(stride * 8, 0);
            out.extend(((stride | width << WIDTH_SHIFT) as u16).to_le_bytes());
            Planes::pack(&self.codes, width, out);
            if level + 1 < widths.len() {
                let mut kept = 0;
                for at in 0..self.locals.len() {
                    let local = self.locals[at];
                    self.locals[kept] = local.wrapping_sub(last_code);
                    kept += usize::from(local >= last_code);
                }
                self.locals.truncate(kept);
            }
        }
    }

    fn write_marks(&mut self, marks: &[u16], out: &mut Vec<u8>) {
        out.extend(self.marks_before.to_le_bytes());
        for stripe in 1..=self.stripes {
            let end = marks.partition_point(|&mark| usize::from(mark) < stripe * STRIPE);
            out.extend((end as u16).to_le_bytes());
        }
        out.extend(marks.iter().map(|&mark| mark as u8));
        self.marks_before += marks.len() as u32;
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
