//! Builds segments in parallel, within the memory budget, while the caller fills the next.

use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::collection::StoredSources;
use crate::segment::{Draft, Segment, SegmentEntry, Settings};
use crate::spare_threads::SpareThreads;
use crate::storage::{FileWriter, PageSource, Stream, StreamId, Table};
use crate::store::{WriteOptions, available_memory};
use crate::{Error, ErrorKind, Result};

const MIB: usize = 1 << 20;
const MIN_MEMORY: usize = 32 * MIB;

/// For the program itself, redb's cache and the readers' buffers.
const RESERVED_MEMORY: usize = 20 * MIB;

/// For training a dictionary, and for what the allocator keeps of earlier builds.
const RESERVED_PER_THREAD: usize = 24 * MIB;

/// Bytes for each byte being built: the text, its suffix array, and the streams.
const BUILD_FACTOR: usize = 7;

const MAX_RECORD_BYTES: usize = 1 << 30;
const MEMORY_PER_RECORD_BYTE: usize = 8;
const MEMORY_PER_READING_BYTE: usize = 4;

/// Cutting finer than this to keep threads busy costs every query more than it saves once.
const MIN_SHARE_BYTES: usize = 4 * MIB;

/// Up to here segments grow freely. Larger ones sort more slowly, so only a large input gets them.
pub(super) const USUAL_SEGMENT_BYTES: usize = 64 * MIB;
pub(super) const LARGE_SEGMENT_BYTES: usize = 256 * MIB;

struct Built {
    entry: std::thread::Result<Result<SegmentEntry>>,
    weight: usize,
    input_bytes: u64,
}

pub(crate) struct Pipeline {
    pub writer: Arc<FileWriter>,
    pub options: WriteOptions,
    memory: usize,
    /// The part of `memory` that is for reading old segments.
    reading_memory: usize,
    threads: usize,
    pool: Option<ThreadPool>,
    spare_threads: Arc<SpareThreads>,
    finished: (Sender<Built>, Receiver<Built>),
    running: usize,
    running_weight: usize,
    /// Every segment that the transaction has touched or built, by segment_id.
    segments: HashMap<u64, Arc<Segment>>,
    /// Segments to delete at the commit.
    garbage: Vec<u64>,
    old_sources: Vec<StoredSources>,
    progress: Progress,
}

/// In bytes of input.
#[derive(Default)]
struct Progress {
    read: u64,
    submitted: u64,
    built: u64,
    total: u64,
    is_open_ended: bool,
    reported: u64,
}

impl Pipeline {
    pub(super) fn check_options(options: &WriteOptions) -> Result<()> {
        if options.memory.is_some_and(|memory| memory < MIN_MEMORY) {
            return Err(Error::invalid("building needs at least 32 MiB of memory; raise --memory"));
        }
        Ok(())
    }

    pub(super) fn new(writer: FileWriter, options: &WriteOptions) -> Self {
        let memory = options.memory.unwrap_or_else(|| MIN_MEMORY.max(available_memory() / 2));
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let affordable =
            (memory - RESERVED_MEMORY) / (BUILD_FACTOR * MIN_SHARE_BYTES + RESERVED_PER_THREAD);
        let threads = options.threads.unwrap_or_else(cores).min(affordable).max(1);
        Pipeline {
            writer: Arc::new(writer),
            options: options.clone(),
            memory,
            reading_memory: 0,
            threads,
            pool: None,
            spare_threads: Arc::new(SpareThreads::new(threads)),
            finished: channel(),
            running: 0,
            running_weight: 0,
            segments: HashMap::new(),
            garbage: Vec::new(),
            old_sources: Vec::new(),
            progress: Progress::default(),
        }
    }

    fn usable_memory(&self) -> usize {
        let memory = self.memory - self.reading_memory;
        memory - RESERVED_MEMORY - (memory / 4).min(RESERVED_PER_THREAD * self.threads)
    }

    pub(crate) fn max_record_bytes(&self) -> usize {
        MAX_RECORD_BYTES.min(self.memory / MEMORY_PER_RECORD_BYTE)
    }

    /// Sets a quarter of the memory aside for reading old segments in bulk, and gives its size.
    pub(super) fn reserve_for_reading(&mut self) -> usize {
        self.reading_memory = self.memory.saturating_sub(MIN_MEMORY) / MEMORY_PER_READING_BYTE;
        self.reading_memory
    }

