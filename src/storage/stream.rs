//! Streams of bytes, which are read in the same way from pages on disk or from a buffer in memory.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::page::{PageSource, StreamId};
use super::page_cache::PageCache;
use crate::bits::buffer::Buffer;
use crate::bits::{cpu, packed, word};
use crate::{Error, Result};

/// Pages that a reader keeps, direct-mapped, unless it reads in order.
const CACHED_PAGES: usize = 64;

/// Pages that one thread copies when a stream is loaded.
const PAGES_PER_LOAD: usize = 512;

/// A part of a stream.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Section {
    pub start: usize,
    pub len: usize,
}

impl Section {
    /// Appends `bytes` to a stream that is being built.
    pub(crate) fn append(stream: &mut Vec<u8>, bytes: &[u8]) -> Section {
        let start = stream.len();
        stream.extend_from_slice(bytes);
        Section { start, len: bytes.len() }
    }
}

/// An immutable sequence of bytes.
#[derive(Clone)]
pub(crate) enum Stream {
    Paged(Arc<dyn PageSource>, StreamId),
    Resident(Arc<Buffer>),
}

impl From<Vec<u8>> for Stream {
    fn from(bytes: Vec<u8>) -> Self {
        Stream::Resident(Arc::new(bytes.into()))
    }
}

impl Stream {
    pub(crate) fn len(&self) -> usize {
        match self {
            Stream::Paged(_, id) => id.stored.len as usize,
            Stream::Resident(bytes) => bytes.len(),
        }
    }

    pub(crate) fn is_resident(&self) -> bool {
        matches!(self, Stream::Resident(_))
    }

    #[inline]
    pub(crate) fn reader(&self, section: Section) -> StreamReader<'_> {
        let resident = match self {
            Stream::Paged(..) => None,
            Stream::Resident(bytes) => bytes.get(section.start..section.start + section.len),
        };
        let resident = resident.unwrap_or_default();
        StreamReader { resident, stream: self, section, slots: CACHED_PAGES, cache: None }
    }

    /// A reader for offsets that mostly ascend. It keeps few pages, since touching fresh memory
    /// costs more than reading a page.
    #[inline]
    pub(crate) fn ordered_reader(&self, section: Section) -> StreamReader<'_> {
        StreamReader { slots: 2, ..self.reader(section) }
    }

    pub(crate) fn to_vec(&self) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.len()];
        match self {
            Stream::Paged(source, id) => copy_pages(&**source, id, 0, &mut bytes)?,
            Stream::Resident(resident) => bytes.copy_from_slice(resident),
        }
        Ok(bytes)
    }

    /// Reads `section` past the page cache. A vector read from pages has spare capacity, so that
    /// the caller can pad it without a copy.
    pub(crate) fn read_once(&self, section: Section) -> Result<Vec<u8>> {
        let (Stream::Paged(source, id), 1..) = (self, section.len) else {
            return Ok(self.reader(section).read(0, section.len)?.to_vec());
        };
        let (page_bytes, end) = (id.stored.page_bytes as usize, section.start + section.len);
        let pages = (section.start / page_bytes) as u32..end.div_ceil(page_bytes) as u32;
        let mut skipped = section.start % page_bytes;
        let mut bytes = Vec::with_capacity((pages.len() + 1) * page_bytes);
        source.read(id, pages, &mut |payload| {
            bytes.extend_from_slice(&payload[std::mem::take(&mut skipped)..]);
        })?;
        bytes.truncate(section.len);
        Ok(bytes)
    }

    /// Verifies the checksum of every page.
    pub(crate) fn check(&self) -> Result<()> {
        let Stream::Paged(source, id) = self else { return Ok(()) };
        source.read(id, 0..id.pages(), &mut |_| {})
    }

    /// The same bytes in memory, every checksum verified on the way.
    pub(crate) fn load(&self) -> Result<Stream> {
        self.load_start(self.len())
    }

    /// As [`Stream::load`], for the first `len` bytes alone.
    pub(crate) fn load_start(&self, len: usize) -> Result<Stream> {
        let Stream::Paged(source, id) = self else { return Ok(self.clone()) };
        let mut bytes = Buffer::zeroed(len)?;
        bytes
            .par_chunks_mut(PAGES_PER_LOAD * id.stored.page_bytes.max(1) as usize)
            .enumerate()
            .try_for_each(|(i, out)| copy_pages(&**source, id, i * PAGES_PER_LOAD, out))?;
        Ok(Stream::Resident(Arc::new(bytes)))
    }
}

