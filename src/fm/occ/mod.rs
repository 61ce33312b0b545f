//! The Occ table, in whichever of its two forms an index has.

pub(crate) mod block;
pub(crate) mod block_encoder;
pub(crate) mod blocks;
pub(crate) mod dna;
pub(crate) mod dna_builder;
pub(crate) mod marks;

use serde::{Deserialize, Serialize};

use super::alphabet::Symbol;
use crate::Result;
use crate::storage::Stream;
use blocks::{BlocksBuilder, BlocksLayout, BlocksReader};
use dna::{DnaLayout, DnaReader};
use dna_builder::DnaBuilder;
use marks::MarkKind;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum OccLayout {
    Blocks(BlocksLayout),
    Dna(DnaLayout),
}

pub(super) enum OccBuilder {
    Blocks(BlocksBuilder),
    Dna(DnaBuilder),
}

impl OccBuilder {
    #[inline(always)]
    pub(super) fn push(&mut self, rows: &[Symbol], marks: &[u16]) {
        match self {
            OccBuilder::Blocks(blocks) => blocks.push(rows, marks),
            OccBuilder::Dna(dna) => dna.push(rows, marks),
        }
    }

    pub(super) fn finish(self) -> (OccLayout, Vec<u8>) {
        match self {
            OccBuilder::Blocks(blocks) => {
                let mut stream = Vec::new();
                (OccLayout::Blocks(blocks.finish(&mut stream)), stream)
            }
            OccBuilder::Dna(dna) => {
                let (layout, stream) = dna.finish();
                (OccLayout::Dna(layout), stream)
            }
        }
    }
}

pub(super) enum OccReader<'a> {
    Blocks(BlocksReader<'a>),
    Dna(DnaReader<'a>),
}

impl<'a> OccReader<'a> {
    #[inline]
    pub(super) fn new(layout: &'a OccLayout, stream: &'a Stream) -> Self {
        match layout {
            OccLayout::Blocks(layout) => OccReader::Blocks(BlocksReader::new(layout, stream)),
            OccLayout::Dna(layout) => OccReader::Dna(DnaReader::new(layout, stream)),
        }
    }

    /// Occ: how often `symbol` occurs in the BWT before `row`.
    pub(super) fn rank(&mut self, symbol: Symbol, row: u32) -> Result<u32> {
        match self {
            OccReader::Blocks(blocks) => blocks.rank(symbol, row),
            OccReader::Dna(dna) => dna.rank(symbol, row),
        }
    }

    /// Occ at both ends of `start..end`. If `symbol` is not in that range, the two numbers are
    /// equal but may not be the true Occ.
    #[inline(always)]
    pub(super) fn rank_range(
        &mut self,
        symbol: Symbol,
        start: u32,
        end: u32,
    ) -> Result<(u32, u32)> {
        match self {
            OccReader::Blocks(blocks) => blocks.rank_range(symbol, start, end),
            OccReader::Dna(dna) => dna.rank_range(symbol, start, end),
        }
    }

    /// The BWT's symbol in `row`, and its Occ there.
    #[inline(always)]
    pub(super) fn access(&mut self, row: u32) -> Result<(Symbol, u32)> {
        match self {
            OccReader::Blocks(blocks) => blocks.access(row),
            OccReader::Dna(dna) => dna.access(row),
        }
    }

    /// If the disk is slow, starts fetching the blocks of `rows`, which must ascend. Does nothing for the DNA form.
    pub(super) fn fetch_ahead(&mut self, rows: impl Iterator<Item = u32> + Clone) -> Result<()> {
        match self {
            OccReader::Blocks(blocks) => blocks.fetch_ahead(rows),
            OccReader::Dna(_) => Ok(()),
        }
    }

    /// If `row` is marked, its place among the marked rows. DNA has only regular marks.
    #[inline(always)]
    pub(super) fn mark(&mut self, row: u32, kind: MarkKind) -> Result<Option<u32>> {
        match self {
            OccReader::Blocks(blocks) => blocks.mark(row, kind),
            OccReader::Dna(dna) => dna.mark(row),
        }
    }

    /// Some number of rows from `row` on that are not marked. Regular marks are too dense for this to be worth asking.
    #[inline(always)]
    pub(super) fn unmarked_from(&mut self, row: u32, kind: MarkKind) -> Result<u32> {
        match self {
            OccReader::Blocks(blocks) if kind == MarkKind::Words => blocks.unmarked_from(row),
            _ => Ok(0),
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u32) {
        match self {
            OccReader::Blocks(blocks) => blocks.prefetch(row),
            OccReader::Dna(dna) => dna.prefetch(row),
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_with_marks(&self, row: u32) {
        match self {
            OccReader::Blocks(blocks) => blocks.prefetch_with_marks(row),
            OccReader::Dna(dna) => dna.prefetch(row),
        }
    }

    /// Prefetches the directory entry that a later `prefetch` of `row` has to read. For rows that are known well ahead.
    #[inline(always)]
    pub(super) fn prepare_prefetch(&self, row: u32) {
        if let OccReader::Blocks(blocks) = self {
            blocks.prepare_prefetch(row);
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_range(&self, start: u32, end: u32) {
        match self {
            OccReader::Blocks(blocks) => blocks.prefetch_pair(start, end),
            OccReader::Dna(dna) => {
                dna.prefetch(start);
                dna.prefetch(end);
            }
        }
    }
}
