//! Streams of bytes, which are read in the same way from pages on disk or from a buffer in memory.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::page::{Page, PageSource, StreamId};
use crate::bits::buffer::Buffer;
use crate::bits::{cpu, packed, word};
use crate::{Error, Result};

/// Pages that each reader keeps, direct-mapped.
const CACHED_PAGES: usize = 64;

/// Pages that one thread copies when a stream is loaded.
const PAGES_PER_LOAD: usize = 512;

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("stored structs hold nothing that postcard refuses")
}

pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        _ => Err(Error::damaged("a metadata record does not decode")),
    }
}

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
        StreamReader { resident: resident.unwrap_or_default(), stream: self, section, cache: None }
    }

    pub(crate) fn to_vec(&self) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.len()];
        match self {
            Stream::Paged(source, id) => copy_pages(&**source, id, 0, &mut bytes)?,
            Stream::Resident(resident) => bytes.copy_from_slice(resident),
        }
        Ok(bytes)
    }

    /// Verifies the checksum of every page.
    pub(crate) fn check(&self) -> Result<()> {
        let Stream::Paged(source, id) = self else { return Ok(()) };
        (0..id.pages()).try_for_each(|page| source.page(id, page).map(drop))
    }

    /// The same bytes in memory, every checksum verified on the way.
    pub(crate) fn load(&self) -> Result<Stream> {
        let Stream::Paged(source, id) = self else { return Ok(self.clone()) };
        let mut bytes = Buffer::zeroed(self.len())?;
        bytes
            .par_chunks_mut(PAGES_PER_LOAD * id.stored.page_bytes.max(1) as usize)
            .enumerate()
            .try_for_each(|(i, out)| copy_pages(&**source, id, i * PAGES_PER_LOAD, out))?;
        Ok(Stream::Resident(Arc::new(bytes)))
    }
}

fn copy_pages(source: &dyn PageSource, id: &StreamId, first: usize, out: &mut [u8]) -> Result<()> {
    for (page, out) in (first as u32..).zip(out.chunks_mut(id.stored.page_bytes.max(1) as usize)) {
        out.copy_from_slice(source.page(id, page)?.payload());
    }
    Ok(())
}

/// Random access to one section, for one thread.
pub(crate) struct StreamReader<'a> {
    /// The whole section if it is in memory, and empty otherwise.
    resident: &'a [u8],
    stream: &'a Stream,
    section: Section,
    cache: Option<Box<PageCache>>,
}

struct PageCache {
    pages: Vec<Option<(usize, Page)>>,
    /// Holds a read that spans pages.
    joined: Vec<u8>,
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
        let cache = self.cache.get_or_insert_with(|| {
            let slots = CACHED_PAGES.min(id.pages() as usize).next_power_of_two();
            Box::new(PageCache { pages: (0..slots).map(|_| None).collect(), joined: Vec::new() })
        });
        let page_bytes = id.stored.page_bytes as usize;
        let start = self.section.start + at;
        let (mut page, mut offset) = (start / page_bytes, start % page_bytes);
        if offset + len <= page_bytes {
            return Ok(&cached(&mut cache.pages, &**source, id, page)?[offset..offset + len]);
        }
        cache.joined.clear();
        while cache.joined.len() < len {
            let payload = &cached(&mut cache.pages, &**source, id, page)?[offset..];
            let wanted = payload.len().min(len - cache.joined.len());
            cache.joined.extend_from_slice(&payload[..wanted]);
            (page, offset) = (page + 1, 0);
        }
        Ok(&cache.joined)
    }
}

fn cached<'c>(
    pages: &'c mut [Option<(usize, Page)>],
    source: &dyn PageSource,
    id: &StreamId,
    page: usize,
) -> Result<&'c [u8]> {
    let slot = &mut pages[page & (pages.len() - 1)];
    // Dropping the old page first lets the allocator hand its warm memory to the new one.
    let held = match slot.take().filter(|(number, _)| *number == page) {
        Some(held) => held,
        None => (page, source.page(id, page as u32)?),
    };
    Ok(slot.insert(held).1.payload())
}
