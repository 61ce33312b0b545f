//! Backward search for many patterns. The searches take turns, so that each one's cache misses pass
//! while the others work.

use std::cell::Cell;
use std::hint::cold_path;

use super::flat::FlatReader;
use super::index::{Index, IndexReader};
use super::occ::OccReader;
use super::occ::dna::DnaInMemory;
use super::pairs::PairReader;
use super::rows::Rows;
use crate::Result;
use crate::bits::cpu::dispatch;

/// How many searches are interleaved.
const LANES: usize = 128;

/// How many turns ahead the blocks of a search are prefetched.
const LOOKAHEAD: usize = 8;

/// A text counts as repetitive if the runs of its BWT are at least this long on average. In other texts, too few steps
/// recur for a cache of them to pay.
const REPETITIVE_RUN: u32 = 16;
const MOST_REMEMBERED_STEPS: usize = 4096;

/// One search in progress: its pattern's number, the bytes that are still to be searched, and the
/// rows of the suffix that has been searched so far.
#[derive(Clone, Copy, Default)]
struct Lane<'a> {
    number: usize,
    left: &'a [u8],
    rows: Rows,
}

impl Lane<'_> {
    /// Stores the search in `slot`, and reports it to `found` if it has ended with a match. Returns 1 if the search
    /// needs more steps and 0 if not, so that the caller can add up the slots still in use.
    #[inline(always)]
    fn store_or_report(self, slot: &mut Self, found: &mut dyn FnMut(usize, Rows)) -> usize {
        *slot = self;
        if !self.left.is_empty() {
            return usize::from(!self.rows.is_empty());
        }
        if !self.rows.is_empty() {
            found(self.number, self.rows);
        }
        0
    }
}

/// How a batch reads Occ.
trait Kernel {
    /// Advances the search by one or more of its remaining bytes.
    fn step<'a>(&self, reader: &mut IndexReader, lane: Lane<'a>) -> Result<Lane<'a>>;

    /// Called as soon as the lane's rows are known.
    fn prefetch_early(&self, reader: &IndexReader, lane: Lane);

    /// Called a few turns before the step, to prefetch data whose address depends on what `prefetch_early` fetched.
    fn prefetch_late(&self, _reader: &IndexReader, _lane: Lane) {}
}

/// The kernel that works for any index.
struct General;

impl Kernel for General {
    #[inline(always)]
    fn step<'a>(&self, reader: &mut IndexReader, lane: Lane<'a>) -> Result<Lane<'a>> {
        let Some((&byte, left)) = lane.left.split_last() else { return Ok(lane) };
        let rows = match reader.index.symbol(byte) {
            Some(symbol) => reader.step(lane.rows, symbol)?,
            None => Rows::default(),
        };
        Ok(Lane { left, rows, ..lane })
    }

    #[inline(always)]
    fn prefetch_early(&self, reader: &IndexReader, lane: Lane) {
        reader.occ.prepare_prefetch(lane.rows.start);
        reader.occ.prepare_prefetch(lane.rows.end);
    }

    #[inline(always)]
    fn prefetch_late(&self, reader: &IndexReader, lane: Lane) {
        reader.occ.prefetch_range(lane.rows.start, lane.rows.end);
    }
}

/// A kernel that caches steps. It is for repetitive text, where the searches of a batch often take the same steps.
struct Remembering {
    /// A range of this many rows is *wide*: it is likely to come up for several patterns.
    wide: u32,
    /// A direct-mapped cache of steps from wide ranges: the rows, the byte, and the resulting rows.
    steps: Vec<Cell<(Rows, u8, Rows)>>,
}

impl Remembering {
    fn new(index: &Index, patterns: usize) -> Self {
        let slots = (4 * patterns).next_power_of_two().min(MOST_REMEMBERED_STEPS);
        Remembering {
            wide: 2 * (index.len() / slots as u32) + 1,
            steps: vec![Cell::default(); slots],
        }
    }
}

impl Kernel for Remembering {
    #[inline(always)]
    fn step<'a>(&self, reader: &mut IndexReader, lane: Lane<'a>) -> Result<Lane<'a>> {
        let Some((&byte, left)) = lane.left.split_last() else { return Ok(lane) };
        let key = lane.rows.start ^ lane.rows.end << 8 ^ u32::from(byte);
        let slot = (key.wrapping_mul(0x9e37_79b1) >> 16) as usize & (self.steps.len() - 1);
        let slot = (lane.rows.len() >= self.wide).then(|| &self.steps[slot]);
        if let Some((from, by, rows)) = slot.map(Cell::get)
            && (from, by) == (lane.rows, byte)
        {
            return Ok(Lane { left, rows, ..lane });
        }
        let stepped = General.step(reader, lane)?;
        slot.inspect(|slot| slot.set((lane.rows, byte, stepped.rows)));
        Ok(stepped)
    }

    #[inline(always)]
    fn prefetch_early(&self, reader: &IndexReader, lane: Lane) {
        General.prefetch_early(reader, lane);
    }

    #[inline(always)]
    fn prefetch_late(&self, reader: &IndexReader, lane: Lane) {
        if lane.rows.len() < self.wide {
            General.prefetch_late(reader, lane);
        }
    }
}

