//! Where records start and end: their lengths as varints, under a directory by position.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::bits::varint;
use crate::bits::word::u32_at;
use crate::storage::{Section, Stream, StreamReader};
use crate::{Error, Result};

/// The size of a directory entry: a record's number, its start, and the offset of its length, each as a `u32`.
const ENTRY_BYTES: usize = 12;
const LONGEST_LENGTH: usize = 5;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct BoundaryLayout {
    /// The directory has an entry for every `1 << shift`th position, and one for the last record.
    shift: u8,
    lengths: Section,
    directory: Section,
}

/// A record's number and positions in its segment. Its separator is at `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RecordPlace {
    pub number: u32,
    pub start: u32,
    pub end: u32,
}

impl RecordPlace {
    pub(crate) fn positions(self) -> Range<u32> {
        self.start..self.end
    }
}

pub(crate) fn write(separators: &[u32], shift: u8, stream: &mut Vec<u8>) -> BoundaryLayout {
    let (mut lengths, mut entries) = (Vec::new(), Vec::new());
    let mut entry = [0; 3];
    let mut start = 0;
    for (number, &end) in (0..).zip(separators) {
        entry = [number, start, lengths.len() as u32];
        entries.resize((end >> shift) as usize + 1, entry);
        varint::push(&mut lengths, u64::from(end - start));
        start = end + 1;
    }
    entries.push(entry);
    lengths.extend([0; LONGEST_LENGTH]);
    let directory: Vec<u8> = entries.iter().flatten().flat_map(|n| n.to_le_bytes()).collect();
    BoundaryLayout {
        shift,
        lengths: Section::append(stream, &lengths),
        directory: Section::append(stream, &directory),
    }
}

pub(crate) struct BoundaryReader<'a> {
    shift: u8,
    lengths: StreamReader<'a>,
    directory: StreamReader<'a>,
    /// The starts of the records between two directory entries, from record `first` on, followed by
    /// the start of the next record.
    starts: Vec<u32>,
    first: u32,
    /// Where in `starts` the last answer was.
    hint: usize,
}

impl<'a> BoundaryReader<'a> {
    pub(crate) fn new(layout: &BoundaryLayout, stream: &'a Stream) -> Self {
        BoundaryReader {
            shift: layout.shift,
            lengths: stream.ordered_reader(layout.lengths),
            directory: stream.reader(layout.directory),
            starts: Vec::new(),
            first: 0,
            hint: 0,
        }
    }

    /// The record that holds `position`, or ends there.
    #[inline]
    pub(crate) fn record_at(&mut self, position: u32) -> Result<RecordPlace> {
        for near in [self.hint + 1, self.hint] {
            if let Some(&[start, next]) = self.starts.get(near..near + 2)
                && (start..next).contains(&position)
            {
                return self.held(near);
            }
        }
        let is_held = self.starts.first().is_some_and(|&first| first <= position)
            && self.starts.last().is_some_and(|&last| position < last);
        if !is_held {
            self.decode((position >> self.shift) as usize)?;
        }
        self.held(self.starts.partition_point(|&start| start <= position).wrapping_sub(1))
    }

    /// If the disk is slow, starts fetching what [`Self::record_at`] will need for `positions`.
    pub(crate) fn fetch_ahead(
        &mut self,
        positions: impl Iterator<Item = u32> + Clone,
    ) -> Result<()> {
        if !self.lengths.is_cold() {
            return Ok(());
        }
        let entries = positions.map(|position| (position >> self.shift) as usize * ENTRY_BYTES);
        self.directory.fetch_ahead(entries.clone().map(|at| at..at + 2 * ENTRY_BYTES));
        let extent = |at: usize| {
            let entries = self.directory.read(at, 2 * ENTRY_BYTES)?;
            Ok(u32_at(entries, 8) as usize..u32_at(entries, ENTRY_BYTES + 8) as usize)
        };
        self.lengths.fetch_ahead(entries.map(extent).collect::<Result<Vec<_>>>()?);
        Ok(())
    }

    /// Prefetches what [`Self::record_at`] will need for `positions`.
    pub(crate) fn prefetch(&self, positions: impl Iterator<Item = u32> + Clone) {
        let entries = positions.map(|position| (position >> self.shift) as usize * ENTRY_BYTES);
        entries.clone().for_each(|at| self.directory.prefetch(at));
        for entry in entries.filter_map(|at| self.directory.resident().get(at..at + ENTRY_BYTES)) {
            self.lengths.prefetch(u32_at(entry, 8) as usize);
        }
    }

    #[inline]
    pub(crate) fn record(&mut self, number: u32) -> Result<RecordPlace> {
        if number < self.first || (number - self.first) as usize + 1 >= self.starts.len() {
            let buckets = self.directory.len() / ENTRY_BYTES - 1;
            let after = self.directory.count_at_most(buckets, ENTRY_BYTES, number)?;
            self.decode(after.saturating_sub(1))?;
        }
        self.held(number.wrapping_sub(self.first) as usize)
    }

    #[inline]
    fn held(&mut self, at: usize) -> Result<RecordPlace> {
        let Some(&[start, next]) = self.starts.get(at..at.wrapping_add(2)) else {
            return Err(Error::damaged("a position lies in no record"));
        };
        self.hint = at;
        Ok(RecordPlace { number: self.first + at as u32, start, end: next - 1 })
    }

    fn decode(&mut self, bucket: usize) -> Result<()> {
        let entries = self.directory.read(bucket * ENTRY_BYTES, 2 * ENTRY_BYTES)?;
        let [first, mut start, from, last, _, to] = std::array::from_fn(|i| u32_at(entries, 4 * i));
        let mut bytes = self.lengths.read(from as usize, (to - from) as usize + LONGEST_LENGTH)?;
        self.first = first;
        self.starts.clear();
        self.starts.push(start);
        if to - from == last - first {
            // All but the last record are short, and take one byte each.
            let short;
            (short, bytes) = bytes.split_at((to - from) as usize);
            self.starts.extend(short.iter().map(move |&len| {
                start += u32::from(len) + 1;
                start
            }));
            start = self.starts[short.len()];
        }
        self.starts.extend((first + self.starts.len() as u32 - 1..last + 1).map(move |_| {
            start += varint::take(&mut bytes).unwrap_or(0) as u32 + 1;
            start
        }));
        Ok(())
    }
}
