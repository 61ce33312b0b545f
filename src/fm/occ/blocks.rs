//! Occ for any alphabet: a directory of checkpointed blocks, under superblocks with full counts.

use serde::{Deserialize, Serialize};

use super::block::Block;
use super::block_encoder::BlockEncoder;
use super::marks::{MarkKind, next_in_runs};
use crate::bits::buffer::roomy_vec;
use crate::bits::word::{SLACK, ones_of, u32_at, u64_at};
use crate::fm::alphabet::Symbol;
use crate::storage::{Section, Stream, StreamReader};
use crate::{Error, Result};

/// A superblock has one bit of a `u64` for each of its groups of blocks.
const GROUPS_PER_SUPERBLOCK: usize = 64;

/// Blocks are grouped, up to four together, until a group has this many rows. Superblocks would otherwise be a tenth of
/// Occ.
const GROUP_ROWS_SHIFT: u8 = 12;
const LARGEST_GROUP_SHIFT: u8 = 2;

/// A superblock has an entry for each symbol: the symbol's count up to the superblock's end (`u32`), and a bit for each
/// group that holds it (`u64`).
const SUPERBLOCK_ENTRY_BYTES: usize = 12;

/// Cache lines that are prefetched together.
const LINES_AT_A_TIME: usize = 4;

/// The most cache lines of one block that are prefetched. Further lines are unlikely to repay the cost.
const MOST_PREFETCHED_LINES: usize = 12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BlocksLayout {
    /// The block shift, and above its four bits the group shift, which is 0 in formats 1 and 2.
    shifts: u8,
    symbols: usize,
    pub blocks: Section,
    pub directory: Section,
    pub superblocks: Section,
}

impl BlocksLayout {
    /// A block has `1 << shift` rows.
    #[inline(always)]
    pub(crate) fn shift(&self) -> u8 {
        self.shifts & 15
    }
}

/// A group has `1 << group_shift` blocks.
fn group_shift(block_shift: u8) -> u8 {
    GROUP_ROWS_SHIFT.saturating_sub(block_shift).min(LARGEST_GROUP_SHIFT)
}

pub(crate) struct BlocksBuilder {
    shift: u8,
    encoder: BlockEncoder,
    blocks: Vec<u8>,
    starts: Vec<u32>,
    superblocks: Vec<u8>,
    holders: Vec<u64>,
}

impl BlocksBuilder {
    /// `room` is how many bytes to reserve for the blocks, so that they need not be moved later.
    pub(crate) fn new(symbols: usize, room: usize, shift: u8, marks: MarkKind) -> Self {
        BlocksBuilder {
            shift,
            encoder: BlockEncoder::new(symbols, 1 << shift, marks),
            blocks: roomy_vec(room),
            starts: Vec::new(),
            superblocks: Vec::new(),
            holders: vec![0; symbols],
        }
    }

    /// Adds the next block. Every block but the last is full. The last must not be, even if that
    /// leaves it empty, because Occ is also asked for at the very end of the BWT.
    pub(crate) fn push(&mut self, rows: &[Symbol], marks: &[u16]) {
        let group = (self.starts.len() >> group_shift(self.shift)) % GROUPS_PER_SUPERBLOCK;
        self.starts.push(self.blocks.len() as u32);
        self.encoder.encode(rows, marks, &mut self.blocks);
        for &(symbol, _) in &self.encoder.present {
            self.holders[usize::from(symbol)] |= 1 << group;
        }
        let is_full =
            self.starts.len().is_multiple_of(GROUPS_PER_SUPERBLOCK << group_shift(self.shift));
        if is_full || rows.len() < 1 << self.shift {
            for (total, holders) in self.encoder.totals.iter().zip(&mut self.holders) {
                self.superblocks.extend(total.to_le_bytes());
                self.superblocks.extend(std::mem::take(holders).to_le_bytes());
            }
        }
    }

