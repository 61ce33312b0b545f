//! A segment as the catalogue knows it, opened when it is first needed.

use std::io;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::components::sketch::Sketch;
use super::contents::{Contents, Residency};
use crate::counting::holders::Holders;

use super::kind::Kind;
use super::segment_reader::SegmentReader;
use crate::Result;
use crate::fm::Inverse;
use crate::storage::{FileWriter, MemoryPages, PageSource, Stream, StreamId, StreamRef, Table};
use crate::threads::cached::cached;

/// The largest LF table that is built for bulk reading. A segment that would need more is read through its index, which
/// is slower but takes an eighth of the memory.
const LARGEST_INVERSE_BYTES: usize = 1 << 30;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SegmentEntry {
    /// The number under which the segment's pages are keyed.
    pub segment_id: u64,
    /// The length of the segment's text, separators included.
    pub len: u32,
    pub record_count: u32,
    pub kind: Kind,
    pub(super) format: SegmentFormat,
    pub(super) streams: [StreamRef; Table::OF_SEGMENTS.len()],
}

/// The format in which a segment was built. A migration leaves segments as they are.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum SegmentFormat {
    /// Format 1, whose `SegmentHeader` lacks `marks` and the fields after it.
    One,
    /// Format 2, which has wider checkpoints, and marks logs as it does other text.
    Two,
    Three,
}

impl SegmentEntry {
    pub(crate) fn stream(&self, table: Table) -> StreamId {
        StreamId { table, owner: self.segment_id, stored: self.streams[table as usize] }
    }

    pub(crate) fn stored_bytes(&self) -> u64 {
        self.streams.iter().map(|stream| stream.len).sum()
    }
}

#[derive(Clone)]
pub(crate) struct Segment {
    pub entry: SegmentEntry,
    pub holders: Arc<Holders>,
    /// The tallies that the formulas in `holders` refer to.
    pub tallies: Vec<Arc<Segment>>,
    source: Arc<dyn PageSource>,
    contents: OnceLock<Box<Contents>>,
}

impl Segment {
    /// A segment with no holders and no tallies: one that no collection holds yet, or one that is itself a tally.
    pub(crate) fn new(entry: SegmentEntry, source: &Arc<dyn PageSource>) -> Self {
        let (holders, source) = (Arc::default(), Arc::clone(source));
        Segment { entry, holders, tallies: Vec::new(), source, contents: OnceLock::new() }
    }

    /// The segment's address in memory, as a key that is unique among open segments. Ids are unique only within a file.
    pub(crate) fn address(self: &Arc<Self>) -> usize {
        Arc::as_ptr(self).addr()
    }

    pub(crate) fn tally(&self, id: u64) -> Option<&Arc<Segment>> {
        self.tallies.iter().find(|tally| tally.entry.segment_id == id)
    }

    pub(crate) fn tally_bytes(&self) -> u64 {
        self.tallies.iter().map(|tally| tally.entry.stored_bytes()).sum()
    }

    /// Returns a function from a range of records to the size of their text in bytes. The sizes only serve to compare
    /// costs, so if the segment cannot be read the function estimates them instead of failing.
    pub(crate) fn sizer(&self) -> impl FnMut(Range<u32>) -> u64 {
        let (mut reader, count) = (None, u64::from(self.entry.record_count));
        move |records| {
            let guess = self.record_bytes() * records.len() as u64 / count.max(1);
            if records.len() as u64 == count {
                return guess;
            }
            let reader = reader.get_or_insert_with(|| self.reader()).as_mut().ok();
            reader.and_then(|it| it.positions(records).ok()).map_or(guess, |it| it.len() as u64)
        }
    }

    /// Verifies the checksum of each of the segment's pages, but not those of its tallies.
    pub(crate) fn check_pages(&self) -> Result<()> {
        Table::OF_SEGMENTS.into_iter().try_for_each(|table| self.stream(table).check())
    }

    pub(crate) fn len(&self) -> u32 {
        self.entry.len
    }

    /// The bytes of the segment's records, separators included. This is `len`, except that it is 0 for a segment with
    /// no records, whose text is a lone separator.
    pub(crate) fn record_bytes(&self) -> u64 {
        if self.entry.record_count == 0 { 0 } else { self.entry.len.into() }
    }

    /// Estimates how much `bytes` of this segment's text would add to a draft's weight. The result is more than `bytes`
    /// only if payloads and layouts make the stored text stream larger than the text.
    pub(crate) fn weight_of(&self, bytes: u64) -> u64 {
        let beyond_copy =
            self.entry.stream(Table::Text).stored.len.saturating_sub(self.len().into());
        bytes + 2 * (bytes * beyond_copy / u64::from(self.len()))
    }

    /// Whether the segment was built in an older format, so that rebuilding it would improve it.
    pub(crate) fn is_outdated(&self) -> bool {
        self.entry.format != SegmentFormat::Three
    }

    /// Whether both segments are the same pages of the same file, taken as the same kind.
    pub(crate) fn is_same(&self, other: &Segment) -> bool {
        (self.entry.segment_id, self.entry.kind) == (other.entry.segment_id, other.entry.kind)
            && Arc::ptr_eq(&self.source, &other.source)
    }