    /// Fails unless there is memory to build a record, and to hold an index that is being read.
    pub(super) fn check_room(&self, record_bytes: usize, index_bytes: usize) -> Result<()> {
        let needed = (MEMORY_PER_RECORD_BYTE * record_bytes)
            .max(MIN_MEMORY + MEMORY_PER_READING_BYTE * index_bytes);
        if needed <= self.memory {
            return Ok(());
        }
        let mebibytes = needed.div_ceil(MIB);
        let message = format!("building it again needs {mebibytes} MiB of memory; raise --memory");
        Err(Error::new(ErrorKind::TooLarge, message))
    }

    /// The largest segment of which every thread can build one, but no more than `wanted`.
    pub(super) fn largest_segment(&self, wanted: usize) -> usize {
        let affordable = self.usable_memory() / (BUILD_FACTOR * self.threads + 2);
        affordable.min(self.options.segment_bytes.unwrap_or(wanted)).clamp(1, MAX_RECORD_BYTES)
    }

    /// The segment size for a collection of about `bytes`, among `total` that are being added.
    pub(crate) fn segment_bytes(&self, bytes: u64, total: u64) -> usize {
        let threads = self.threads as u64;
        let wanted =
            (total / (16 * threads)).clamp(USUAL_SEGMENT_BYTES as u64, LARGE_SEGMENT_BYTES as u64);
        let largest = self.largest_segment(wanted as usize);
        let mut count = bytes.div_ceil(largest as u64).max(1);
        if self.options.segment_bytes.is_none() && 2 * bytes > total {
            // The threads finish together.
            count = count.next_multiple_of(threads).min(count.max(bytes / MIN_SHARE_BYTES as u64));
        } else if self.options.segment_bytes.is_none() {
            count = count.max(bytes / (total / threads).max(MIN_SHARE_BYTES as u64));
        }
        largest.min(even_share(bytes, count))
    }

    /// The size of the next segment of an input that has gone on for `bytes` with no end in sight.
    pub(super) fn open_ended_segment_bytes(&self, bytes: u64) -> usize {
        let threads = self.threads as u64;
        let early = (bytes / threads).clamp(4 * MIN_SHARE_BYTES as u64, USUAL_SEGMENT_BYTES as u64);
        self.largest_segment(
            early.max(bytes / (16 * threads)).min(LARGE_SEGMENT_BYTES as u64) as usize
        )
    }

    /// Starts building `draft` as soon as a thread and the memory are free.
    pub(super) fn submit(
        &mut self,
        draft: Draft,
        settings: Settings,
        segment_id: u64,
    ) -> Result<()> {
        let weight = draft.weight();
        self.writer.prepare()?;
        while self.running > 0 && !self.has_room_for(weight) {
            self.wait_for_one()?;
        }
        let pool = match self.pool.take() {
            Some(pool) => pool,
            None => ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .build()
                .map_err(|cause| Error::io("starting threads", std::io::Error::other(cause)))?,
        };
        let (writer, finished) = (Arc::clone(&self.writer), self.finished.0.clone());
        let spare_threads = Arc::clone(&self.spare_threads);
        let input_bytes = self.progress.read - self.progress.submitted;
        self.pool.insert(pool).spawn_fifo(move || {
            let entry = panic::catch_unwind(AssertUnwindSafe(|| {
                let _shift = spare_threads.start_work();
                draft.build(settings, input_bytes, segment_id, &writer, &spare_threads)
            }));
            let _ = finished.send(Built { entry, weight, input_bytes });
        });
        self.progress.submitted = self.progress.read;
        self.running += 1;
        self.running_weight += weight;
        // A huge record leaves no room for the next draft to be filled beside it.
        while self.running > 0 && BUILD_FACTOR * self.running_weight + weight > self.usable_memory()
        {
            self.wait_for_one()?;
        }
        Ok(())
    }

    fn has_room_for(&self, weight: usize) -> bool {
        let together = self.running_weight + weight;
        // Small drafts queue up, so that the threads need not wait for each one.
        (self.running < self.threads
            || (together < MIN_SHARE_BYTES && self.running < 16 * self.threads))
            && BUILD_FACTOR * together <= self.usable_memory()
    }