impl Kernel for DnaInMemory<'_> {
    #[inline(always)]
    fn step<'a>(&self, reader: &mut IndexReader, lane: Lane<'a>) -> Result<Lane<'a>> {
        let Some((&byte, left)) = lane.left.split_last() else { return Ok(lane) };
        if let Some(rows) = self.try_step(lane.rows, byte) {
            return Ok(Lane { left, rows, ..lane });
        }
        cold_path();
        Ok(Lane { left, rows: reader.prepend(lane.rows, &[byte])?, ..lane })
    }

    #[inline(always)]
    fn prefetch_early(&self, _reader: &IndexReader, lane: Lane) {
        self.prefetch(lane.rows);
    }
}

impl Kernel for FlatReader<'_> {
    #[inline(always)]
    fn step<'a>(&self, reader: &mut IndexReader, lane: Lane<'a>) -> Result<Lane<'a>> {
        let Some((&byte, left)) = lane.left.split_last() else { return Ok(lane) };
        if let Some(rows) = self.try_step(lane.rows, byte) {
            return Ok(Lane { left, rows, ..lane });
        }
        cold_path();
        Ok(Lane { left, rows: reader.prepend(lane.rows, &[byte])?, ..lane })
    }

    #[inline(always)]
    fn prefetch_early(&self, _reader: &IndexReader, lane: Lane) {
        self.prefetch(lane.rows);
    }
}

impl Kernel for (PairReader<'_>, DnaInMemory<'_>) {
    #[inline(always)]
    fn step<'a>(&self, reader: &mut IndexReader, lane: Lane<'a>) -> Result<Lane<'a>> {
        if let Some((left, &pair)) = lane.left.split_last_chunk()
            && let Some(rows) = self.0.try_step(lane.rows, pair)
        {
            return Ok(Lane { left, rows, ..lane });
        }
        self.1.step(reader, lane)
    }

    #[inline(always)]
    fn prefetch_early(&self, _reader: &IndexReader, lane: Lane) {
        if lane.left.len() > 1 { self.0.prefetch(lane.rows) } else { self.1.prefetch(lane.rows) }
    }
}

impl IndexReader<'_> {
    /// Gives `found` the number and rows of each pattern that occurs, in any order.
    pub(crate) fn find_many(
        &mut self,
        patterns: &[&[u8]],
        found: &mut dyn FnMut(usize, Rows),
    ) -> Result<()> {
        let index = self.index;
        if let Some(flat) = &index.flat {
            return self.find_with(&flat.reader(), patterns, found);
        }
        let dna = match &self.occ {
            OccReader::Dna(dna) => dna.in_memory(&index.layout.c_table),
            OccReader::Blocks(_) => None,
        };
        match (dna, &index.pairs) {
            (Some(dna), Some(pairs)) => self.find_with(&(pairs.reader(), dna), patterns, found),
            (Some(dna), None) => self.find_with(&dna, patterns, found),
            (None, _) if index.layout.runs <= index.len() / REPETITIVE_RUN => {
                self.find_with(&Remembering::new(index, patterns.len()), patterns, found)
            }
            (None, _) => self.find_with(&General, patterns, found),
        }
    }

    fn find_with(
        &mut self,
        kernel: &impl Kernel,
        patterns: &[&[u8]],
        found: &mut dyn FnMut(usize, Rows),
    ) -> Result<()> {
        let mut lanes = vec![Lane::default(); LANES.min(patterns.len())];
        dispatch(
            #[inline(always)]
            || {
                for (group, patterns) in patterns.chunks(LANES).enumerate() {
                    let mut busy = self.start(kernel, group * LANES, patterns, &mut lanes, found);
                    while busy > 0 {
                        busy = self.take_turns(kernel, &mut lanes[..busy], found)?;
                    }
                }
                Ok(())
            },
        )
    }

    /// Starts a search for each of `patterns`. Puts the searches that need more steps at the front of `lanes`, and
    /// returns their number.
    #[inline(always)]
    fn start<'a>(
        &self,
        kernel: &impl Kernel,
        first_number: usize,
        patterns: &[&'a [u8]],
        lanes: &mut [Lane<'a>],
        found: &mut dyn FnMut(usize, Rows),
    ) -> usize {
        let (mut entries, mut busy) = ([None; LANES], 0);
        if let Some(prefixes) = &self.index.prefixes {
            for (entry, pattern) in entries.iter_mut().zip(patterns) {
                *entry = prefixes.entry(pattern);
                prefixes.prefetch(entry.unwrap_or(0));
            }
        }
        for (number, (pattern, &entry)) in (first_number..).zip(patterns.iter().zip(&entries)) {
            let (rows, left) = self.first_step(pattern, entry);
            let lane = Lane { number, left: &pattern[..left], rows };
            kernel.prefetch_early(self, lane);
            busy += lane.store_or_report(&mut lanes[busy], found);
        }
        busy
    }

    /// Advances each search by one step. Moves the unfinished searches to the front of `lanes`, and returns their
    /// number.
    #[inline(always)]
    fn take_turns(
        &mut self,
        kernel: &impl Kernel,
        lanes: &mut [Lane],
        found: &mut dyn FnMut(usize, Rows),
    ) -> Result<usize> {
        lanes.iter().take(LOOKAHEAD).for_each(|&lane| kernel.prefetch_late(self, lane));
        let mut busy = 0;
        for at in 0..lanes.len() {
            if let Some(&ahead) = lanes.get(at + LOOKAHEAD) {
                kernel.prefetch_late(self, ahead);
            }
            let lane = kernel.step(self, lanes[at])?;
            if !lane.left.is_empty() {
                kernel.prefetch_early(self, lane);
            }
            busy += lane.store_or_report(&mut lanes[busy], found);
        }
        Ok(busy)
    }
}
