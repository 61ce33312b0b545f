//! How a transaction shares out its memory and threads, and the sizes of segment that follow.

use crate::diagnostics::{Setting, message};
use crate::store::memory::available_memory;
use crate::store::options::WriteOptions;
use crate::{Error, ErrorKind, Result};

const MIB: usize = 1 << 20;
const MIN_MEMORY: usize = 32 * MIB;

/// Memory set aside for the program itself, redb's cache and the readers' buffers.
const RESERVED_MEMORY: usize = 20 * MIB;

/// Memory set aside per thread, for training a dictionary and for what the allocator keeps of earlier builds.
const RESERVED_PER_THREAD: usize = 24 * MIB;

/// Bytes for each byte being built: the text, its suffix array, and the streams.
const BUILD_FACTOR: usize = 7;

const MAX_RECORD_BYTES: usize = 1 << 30;
const MEMORY_PER_RECORD_BYTE: usize = 8;
const MEMORY_PER_READING_BYTE: usize = 4;

/// The smallest segment that input is cut into for the sake of threads. Smaller ones would keep more threads busy, but
/// every later query would pay for that.
pub(in crate::store::write) const MIN_SHARE_BYTES: usize = 4 * MIB;

/// The usual limit on a segment's size. Larger ones sort more slowly, so only a large input gets them.
pub(in crate::store::write) const USUAL_SEGMENT_BYTES: usize = 64 * MIB;
const LARGE_SEGMENT_BYTES: usize = 256 * MIB;

/// A log sorts half as fast again in segments of this size, whose text stays in the CPU's cache. Every query visits
/// each segment, so they are larger if that would make more than `MOST_LOG_SEGMENTS`.
const LOG_SEGMENT_BYTES: u64 = 16 << 20;
const MOST_LOG_SEGMENTS: u64 = 16;

/// The hard limit on a segment's size, since positions and counts have 31 bits, and offsets in streams 32.
const LARGEST_SEGMENT_BYTES: usize = 1600 * MIB;

#[derive(Clone, Copy)]
pub(crate) struct MemoryBudget {
    memory: usize,
    /// The part of `memory` that is for reading old segments.
    reading_memory: usize,
    threads: usize,
    /// The size of segment that the caller asked for.
    segment_bytes: Option<usize>,
}

impl MemoryBudget {
    pub(in crate::store::write) fn check(options: &WriteOptions) -> Result<()> {
        if options.memory.is_some_and(|memory| memory < MIN_MEMORY) {
            return Err(Error::invalid(message!(
                "building needs at least 32 MiB of memory; raise ",
                Setting::Memory
            )));
        }
        Ok(())
    }

    pub(in crate::store::write) fn new(options: &WriteOptions) -> Self {
        let memory = options.memory.unwrap_or_else(|| MIN_MEMORY.max(available_memory() / 2));
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let affordable =
            (memory - RESERVED_MEMORY) / (BUILD_FACTOR * MIN_SHARE_BYTES + RESERVED_PER_THREAD);
        let of_pool = options.pool.given().map(|pool| pool.current_num_threads());
        let threads = options.threads.or(of_pool).unwrap_or_else(cores).min(affordable).max(1);
        MemoryBudget { memory, reading_memory: 0, threads, segment_bytes: options.segment_bytes }
    }

    pub(in crate::store::write) fn threads(self) -> usize {
        self.threads
    }

    pub(in crate::store::write) fn reading_memory(self) -> usize {
        self.reading_memory
    }

    /// The same budget with a quarter set aside for reading old segments in bulk.
    pub(in crate::store::write) fn with_room_for_reading(self) -> Self {
        let reading_memory = self.memory.saturating_sub(MIN_MEMORY) / MEMORY_PER_READING_BYTE;
        MemoryBudget { reading_memory, ..self }
    }

    fn usable_memory(self) -> usize {
        let memory = self.memory - self.reading_memory;
        memory - RESERVED_MEMORY - (memory / 4).min(RESERVED_PER_THREAD * self.threads)
    }

    pub(crate) fn max_record_bytes(self) -> usize {
        MAX_RECORD_BYTES.min(self.memory / MEMORY_PER_RECORD_BYTE)
    }