    /// The bytes of the blocks so far, with their share of the directory and the superblocks.
    pub(crate) fn len(&self) -> usize {
        self.blocks.len() + 4 * self.starts.len() + self.superblocks.len()
    }

    pub(super) fn finish(mut self, stream: &mut Vec<u8>) -> BlocksLayout {
        self.starts.push(self.blocks.len() as u32);
        self.blocks.extend([0; SLACK]);
        let blocks = if stream.is_empty() {
            *stream = self.blocks;
            Section { start: 0, len: stream.len() }
        } else {
            Section::append(stream, &self.blocks)
        };
        let starts: Vec<u8> = self.starts.iter().flat_map(|start| start.to_le_bytes()).collect();
        BlocksLayout {
            shifts: self.shift | group_shift(self.shift) << 4,
            symbols: self.holders.len(),
            blocks,
            directory: Section::append(stream, &starts),
            superblocks: Section::append(stream, &self.superblocks),
        }
    }
}

pub(crate) struct BlocksReader<'a> {
    shift: u8,
    group_shift: u8,
    symbols: usize,
    /// How many cache lines of a block to prefetch: enough to cover most blocks.
    prefetched_lines: usize,
    blocks: StreamReader<'a>,
    directory: StreamReader<'a>,
    superblocks: StreamReader<'a>,
}

impl<'a> BlocksReader<'a> {
    #[inline]
    pub(crate) fn new(layout: &BlocksLayout, stream: &'a Stream) -> Self {
        let usual_bytes = layout.blocks.len / (layout.directory.len / 4).max(1);
        BlocksReader {
            prefetched_lines: (3 * usual_bytes / 2 / 64 + 1).min(MOST_PREFETCHED_LINES),
            shift: layout.shift(),
            group_shift: layout.shifts >> 4,
            symbols: layout.symbols,
            blocks: stream.reader(layout.blocks),
            directory: stream.reader(layout.directory),
            superblocks: stream.reader(layout.superblocks),
        }
    }

    /// The block that holds `row`, and the row's offset in it.
    #[inline(always)]
    fn split(&self, row: u32) -> (usize, usize) {
        (row as usize >> self.shift, row as usize & ((1 << self.shift) - 1))
    }

