//! The pages of one stream that one reader has lately read.

use super::page::{PageSource, StreamId};
use crate::Result;

pub(super) struct PageCache {
    /// The cached pages. A page's slot is its number modulo the number of slots.
    slots: Vec<Slot>,
    /// The last read that spanned pages, and where it started.
    joined: Vec<u8>,
    joined_start: usize,
}

#[derive(Clone, Default)]
struct Slot {
    page: Option<u32>,
    payload: Vec<u8>,
}

impl Slot {
    fn fill(&mut self, page: u32, payload: &[u8]) {
        self.page = Some(page);
        payload.clone_into(&mut self.payload);
    }
}

impl PageCache {
    pub(super) fn new(slots: usize) -> Self {
        PageCache {
            slots: vec![Slot::default(); slots.next_power_of_two()],
            joined: Vec::new(),
            joined_start: 0,
        }
    }

    /// The `len` bytes of the stream from `start`. `len` must not be 0.
    #[inline]
    pub(super) fn read(
        &mut self,
        source: &dyn PageSource,
        id: &StreamId,
        start: usize,
        len: usize,
    ) -> Result<&[u8]> {
        if start >= self.joined_start && start + len <= self.joined_start + self.joined.len() {
            return Ok(&self.joined[start - self.joined_start..][..len]);
        }
        let (page_bytes, mask) = (id.stored.page_bytes as usize, self.slots.len() - 1);
        let (mut page, mut offset) = ((start / page_bytes) as u32, start % page_bytes);
        if offset + len <= page_bytes {
            let slot = &mut self.slots[page as usize & mask];
            if slot.page != Some(page) {
                source.read(id, page..page + 1, &mut |payload| slot.fill(page, payload))?;
            }
            return Ok(&slot.payload[offset..offset + len]);
        }
        let end = (start + len).div_ceil(page_bytes) as u32;
        self.joined_start = start;
        self.joined.clear();
        self.joined.reserve(len);
        let mut join = |payload: &[u8]| {
            let rest = &payload[std::mem::take(&mut offset)..];
            self.joined.extend_from_slice(&rest[..rest.len().min(len - self.joined.len())]);
        };
        while page < end && self.slots[page as usize & mask].page == Some(page) {
            join(&self.slots[page as usize & mask].payload);
            page += 1;
        }
        source.read(id, page..end, &mut |payload| {
            join(payload);
            // Only the last two pages are cached, since the next read is likely to start near this
            // one's end.
            if page + 2 >= end {
                self.slots[page as usize & mask].fill(page, payload);
            }
            page += 1;
        })?;
        Ok(&self.joined)
    }
}
