//! How a stream is cut into pages, and how each page is keyed and checksummed.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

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

    fn page_len(&self, page: u32) -> usize {
        let page_bytes = u64::from(self.stored.page_bytes);
        self.stored.len.saturating_sub(u64::from(page) * page_bytes).min(page_bytes) as usize
    }

    /// Short last pages sort after all full ones, so that redb packs them together in its leaves.
    pub(super) fn key(&self, page: u32) -> u64 {
        let is_short = self.page_len(page) < self.stored.page_bytes as usize;
        u64::from(is_short) << 63 | self.owner << 24 | u64::from(page)
    }

    pub(super) fn seed(&self, page: u32) -> u64 {
        self.key(page) ^ (u64::from(self.stored.salt) << 32 | (self.table as u64) << 29)
    }

    /// Checks that what a table gave for `page` is there and has the right checksum.
    pub(super) fn check(&self, page: u32, found: Option<Page>) -> Result<Page> {
        let fault = match found {
            None => "is missing",
            Some(found) => match unseal(self.seed(page), found.sealed()) {
                Some(payload) if payload.len() == self.page_len(page) => return Ok(found),
                _ => "fails its checksum",
            },
        };
        let (table, owner) = (self.table.name(), self.owner);
        Err(Error::damaged(format_args!("page {page} of stream {owner} in table {table} {fault}")))
    }
}

/// Where pages come from: a committed state of a file, or a transaction in progress.
pub(crate) trait PageSource: Send + Sync {
    /// One page, its checksum verified.
    fn page(&self, stream: &StreamId, page: u32) -> Result<Page>;
}

/// A value of a page table.
pub(crate) enum Page {
    Shared(redb::OwnedAccessGuard<&'static [u8]>),
    Copied(Vec<u8>),
}

impl Page {
    #[inline]
    fn sealed(&self) -> &[u8] {
        match self {
            Page::Shared(guard) => guard.value(),
            Page::Copied(bytes) => bytes,
        }
    }

    #[inline]
    pub(super) fn payload(&self) -> &[u8] {
        let sealed = self.sealed();
        &sealed[..sealed.len() - CHECKSUM_BYTES]
    }
}

/// Replaces `sealed` by `payload` and its checksum.
pub(super) fn seal(seed: u64, payload: &[u8], sealed: &mut Vec<u8>) {
    sealed.clear();
    sealed.extend_from_slice(payload);
    sealed.extend_from_slice(&xxh3_64_with_seed(payload, seed).to_le_bytes());
}

pub(super) fn unseal(seed: u64, sealed: &[u8]) -> Option<&[u8]> {
    let (payload, checksum) = sealed.split_last_chunk::<CHECKSUM_BYTES>()?;
    (xxh3_64_with_seed(payload, seed).to_le_bytes() == *checksum).then_some(payload)
}
