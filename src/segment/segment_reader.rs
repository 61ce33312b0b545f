//! One thread's access to a segment's records.

use std::ops::Range;

use super::components::boundaries::{BoundaryReader, RecordPlace};
use super::components::copy::reader::TextCopyReader;
use super::components::list::ListReader;
use super::components::part::{Ids, NAME_TAG, Part};
use super::contents::Contents;
use crate::bits::varint;
use crate::fm::IndexReader;
use crate::{Error, Id, Result};

/// Reads a segment's records. It is fastest when they are asked for in ascending order.
pub(crate) struct SegmentReader<'a> {
    pub contents: &'a Contents,
    pub index: IndexReader<'a>,
    record_count: u32,
    boundaries: BoundaryReader<'a>,
    copy: Option<TextCopyReader<'a>>,
    parts: ListReader<'a>,
    ids: ListReader<'a>,
    fields: ListReader<'a>,
    layouts: ListReader<'a>,
    payloads: ListReader<'a>,
    part: Part,
}

impl<'a> SegmentReader<'a> {
    pub(super) fn new(contents: &'a Contents, record_count: u32) -> Self {
        SegmentReader {
            contents,
            index: contents.index.reader(),
            record_count,
            boundaries: BoundaryReader::new(&contents.boundaries, &contents.records),
            copy: contents.copy.as_ref().map(|copy| copy.reader()),
            parts: contents.parts.reader(),
            ids: contents.ids.reader(),
            fields: contents.fields.reader(),
            layouts: contents.layouts.reader(),
            payloads: contents.payloads.reader(),
            part: Part::default(),
        }
    }

    /// The record that holds `position`, or ends there.
    #[inline]
    pub(crate) fn record_at(&mut self, position: u32) -> Result<RecordPlace> {
        self.boundaries.record_at(position)
    }

    /// The record at each of `positions`, which ascend.
    pub(crate) fn records_along(
        &mut self,
        positions: impl Iterator<Item = u32> + Clone,
    ) -> Result<Vec<RecordPlace>> {
        self.boundaries.fetch_ahead(positions.clone())?;
        positions.map(|position| self.record_at(position)).collect()
    }

    /// Replaces `places` by the record at each of a few `positions`, and prefetches their ids. In
    /// memory, the cache misses then overlap.
    pub(crate) fn records_at(
        &mut self,
        positions: impl Iterator<Item = u32> + Clone,
        places: &mut Vec<RecordPlace>,
    ) -> Result<()> {
        self.boundaries.prefetch(positions.clone());
        places.clear();
        for position in positions {
            places.push(self.record_at(position)?);
        }
        self.ids.prefetch(places.iter().map(|place| place.number));
        Ok(())
    }

    #[inline]
    pub(crate) fn record(&mut self, number: u32) -> Result<RecordPlace> {
        self.boundaries.record(number)
    }

    /// The positions of `records`, their separators included.
    pub(crate) fn positions(&mut self, records: Range<u32>) -> Result<Range<u32>> {
        if records.is_empty() {
            return Ok(0..0);
        }
        Ok(self.start_of(records.start)?..self.start_of(records.end)?)
    }

    /// The position of a record, or for the one after the last, the end of the text.
    pub(crate) fn start_of(&mut self, record: u32) -> Result<u32> {
        match record {
            0 => Ok(0),
            _ if record == self.record_count => Ok(self.contents.index.len()),
            _ => Ok(self.record(record)?.start),
        }
    }

    /// The first and the last of the records that start in `window`, which is not empty.
    pub(crate) fn starting_in(&mut self, window: Range<u32>) -> Result<Option<[RecordPlace; 2]>> {
        let last = self.record_at(window.end - 1)?;
        if last.start < window.start {
            return Ok(None);
        }
        let first = self.record_at(window.start)?;
        let first = if first.start < window.start { self.record(first.number + 1)? } else { first };
        Ok(Some([first, last]))
    }

    /// Appends the text of each of `ranges` to `out`. Separators come out as `FILLER`.
    pub(crate) fn read_all(&mut self, ranges: &[Range<u32>], out: &mut Vec<u8>) -> Result<()> {
        match (&mut self.copy, &self.contents.inverse) {
            (Some(copy), _) => copy.read_all(ranges, out),
            (None, Some(inverse)) => inverse.extract(&self.contents.index, ranges, out),
            (None, None) => self.index.extract(ranges, out),
        }
    }

    /// Ascending stretches such that every occurrence of `literal` within `range` overlaps one, if
    /// that can be told faster than by reading the text.
    pub(crate) fn sift(
        &mut self,
        range: Range<u32>,
        literal: &[u8],
    ) -> Result<Option<Vec<Range<u32>>>> {
        match &mut self.copy {
            Some(copy) if !range.is_empty() && !literal.is_empty() => copy.sift(range, literal),
            _ => Ok(None),
        }
    }

    pub(crate) fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        self.read_all(&[range], &mut text)?;
        Ok(text)
    }

    #[inline]
    pub(crate) fn part_of(&mut self, record: u32) -> Result<&Part> {
        if !self.part.records().contains(&record) {
            let found = self.parts.floor(record)?;
            let (first_record, bytes) = found.ok_or_else(no_label)?;
            self.part = Part::from_bytes(first_record, bytes)?;
        }
        Ok(&self.part)
    }

    pub(crate) fn part_number_of(&mut self, record: u32) -> Result<u32> {
        self.parts.place_of(record)?.ok_or_else(no_label)
    }

    pub(crate) fn part(&mut self, number: u32) -> Result<Part> {
        let (first_record, bytes) = self.parts.nth(number)?.ok_or_else(no_label)?;
        Part::from_bytes(first_record, bytes)
    }

    #[inline]
    pub(crate) fn id(&mut self, record: u32) -> Result<Id<'_>> {
        #[cfg(test)]
        crate::tests::IDS_READ.set(crate::tests::IDS_READ.get() + 1);
        let part = self.part_of(record)?;
        let counted = part.counted_id(record);
        if part.ids == Ids::Counted {
            return Ok(Id::Number(counted));
        }
        Ok(match self.ids.get(record)?.split_first() {
            None => Id::Number(counted),
            Some((&NAME_TAG, name)) => Id::Name(name),
            Some((_, mut shift)) => {
                Id::Number(counted.wrapping_add(varint::take(&mut shift).unwrap_or(0)))
            }
        })
    }

    /// The first record of the run that shares `record`'s field, and that field.
    #[inline]
    pub(crate) fn field(&mut self, record: u32) -> Result<(u32, &[u8])> {
        Ok(self.fields.floor(record)?.unwrap_or_default())
    }

    /// The first record of the run that shares `record`'s payload, and that payload.
    pub(crate) fn payload(&mut self, record: u32) -> Result<(u32, &[u8])> {
        Ok(self.payloads.floor(record)?.unwrap_or_default())
    }

    /// What the restorer needs, besides the id and the text, to write `record` as it came in.
    #[inline]
    pub(crate) fn layout(&mut self, record: u32) -> Result<&[u8]> {
        self.layouts.get(record)
    }

    /// Calls `visit` with the number and the layout of each of `records` that has a layout.
    pub(crate) fn for_each_layout(
        &mut self,
        records: Range<u32>,
        visit: impl FnMut(u32, &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.layouts.for_each_within(records, visit)
    }
}

fn no_label() -> Error {
    Error::damaged("a label is missing")
}