    #[inline(always)]
    pub(crate) fn block(&mut self, number: usize) -> Result<Block<'_>> {
        let entry = self.directory.read(4 * number, 8)?;
        let (start, end) = (u32_at(entry, 0), u32_at(entry, 4));
        Ok(Block::new(self.blocks.read(start as usize, end.wrapping_sub(start) as usize + SLACK)?))
    }

    /// Where the block of `row` starts and ends, if that is in memory.
    #[inline(always)]
    fn extent(&self, row: u32) -> Option<(usize, usize)> {
        let entry = self.directory.resident().get(4 * self.split(row).0..)?.get(..8)?;
        Some((u32_at(entry, 0) as usize, u32_at(entry, 4) as usize))
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, row: u32) {
        let Some((start, end)) = self.extent(row) else { return };
        // Prefetching a fixed number of lines, and repeating the last in a short block, avoids a mispredicted branch.
        for turn in 0..self.prefetched_lines.div_ceil(LINES_AT_A_TIME) {
            for line in 0..LINES_AT_A_TIME {
                self.blocks.prefetch(end.min(start + 64 * (turn * LINES_AT_A_TIME + line)));
            }
        }
    }

    /// Also prefetches the end of a long block, where its marks are.
    #[inline(always)]
    pub(super) fn prefetch_with_marks(&self, row: u32) {
        self.prefetch(row);
        if let Some((start, end)) = self.extent(row) {
            self.blocks.prefetch(end);
            self.blocks.prefetch(start.max(end.saturating_sub(64)));
        }
    }

    /// Prefetches what [`BlocksReader::prefetch`] has to read to find the block.
    #[inline(always)]
    pub(super) fn prepare_prefetch(&self, row: u32) {
        self.directory.prefetch(4 * self.split(row).0);
    }

    #[inline(always)]
    pub(super) fn prefetch_pair(&self, start: u32, end: u32) {
        self.prefetch(start);
        if (start ^ end) >> self.shift != 0 {
            self.prefetch(end);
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
        let ((number, first), (end_number, second)) = (self.split(start), self.split(end));
        if number != end_number {
            return Ok((self.rank(symbol, start)?, self.rank(symbol, end)?));
        }
        Ok(self.block(number)?.occ_pair(symbol, first, second).unwrap_or((0, 0)))
    }

    /// Occ: how often `symbol` occurs before `row`.
    #[inline(always)]
    pub(crate) fn rank(&mut self, symbol: Symbol, row: u32) -> Result<u32> {
        let (number, offset) = self.split(row);
        match self.block(number)?.occ_pair(symbol, offset, offset) {
            Some((rank, _)) => Ok(rank),
            None => self.rank_of_absent(symbol, number),
        }
    }

    /// Occ of a `symbol` that block `number` does not hold, and so has no checkpoint for. The count is the checkpoint
    /// of the superblock's next block that holds the symbol, or else the count at the superblock's end.
    #[inline(never)]
    fn rank_of_absent(&mut self, symbol: Symbol, number: usize) -> Result<u32> {
        let (group, shift) = (number >> self.group_shift, self.group_shift);
        let entry = group / GROUPS_PER_SUPERBLOCK * self.symbols + usize::from(symbol);
        let entry =
            self.superblocks.read(entry * SUPERBLOCK_ENTRY_BYTES, SUPERBLOCK_ENTRY_BYTES)?;
        let (total, holders) = (u32_at(entry, 0), u64_at(entry, 4));
        let blocks = (self.directory.len() / 4).saturating_sub(1);
        for later in ones_of(holders >> (group % GROUPS_PER_SUPERBLOCK)).take(2) {
            let (first, end) = ((group + later) << shift, (group + later + 1) << shift);
            for block in first.max(number + 1)..end.min(blocks) {
                if let Some((_, before)) = self.block(block)?.find(symbol) {
                    return Ok(before);
                }
            }
            // In its own group, the symbol may have been in an earlier block.
            if later > 0 {
                return Err(Error::damaged("a superblock names the wrong block"));
            }
        }
        Ok(total)
    }

    #[inline(always)]
    pub(super) fn access(&mut self, row: u32) -> Result<(Symbol, u32)> {
        let (number, offset) = self.split(row);
        Ok(self.block(number)?.access(offset))
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, row: u32, kind: MarkKind) -> Result<Option<u32>> {
        let ((number, offset), block_rows) = (self.split(row), 1 << self.shift);
        Ok(kind.find(self.block(number)?.marks(), offset, block_rows))
    }

    /// How many rows from `row` on are not marked, as far as the end of its block. The marks must be at words.
    #[inline(always)]
    pub(super) fn unmarked_from(&mut self, row: u32) -> Result<u32> {
        let ((number, offset), block_rows) = (self.split(row), 1 << self.shift);
        Ok((next_in_runs(self.block(number)?.marks(), offset).unwrap_or(block_rows) - offset)
            as u32)
    }

    /// If the disk is slow, starts fetching the blocks of `rows`, which ascend.
    pub(super) fn fetch_ahead(&mut self, rows: impl Iterator<Item = u32> + Clone) -> Result<()> {
        if !self.blocks.is_cold() {
            return Ok(());
        }
        let entries = rows.map(|row| 4 * (row as usize >> self.shift));
        self.directory.fetch_ahead(entries.clone().map(|at| at..at + 8));
        let extent = |at: usize| {
            let entry = self.directory.read(at, 8)?;
            Ok(u32_at(entry, 0) as usize..u32_at(entry, 4) as usize + SLACK)
        };
        self.blocks.fetch_ahead(entries.map(extent).collect::<Result<Vec<_>>>()?);
        Ok(())
    }
}