    /// A clone of the segment that treats its records as being of `kind`.
    pub(crate) fn with_kind(&self, kind: Kind) -> Arc<Self> {
        Arc::new(Segment { entry: SegmentEntry { kind, ..self.entry.clone() }, ..self.clone() })
    }

    /// Converts a byte of a pattern to the form that the text stores: upper case for sequences, otherwise unchanged.
    pub(crate) fn stored_form(&self, byte: u8) -> u8 {
        if self.entry.kind.is_sequence() { byte.to_ascii_uppercase() } else { byte }
    }

    pub(crate) fn stream(&self, table: Table) -> Stream {
        Stream::Paged(Arc::clone(&self.source), self.entry.stream(table))
    }

    #[inline]
    pub(crate) fn open(&self) -> Result<&Contents> {
        let open = || Contents::open(self.entry.format, |table| self.stream(table)).map(Box::new);
        Ok(cached(&self.contents, open)?)
    }

    pub(crate) fn reader(&self) -> Result<SegmentReader<'_>> {
        Ok(SegmentReader::new(self.open()?, self.entry.record_count))
    }

    pub(crate) fn is_resident(&self) -> bool {
        self.contents.get().is_some_and(|contents| contents.index.is_resident())
    }

    /// The segment's trigram filter. `None` if it has none, or if the index is in memory and so cheaper to ask.
    pub(crate) fn sketch(&self) -> Result<Option<Sketch>> {
        if self.entry.stream(Table::Sketches).stored.len == 0 || self.is_resident() {
            return Ok(None);
        }
        Ok(Some(Sketch(self.stream(Table::Sketches).to_vec()?)))
    }

    /// The bytes of Occ and the samples.
    pub(crate) fn index_bytes(&self) -> usize {
        [Table::Occ, Table::Samples]
            .map(|table| self.entry.stream(table).stored.len)
            .iter()
            .sum::<u64>() as usize
    }

    fn with_contents(&self, change: impl FnOnce(&mut Contents) -> Result<()>) -> Result<Arc<Self>> {
        let mut contents = Box::new(self.open()?.clone());
        change(&mut contents)?;
        Ok(Arc::new(Segment { contents: contents.into(), ..self.clone() }))
    }

    /// A clone of the segment that also has the components in `residency` in memory.
    fn load(&self, residency: Residency) -> Result<Arc<Self>> {
        self.with_contents(|contents| contents.load(residency))
    }

    /// The same segment with exactly `residency` in memory. What `earlier` has already loaded is
    /// shared, if it has the same bytes.
    pub(crate) fn reload(
        &self,
        residency: Residency,
        earlier: Option<&Segment>,
    ) -> Result<Arc<Self>> {
        let mut contents = Contents::open(self.entry.format, |table| self.stream(table))?;
        let earlier = earlier.filter(|earlier| earlier.entry == self.entry);
        if let Some(earlier) = earlier.and_then(|earlier| earlier.contents.get()) {
            contents.borrow_memory(earlier, residency);
        }
        contents.load(residency)?;
        Ok(Arc::new(Segment { contents: Box::new(contents).into(), ..self.clone() }))
    }

    pub(crate) fn resident_bytes(&self) -> usize {
        self.contents.get().map_or(0, |contents| contents.resident_bytes())
    }

    pub(crate) fn load_index(&self) -> Result<Arc<Self>> {
        self.load(Residency { index: true, ..Residency::default() })
    }

    /// The same segment, ready to have most of its text read, in about `memory` bytes at most.
    pub(crate) fn for_bulk_reading(self: &Arc<Self>, memory: usize) -> Result<Arc<Self>> {
        if self.open()?.copy.is_some() {
            return Ok(Arc::clone(self));
        }
        self.with_contents(|contents| {
            if 4 * self.len() as usize <= memory.min(LARGEST_INVERSE_BYTES) {
                contents.inverse = match Inverse::new(&contents.index) {
                    Err(error) if error.io_kind() == Some(io::ErrorKind::OutOfMemory) => None,
                    inverse => inverse?.map(Arc::new),
                };
            }
            let index = contents.inverse.is_none() && self.index_bytes() <= memory;
            contents.load(Residency { index, ..Residency::default() })
        })
    }

    /// The segment with no holders or tallies, and with its pages in memory.
    pub(crate) fn copied_to_memory(&self) -> Result<Arc<Self>> {
        let (mut entry, mut pages) = (self.entry.clone(), MemoryPages::default());
        for (table, stored) in Table::OF_SEGMENTS.into_iter().zip(&mut entry.streams) {
            *stored = pages.put(table, self.stream(table).to_vec()?);
        }
        Ok(Arc::new(Segment::new(entry, &(Arc::new(pages) as Arc<dyn PageSource>))))
    }

    /// Copies the segment's pages, but not those of its tallies, to `writer` under the id `segment_id`.
    pub(crate) fn copy_to(&self, writer: &FileWriter, segment_id: u64) -> Result<SegmentEntry> {
        let mut entry = SegmentEntry { segment_id, ..self.entry.clone() };
        for (table, stored) in Table::OF_SEGMENTS.into_iter().zip(&mut entry.streams) {
            let bytes = self.stream(table).to_vec()?;
            *stored = writer.put(table, entry.segment_id, &bytes, stored.page_bytes)?;
        }
        Ok(entry)
    }
}
