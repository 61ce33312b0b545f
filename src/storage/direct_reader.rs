//! Reads pages straight from the file, and fetches them ahead when the disk is slow.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::tables::Table;

use super::page::StreamId;
use super::redb_internals::file::StoreFile;
use super::redb_internals::header::Header;
use super::redb_internals::leaves::{LEAF_BYTES, LeafMap, value_in};

/// The most leaves in one read: enough to spread the cost of the system call, and few enough to
/// stay in the CPU's cache.
const LEAVES_AT_A_TIME: usize = 16;

/// A read of one page that takes longer than this has waited for the disk.
const SLOW_READ: Duration = Duration::from_micros(40);

/// Coldness is a score of how often reads have lately waited for the disk. A slow read adds this
/// much, up to `COLDEST`, and a quick one takes off 1. Fetching ahead costs a system call, so it is
/// done only while the score is at least `COLD`.
const COLDNESS_OF_A_SLOW_READ: u32 = 100;
const COLD: u32 = 250;
const COLDEST: u32 = 2000;

pub(super) struct DirectReader {
    file: Arc<StoreFile>,
    leaves: LeafMap,
    coldness: AtomicU32,
}

impl DirectReader {
    pub(super) fn new(file: Arc<StoreFile>, header: Header) -> Self {
        let leaves = LeafMap::new(&file, header, &Table::ALL.map(Table::name));
        DirectReader { leaves, file, coldness: AtomicU32::new(0) }
    }

    /// Gives `take` the first few of `pages`, and says how many. If that is 0, the caller must ask
    /// redb for the first page.
    pub(super) fn read(
        &self,
        stream: &StreamId,
        pages: Range<u32>,
        take: &mut dyn FnMut(&[u8]),
    ) -> u32 {
        thread_local! {
            static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
        }
        BUFFER.with_borrow_mut(|buffer| {
            let wanted = pages.len().min(LEAVES_AT_A_TIME);
            let (key, started) = (stream.key(pages.start), Instant::now());
            let leaves = self.leaves.read(&self.file, stream.table as usize, key, wanted, buffer);
            if wanted == 1 {
                self.note_time(started.elapsed());
            }
            let payloads = pages
                .zip(leaves.into_iter().flatten())
                .map_while(|(page, leaf)| stream.payload(page, value_in(leaf, stream.key(page))?));
            payloads.map(take).count() as u32
        })
    }

    fn note_time(&self, taken: Duration) {
        let coldness = self.coldness.load(Relaxed);
        if taken > SLOW_READ {
            self.coldness.store(COLDEST.min(coldness + COLDNESS_OF_A_SLOW_READ), Relaxed);
        } else if coldness > 0 {
            self.coldness.store(coldness - 1, Relaxed);
        }
    }

    pub(super) fn is_cold(&self) -> bool {
        self.coldness.load(Relaxed) >= COLD
    }

    /// Starts fetching `pages` from the disk. It goes down the tree a level at a time, so that all
    /// the reads of a level are in flight together.
    pub(super) fn fetch_ahead(&self, stream: &StreamId, pages: &[u32]) {
        let mut keys = Vec::from_iter(pages.iter().map(|&page| stream.key(page)));
        while !keys.is_empty() {
            let (mut needed, mut branches) = (Vec::new(), Vec::new());
            keys.retain(|&key| {
                let Some((extent, is_leaf)) = self.leaves.next_needed(stream.table as usize, key)
                else {
                    return false;
                };
                if needed.last() != Some(&extent.offset) {
                    needed.push(extent.offset);
                    branches.extend((!is_leaf).then_some(key));
                }
                !is_leaf
            });
            for run in
                needed.chunk_by(|&offset, &next| next.wrapping_sub(offset) == LEAF_BYTES as u64)
            {
                self.file.fetch_ahead(run[0], run.len() * LEAF_BYTES);
            }
            branches.retain(|&key| self.leaves.go_down(&self.file, stream.table as usize, key));
            if branches.is_empty() {
                break;
            }
        }
    }
}