fn copy_pages(source: &dyn PageSource, id: &StreamId, first: usize, out: &mut [u8]) -> Result<()> {
    let mut pages = out.chunks_mut(id.stored.page_bytes.max(1) as usize);
    source.read(id, first as u32..(first + pages.len()) as u32, &mut |payload| {
        pages.next().into_iter().for_each(|page| page.copy_from_slice(&payload[..page.len()]));
    })
}

/// Random access to one section, for one thread.
pub(crate) struct StreamReader<'a> {
    /// The whole section if it is in memory, and empty otherwise.
    resident: &'a [u8],
    stream: &'a Stream,
    section: Section,
    slots: usize,
    cache: Option<Box<PageCache>>,
}

impl<'a> StreamReader<'a> {
    pub(crate) fn len(&self) -> usize {
        self.section.len
    }

    /// The section's bytes if they are in memory, and none otherwise.
    #[inline(always)]
    pub(crate) fn resident(&self) -> &'a [u8] {
        self.resident
    }

    #[inline(always)]
    pub(crate) fn read(&mut self, at: usize, len: usize) -> Result<&[u8]> {
        match self.resident.get(at..at + len) {
            Some(bytes) => Ok(bytes),
            None => self.read_paged(at, len),
        }
    }

    /// Value `index` of a section of packed integers.
    #[inline(always)]
    pub(crate) fn packed(&mut self, index: u32, width: usize) -> Result<u32> {
        Ok(packed::unpack(self.read(packed::offset_of(index, width), 8)?, index, width))
    }

    /// Counts the entries whose key is at most `key`. Each starts with its key, a `u32`, and the
    /// keys ascend.
    pub(crate) fn count_at_most(
        &mut self,
        entries: usize,
        stride: usize,
        key: u32,
    ) -> Result<usize> {
        let (mut low, mut high) = (0, entries);
        while low < high {
            let middle = low.midpoint(high);
            if word::u32_at(self.read(middle * stride, 4)?, 0) <= key {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok(low)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, at: usize) {
        cpu::prefetch(self.resident, at);
    }

    #[inline(never)]
    fn read_paged(&mut self, at: usize, len: usize) -> Result<&[u8]> {
        let (Stream::Paged(source, id), true) = (self.stream, at + len <= self.section.len) else {
            return Err(Error::damaged("an offset points past the end of its stream"));
        };
        if len == 0 {
            return Ok(&[]);
        }
        let cache = self
            .cache
            .get_or_insert_with(|| Box::new(PageCache::new(self.slots.min(id.pages() as usize))));
        cache.read(&**source, id, self.section.start + at, len)
    }

    /// If the disk is slow, starts fetching the pages of all of `ranges` at once. The ranges must
    /// be sorted by their starts.
    #[inline]
    pub(crate) fn fetch_ahead(&self, ranges: impl IntoIterator<Item = Range<usize>>) {
        let (Stream::Paged(source, id), true) = (self.stream, self.is_cold()) else { return };
        let page_of = |at: usize| {
            ((self.section.start + at.min(self.section.len)) / id.stored.page_bytes as usize) as u32
        };
        let mut pages = Vec::new();
        for range in ranges {
            let unlisted = pages.last().map_or(0, |last| last + 1);
            pages
                .extend(page_of(range.start).max(unlisted)..id.pages().min(page_of(range.end) + 1));
        }
        source.fetch_ahead(id, &pages);
    }

    /// Whether [`StreamReader::fetch_ahead`] would do anything.
    pub(crate) fn is_cold(&self) -> bool {
        matches!(self.stream, Stream::Paged(source, _) if source.is_cold())
    }
}
