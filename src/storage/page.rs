//! How a stream is cut into pages, and how each page is keyed and checksummed.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::tables::Table;
use crate::{Error, Result};

const CHECKSUM_BYTES: usize = 8;

/// With its checksum and a `u64` key, a page of this size fills one redb leaf exactly.
pub(crate) const PAGE_BYTES: u32 = 4080 - CHECKSUM_BYTES as u32;

/// What must be remembered to read a stream back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct StreamRef {
    pub len: u64,
    pub page_bytes: u32,
    /// A hash of the content. It seeds each page's checksum, so that a stale page left under
    /// the same key by a dropped transaction cannot pass.
    pub salt: u32,
}

/// One stream of one segment or catalogue.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StreamId {
    pub table: Table,
    pub owner: u64,
    pub stored: StreamRef,
}

impl StreamId {
    pub(super) fn pages(&self) -> u32 {
        self.stored.len.div_ceil(u64::from(self.stored.page_bytes.max(1))) as u32
    }

    pub(super) fn page_len(&self, page: u32) -> usize {
        let page_bytes = u64::from(self.stored.page_bytes);
        self.stored.len.saturating_sub(u64::from(page) * page_bytes).min(page_bytes) as usize
    }

    /// The key of `page` in its table. Short last pages sort after all full ones, so that redb
    /// packs them together in its leaves.
    pub(super) fn key(&self, page: u32) -> u64 {
        let is_short = self.page_len(page) < self.stored.page_bytes as usize;
        u64::from(is_short) << 63 | self.owner << 24 | u64::from(page)
    }

    pub(super) fn seed(&self, page: u32) -> u64 {
        self.key(page) ^ (u64::from(self.stored.salt) << 32 | (self.table as u64) << 29)
    }

    /// The payload of `sealed`, if that is `page` with the right checksum.
    pub(super) fn payload<'a>(&self, page: u32, sealed: &'a [u8]) -> Option<&'a [u8]> {
        unseal(self.seed(page), sealed).filter(|payload| payload.len() == self.page_len(page))
    }

    /// The payload of what a table gave for `page`, which must be there and be sound.
    pub(super) fn check<'a>(&self, page: u32, found: Option<&'a [u8]>) -> Result<&'a [u8]> {
        let fault = match found.map(|sealed| self.payload(page, sealed)) {
            Some(Some(payload)) => return Ok(payload),
            Some(None) => "fails its checksum",
            None => "is missing",
        };
        let (table, owner) = (self.table.name(), self.owner);
        Err(Error::damaged(format_args!("page {page} of stream {owner} in table {table} {fault}")))
    }
}

/// Where pages come from: a committed state of a file, or a transaction in progress.
pub(crate) trait PageSource: Send + Sync {
    /// Gives `take` the payload of each of `pages` in turn, its checksum verified. `take` reads no
    /// pages itself.
    fn read(&self, stream: &StreamId, pages: Range<u32>, take: &mut dyn FnMut(&[u8]))
    -> Result<()>;

    /// Whether reads have lately had to wait for the disk, so that fetching ahead would pay.
    fn is_cold(&self) -> bool {
        false
    }

    /// Starts fetching all of `pages`, which must be in ascending order, from the disk at once.
    fn fetch_ahead(&self, _stream: &StreamId, _pages: &[u32]) {}
}

/// The streams of one segment that is held in memory and not written to a store.
#[derive(Default)]
pub(crate) struct MemoryPages([Vec<u8>; Table::OF_SEGMENTS.len()]);

impl MemoryPages {
    pub(crate) fn put(&mut self, table: Table, bytes: Vec<u8>) -> StreamRef {
        let stored = StreamRef { len: bytes.len() as u64, page_bytes: PAGE_BYTES, salt: 0 };
        self.0[table as usize] = bytes;
        stored
    }
}

impl PageSource for MemoryPages {
    fn read(
        &self,
        stream: &StreamId,
        pages: Range<u32>,
        take: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        let all = self.0[stream.table as usize].chunks(PAGE_BYTES as usize);
        all.skip(pages.start as usize).take(pages.len()).for_each(take);
        Ok(())
    }
}

fn checksum_of(seed: u64, payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    XxHash3_64::oneshot_with_seed(seed, payload).to_le_bytes()
}

/// Replaces `sealed` by `payload` and its checksum.
pub(super) fn seal(seed: u64, payload: &[u8], sealed: &mut Vec<u8>) {
    sealed.clear();
    sealed.extend_from_slice(payload);
    sealed.extend_from_slice(&checksum_of(seed, payload));
}

pub(super) fn unseal(seed: u64, sealed: &[u8]) -> Option<&[u8]> {
    let (payload, checksum) = sealed.split_last_chunk::<CHECKSUM_BYTES>()?;
    (checksum_of(seed, payload) == *checksum).then_some(payload)
}
