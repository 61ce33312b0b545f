//! LF for every row, decoded in bulk: the fast way to read most of the text of a segment that has no copy.

use std::ops::Range;

use rayon::prelude::*;

use super::alphabet::Symbol;
use super::extract::{Stepper, extract};
use super::index::Index;
use super::occ::OccLayout;
use super::occ::blocks::BlocksReader;
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::prefetch;

const BLOCKS_PER_TASK: usize = 256;

/// The first column is tabulated at every `1 << COLUMN_SHIFT`th row.
const COLUMN_SHIFT: u32 = 12;

/// LF as a table. It takes four bytes a row, and makes each step a single load from memory.
pub(crate) struct Inverse {
    lf: Buffer<u32>,
    first_column: Vec<Symbol>,
}

impl Inverse {
    /// Decodes the table. Returns `None` for the DNA form, where a step already costs only one cache line.
    pub(crate) fn new(index: &Index) -> Result<Option<Self>> {
        let OccLayout::Blocks(layout) = &index.layout.occ else { return Ok(None) };
        let block_rows = 1 << layout.shift();
        let mut lf = Buffer::zeroed(index.len() as usize)?;
        lf.par_chunks_mut(block_rows * BLOCKS_PER_TASK).enumerate().try_for_each(
            |(task, lf)| {
                let mut blocks = BlocksReader::new(layout, &index.occ);
                let (mut locals, mut next) = (vec![0; block_rows], Vec::new());
                for (number, lf) in (task * BLOCKS_PER_TASK..).zip(lf.chunks_mut(block_rows)) {
                    let block = blocks.block(number)?;
                    block.decode(&mut locals[..lf.len()]);
                    next.clear();
                    next.extend(block.checkpoints());
                    for (row, (lf, &local)) in
                        ((number * block_rows) as u32..).zip(lf.iter_mut().zip(&locals))
                    {
                        let (symbol, rank) = &mut next[usize::from(local)];
                        *lf = index.lf_from(row, *symbol, *rank);
                        *rank += 1;
                    }
                }
                Ok(())
            },
        )?;
        let rows = (0..index.len()).step_by(1 << COLUMN_SHIFT);
        let first_column = rows.map(|row| index.layout.c_table.first_symbol(row)).collect();
        Ok(Some(Inverse { lf, first_column }))
    }

    /// Appends the text of each of `ranges` to `out`. Separators come out as `FILLER`.
    pub(crate) fn extract(
        &self,
        index: &Index,
        ranges: &[Range<u32>],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        extract(
            index,
            &mut LfTable { index, lf: &self.lf, first_column: &self.first_column },
            ranges,
            out,
        )
    }
}

struct LfTable<'a> {
    index: &'a Index,
    lf: &'a [u32],
    first_column: &'a [Symbol],
}

impl Stepper for LfTable<'_> {
    #[inline(always)]
    fn step_back(&mut self, row: u32) -> Result<(u8, u32)> {
        let row = self.lf[row as usize];
        let mut symbol = self.first_column[(row >> COLUMN_SHIFT) as usize];
        while self.index.c(symbol + 1) <= row {
            symbol += 1;
        }
        Ok((self.index.byte(symbol), row))
    }

    #[inline(always)]
    fn prefetch(&self, row: u32) {
        prefetch(self.lf, row as usize);
    }
}