    /// Whether drafts of `building` bytes can be built while one of `filling` bytes is filled.
    pub(in crate::store::write) fn has_room(self, building: usize, filling: usize) -> bool {
        BUILD_FACTOR * building + filling <= self.usable_memory()
    }

    /// Whether to start a build while `running` others go on. `bytes` is the size of all their
    /// drafts together with the new one.
    pub(in crate::store::write) fn has_thread(self, running: usize, bytes: usize) -> bool {
        // Small drafts queue up, so that the threads need not wait for each one.
        running < self.threads || (bytes < MIN_SHARE_BYTES && running < 16 * self.threads)
    }

    /// Fails unless there is memory to build a record, and to hold an index that is being read.
    pub(in crate::store::write) fn check_room(
        self,
        record_bytes: usize,
        index_bytes: usize,
    ) -> Result<()> {
        let needed = (MEMORY_PER_RECORD_BYTE * record_bytes)
            .max(MIN_MEMORY + MEMORY_PER_READING_BYTE * index_bytes);
        if needed <= self.memory {
            return Ok(());
        }
        let mebibytes = needed.div_ceil(MIB);
        let message =
            message!("building it again needs {mebibytes} MiB of memory; raise ", Setting::Memory);
        Err(Error::new(ErrorKind::TooLarge, message))
    }

    /// The largest segment of which every thread can build one, but no more than `wanted`.
    pub(in crate::store::write) fn largest_segment(self, wanted: usize) -> usize {
        let affordable = self.usable_memory() / (BUILD_FACTOR * self.threads + 2);
        affordable.min(self.segment_bytes.unwrap_or(wanted)).clamp(1, MAX_RECORD_BYTES)
    }

    /// The largest segment that can be built at all, with one thread sorting at a time.
    pub(in crate::store::write) fn largest_compacted_segment(self) -> usize {
        let affordable = self.usable_memory() / (BUILD_FACTOR + 1);
        affordable.min(self.segment_bytes.unwrap_or(usize::MAX)).clamp(1, LARGEST_SEGMENT_BYTES)
    }

    /// The segment size for a collection of about `bytes`, among `total` that are being added.
    pub(in crate::store::write) fn segment_bytes(self, bytes: u64, total: u64) -> usize {
        let threads = self.threads as u64;
        let wanted =
            (total / (16 * threads)).clamp(USUAL_SEGMENT_BYTES as u64, LARGE_SEGMENT_BYTES as u64);
        let largest = self.largest_segment(wanted as usize);
        let mut count = bytes.div_ceil(largest as u64).max(1);
        if self.segment_bytes.is_none() && 2 * bytes > total {
            // If every thread gets the same number of segments, the threads finish together.
            count = count.next_multiple_of(threads).min(count.max(bytes / MIN_SHARE_BYTES as u64));
        } else if self.segment_bytes.is_none() {
            count = count.max(bytes / (total / threads).max(MIN_SHARE_BYTES as u64));
        }
        largest.min(even_share(bytes, count))
    }

    /// As [`MemoryBudget::segment_bytes`], for a collection that turns out to be a log.
    pub(in crate::store::write) fn log_segment_bytes(self, bytes: u64, total: u64) -> usize {
        let count = bytes.div_ceil(LOG_SEGMENT_BYTES.max(total / MOST_LOG_SEGMENTS));
        match self.segment_bytes {
            None if count > 1 => even_share(bytes, count.next_multiple_of(self.threads as u64)),
            _ => usize::MAX,
        }
        .max(LOG_SEGMENT_BYTES as usize / 2)
    }

    /// The size of the next segment for an input of unknown length, of which `bytes` have been
    /// read.
    pub(in crate::store::write) fn open_ended_segment_bytes(self, bytes: u64) -> usize {
        let threads = self.threads as u64;
        let early = (bytes / threads).clamp(4 * MIN_SHARE_BYTES as u64, USUAL_SEGMENT_BYTES as u64);
        self.largest_segment(
            early.max(bytes / (16 * threads)).min(LARGE_SEGMENT_BYTES as u64) as usize
        )
    }
}

/// A segment size that cuts `bytes` into `count` segments. It is a little more than an even share,
/// because segments can be cut only between records.
pub(in crate::store::write) fn even_share(bytes: u64, count: u64) -> usize {
    let share = bytes.div_ceil(count);
    (share + share / 50 + (64 << 10)).try_into().unwrap_or(usize::MAX)
}