    fn wait_for_one(&mut self) -> Result<()> {
        let resting = self.spare_threads.rest();
        let built = loop {
            self.options.cancel.check()?;
            if let Ok(built) = self.finished.1.recv_timeout(Duration::from_millis(20)) {
                break built;
            }
        };
        drop(resting);
        self.running -= 1;
        self.running_weight -= built.weight;
        self.progress.built += built.input_bytes;
        self.report();
        self.adopt_entry(built.entry.unwrap_or_else(|payload| panic::resume_unwind(payload))?);
        Ok(())
    }

    pub(super) fn wait_for_all(&mut self) -> Result<()> {
        while self.running > 0 {
            self.wait_for_one()?;
        }
        Ok(())
    }

    fn adopt_entry(&mut self, entry: SegmentEntry) -> u64 {
        let source: Arc<dyn PageSource> = self.writer.clone();
        self.adopt(&Segment::new(entry, &source))
    }

    /// Makes a segment of the store known by its segment_id, which it returns.
    pub(super) fn adopt(&mut self, segment: &Arc<Segment>) -> u64 {
        self.segments.insert(segment.entry.segment_id, Arc::clone(segment));
        segment.entry.segment_id
    }

    /// Writes the pages of a segment of another file into this one, and gives their segment_id.
    pub(super) fn copy(&mut self, segment: &Segment) -> Result<u64> {
        self.options.cancel.check()?;
        let entry = segment.copy_to(&self.writer)?;
        Ok(self.adopt_entry(entry))
    }

    /// A segment that is adopted, or built and waited for.
    pub(super) fn segment(&self, segment_id: u64) -> &Arc<Segment> {
        &self.segments[&segment_id]
    }

    pub(super) fn discard(&mut self, segment_id: u64) {
        self.garbage.push(segment_id);
    }

    pub(super) fn put_sources(&self, bytes: &[u8], store: &Path) -> Result<StoredSources> {
        let (table, segment_id) = (Table::Catalog, self.writer.new_id());
        let stored = self.writer.put(table, segment_id, bytes, self.options.grain.page_bytes)?;
        Ok(StoredSources {
            pages: self.writer.clone(),
            id: StreamId { table, owner: segment_id, stored },
            store: store.into(),
        })
    }

    pub(super) fn discard_sources(&mut self, sources: Option<StoredSources>) {
        self.old_sources.extend(sources);
    }

    /// Deletes nothing if some of it is damaged. The writer refuses to touch a damaged page, and a
    /// hurt collection could then never be removed; compaction leaves such pages behind.
    pub(super) fn delete_garbage(&self) -> Result<()> {
        let of_segment =
            |segment_id| Table::OF_SEGMENTS.map(|table| self.segments[segment_id].stream(table));
        let of_sources = self.old_sources.iter().map(StoredSources::stream);
        let streams: Vec<Stream> =
            self.garbage.iter().flat_map(of_segment).chain(of_sources).collect();
        for stream in &streams {
            self.options.cancel.check()?;
            match stream.check() {
                Err(error) if error.kind() == ErrorKind::Damaged => return Ok(()),
                checked => checked?,
            }
        }
        for stream in &streams {
            self.options.cancel.check()?;
            if let Stream::Paged(_, id) = stream {
                self.writer.delete(id)?;
            }
        }
        Ok(())
    }

    /// Announces more input, of unknown size if `bytes` is `None`.
    pub(crate) fn expect(&mut self, bytes: Option<u64>) {
        self.progress.total += bytes.unwrap_or(0);
        self.progress.is_open_ended |= bytes.is_none();
    }

    /// Counts input as read. Fails if the transaction is cancelled.
    #[inline]
    pub(crate) fn advance(&mut self, bytes: u64) -> Result<()> {
        self.progress.read += bytes;
        if self.progress.read - self.progress.reported >= MIB as u64 {
            self.report();
        }
        self.options.cancel.check()
    }

    fn report(&mut self) {
        let Progress { read, built, total, is_open_ended, .. } = self.progress;
        self.progress.reported = read;
        // Reading is the small part of the work.
        let done = built + (read - built) / 4;
        (self.options.on_progress)(done, (!is_open_ended).then_some(total.max(done)));
    }
}

/// A size that cuts `bytes` into `count` segments, with room for records not ending on the cuts.
pub(super) fn even_share(bytes: u64, count: u64) -> usize {
    let share = bytes.div_ceil(count);
    (share + share / 50 + (64 << 10)).try_into().unwrap_or(usize::MAX)
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        // Builds still running hold the writer, and must not hold the store.
        self.writer.close();
    }
}
