//! One atomic change to a store file: in place, or as a new file renamed over the old.

use std::fs;
use std::ops::Bound;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use redb::{Database, DatabaseError, ReadableTable, WriteTransaction};
use xxhash_rust::xxh3::xxh3_64;

use super::file_reader::{FileReader, builder};
use super::guard::{Failure, guarded};
use super::lock::WriterLock;
use super::migrate::{STEPS, upgrade};
use super::page::{PageSource, StreamId, StreamRef, seal};
use super::redb_internals::backend::Backend;
use super::redb_internals::file::{Access, StoreFile};
use super::staging::{copy_permissions, staging_path, sync_directory};
use super::tables::{Link, META, Root, Table, read_row, write_row};
use crate::{Cancel, Error, ErrorKind, Result};

const WRITE_CACHE_BYTES: usize = 8 << 20;

/// A killed writer lets go of its locks one by one, and redb's may be the last.
const DYING_WRITER_PATIENCE: Duration = Duration::from_secs(2);

/// What to do while another writer has the store.
pub(crate) struct WaitPolicy<'a> {
    pub limit: Duration,
    /// Called once, when the waiting starts.
    pub on_wait: &'a dyn Fn(),
    pub cancel: &'a Cancel,
}

/// The only writer of a store. Dropping it without a commit leaves the store as it was.
pub(crate) struct FileWriter {
    /// As the caller named it, for messages.
    path: PathBuf,
    /// With symbolic links resolved.
    target: PathBuf,
    next_owner: AtomicU64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Opening for writing changes the file, so it is put off until there is something to write.
    open: Option<(WriteTransaction, Database)>,
    format: usize,
    /// The root that the change starts from; `None` if it starts from an empty file.
    base: Option<Root>,
    /// The first failure, which says more than what redb tells the other threads after it.
    failure: Option<Error>,
    /// Held if the change is a new file, which has the staging name until the commit.
    staging_lock: Option<WriterLock>,
    store_lock: Option<WriterLock>,
}

impl State {
    /// Whether this is a forked child's copy, which has no lock.
    fn is_inherited(&self) -> bool {
        self.store_lock.iter().chain(&self.staging_lock).any(WriterLock::is_inherited)
    }
}

impl FileWriter {
    /// Waits for the writers' lock and takes it. Also gives the store's present state, if the store
    /// exists.
    pub(crate) fn begin(path: &Path, wait: &WaitPolicy) -> Result<(Self, Option<Arc<FileReader>>)> {
        let (target, state) = wait_for_turn(path, wait)?;
        let mut writer = FileWriter {
            path: path.to_owned(),
            target,
            next_owner: AtomicU64::new(1),
            state: Mutex::new(state),
        };
        let mut state = writer.state();
        if state.store_lock.is_none() {
            drop(state);
            return Ok((writer, None));
        }
        let base = FileReader::open_as(path, true)?;
        state.format = base.format();
        state.base = Some(base.root());
        drop(state);
        writer.next_owner = AtomicU64::new(base.root().next_owner);
        let staging = staging_path(&writer.target);
        if let Ok(Some(_abandoned)) = WriterLock::try_take(&staging, false) {
            let _ = fs::remove_file(staging);
        }
        Ok((writer, Some(Arc::new(base))))
    }

    /// Makes this change a new, empty file that will replace the store. Nothing is written yet.
    pub(crate) fn start_afresh(&self, wait: &WaitPolicy) -> Result<()> {
        let staging = staging_path(&self.target);
        // Only a writer that is about to notice that the store exists can hold this lock.
        let lock = retry(&self.path, wait, || WriterLock::try_take(&staging, true))?;
        let mut state = self.state();
        (state.staging_lock, state.format, state.base) = (Some(lock), 0, None);
        guarded(&self.path, || Ok(copy_permissions(&self.target)?))
    }

    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    /// An owner for new streams, which no other has had.
    pub(crate) fn new_id(&self) -> u64 {
        self.next_owner.fetch_add(1, Ordering::Relaxed)
    }

    /// Opens the file for writing now, on this thread.
    pub(crate) fn prepare(&self) -> Result<()> {
        self.with_transaction(|_| Ok(()))
    }

    pub(crate) fn put(
        &self,
        table: Table,
        owner: u64,
        bytes: &[u8],
        page_bytes: u32,
    ) -> Result<StreamRef> {
        if bytes.is_empty() {
            return Ok(StreamRef::default());
        }
        let stored = StreamRef { len: bytes.len() as u64, page_bytes, salt: xxh3_64(bytes) as u32 };
        let id = StreamId { table, owner, stored };
        let full_pages = bytes.chunks_exact(page_bytes as usize);
        let short_page = full_pages.remainder();
        self.with_transaction(|transaction| {
            let mut table = transaction.open_table(table.definition())?;
            let mut sealed = Vec::new();
            let mut cursor = table.upper_bound_mut(Bound::Excluded(owner << 24))?;
            for (page, payload) in (0..).zip(full_pages) {
                seal(id.seed(page), payload, &mut sealed);
                cursor.insert_before(id.key(page), sealed.as_slice())?;
            }
            cursor.close()?;
            if !short_page.is_empty() {
                seal(id.seed(id.pages() - 1), short_page, &mut sealed);
                table.insert(id.key(id.pages() - 1), sealed.as_slice())?;
            }
            Ok(stored)
        })
    }

    pub(crate) fn delete(&self, stream: &StreamId) -> Result<()> {
        self.with_transaction(|transaction| {
            let mut table = transaction.open_table(stream.table.definition())?;
            for page in 0..stream.pages() {
                table.remove(stream.key(page))?;
            }
            Ok(())
        })
    }

    /// Publishes `catalog`, and with it all that was put.
    pub(crate) fn commit(&self, catalog: Link) -> Result<()> {
        let root = Root { next_owner: self.new_id() + 1, catalog };
        self.with_transaction(|transaction| write_row(transaction, "root", &root))?;
        guarded(&self.path, || {
            let mut state = self.state();
            let (transaction, database) = state.open.take().ok_or_else(Cancel::error)?;
            transaction.commit()?;
            // Closing commits once more, so both of redb's commit slots name the new state and
            // no flipped bit in its header can bring the old one back.
            let closed = database.close();
            if state.staging_lock.is_some() {
                closed?;
                fs::rename(staging_path(&self.target), &self.target)?;
                state.store_lock = state.staging_lock.take();
                sync_directory(&self.target).map_err(|cause| {
                    let what = "the change is made, but a power loss could undo it, as its \
                                directory could not be synced";
                    Error::io(what, cause)
                })?;
            }
            Ok(())
        })
    }

    /// Drops what was not committed and lets the next writer in. Later calls fail.
    pub(crate) fn close(&self) {
        let mut state = self.state();
        let open = state.open.take();
        if state.staging_lock.is_some() && !state.is_inherited() {
            let _ = fs::remove_file(staging_path(&self.target));
        }
        let _ = guarded(&self.path, || {
            drop(open);
            Ok(())
        });
        *state = State::default();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with_transaction<T>(
        &self,
        work: impl FnOnce(&WriteTransaction) -> Result<T, Failure>,
    ) -> Result<T> {
        let mut state = self.state();
        if let Some(failure) = &state.failure {
            return Err(failure.clone());
        }
        let outcome = guarded(&self.path, || {
            if state.is_inherited() {
                let message = "a transaction cannot go on in a forked child; begin another";
                return Err(Error::invalid(message).into());
            }
            let open = match state.open.take() {
                Some(open) => open,
                None => self.open(&state)?,
            };
            work(&state.open.insert(open).0)
        });
        outcome.inspect_err(|error| state.failure = Some(error.clone()))
    }

    fn open(&self, state: &State) -> Result<(WriteTransaction, Database), Failure> {
        let path = match (&state.staging_lock, &state.store_lock) {
            (Some(_), _) => {
                let staging = staging_path(&self.target);
                create_empty(&staging)?;
                staging
            }
            (None, Some(_)) => self.target.clone(),
            (None, None) => return Err(Cancel::error().into()),
        };
        let deadline = Instant::now() + DYING_WRITER_PATIENCE;
        let database = loop {
            let file = Backend::for_writing(StoreFile::open(&path, Access::Writer)?)?;
            match builder(WRITE_CACHE_BYTES).create_with_backend(file) {
                Err(DatabaseError::DatabaseAlreadyOpen) if Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(10));
                }
                database => break database?,
            }
        };
        let mut transaction = database.begin_write()?;
        // Saves the allocator's state, so that recovery from a crash need not read the whole file.
        transaction.set_quick_repair(true);
        upgrade(&transaction, state.format, STEPS)?;
        if let Some(base) = state.base
            && base != read_row::<Root>(&transaction.open_table(META)?, "root")?
        {
            let message = "another program replaced the store during this change; try again";
            return Err(Error::new(ErrorKind::Busy, message).into());
        }
        Ok((transaction, database))
    }
}

impl PageSource for FileWriter {
    fn read(
        &self,
        stream: &StreamId,
        pages: Range<u32>,
        take: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        for page in pages {
            let payload = self.with_transaction(|transaction| {
                let table = transaction.open_table(stream.table.definition())?;
                let found = table.get(stream.key(page))?;
                Ok(stream.check(page, found.as_ref().map(|value| value.value()))?.to_vec())
            })?;
            take(&payload);
        }
        Ok(())
    }
}

impl Drop for FileWriter {
    fn drop(&mut self) {
        self.close();
    }
}

fn create_empty(path: &Path) -> Result<(), Failure> {
    let file = Backend::for_creating(StoreFile::open(path, Access::Writer)?)?;
    Ok(builder(WRITE_CACHE_BYTES).create_with_backend(file)?.close()?)
}

/// Locks the store, or its staging file if there is no store yet.
fn wait_for_turn(path: &Path, wait: &WaitPolicy) -> Result<(PathBuf, State)> {
    retry(path, wait, || {
        if path.try_exists()? {
            StoreFile::open_checked(path, Access::WriterReading)?;
            let target = fs::canonicalize(path)?;
            let lock = WriterLock::try_take(&target, false)?;
            return Ok(
                lock.map(|lock| (target, State { store_lock: Some(lock), ..State::default() }))
            );
        }
        // A link that points nowhere yet says where the store belongs.
        let linked = fs::read_link(path).map_or(path.to_owned(), |link| path.with_file_name(link));
        let target = std::path::absolute(linked)?;
        let Some(lock) = WriterLock::try_take(&staging_path(&target), true)? else {
            return Ok(None);
        };
        if path.try_exists()? {
            fs::remove_file(staging_path(&target))?;
            return Ok(None);
        }
        Ok(Some((target, State { staging_lock: Some(lock), ..State::default() })))
    })
}

fn retry<T>(
    path: &Path,
    wait: &WaitPolicy,
    attempt: impl Fn() -> Result<Option<T>, Failure>,
) -> Result<T> {
    let started = Instant::now();
    for tries in 0u64.. {
        if let Some(taken) = guarded(path, &attempt)? {
            return Ok(taken);
        }
        wait.cancel.check().map_err(|error| error.at(path.display()))?;
        // A reader that repairs the file holds the lock for a moment, so always try twice.
        if tries > 0 && started.elapsed() >= wait.limit {
            break;
        }
        if tries == 1 {
            (wait.on_wait)();
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    let message = format!(
        "another writer still has the store after {:.1?}; try again later, or raise --wait",
        wait.limit
    );
    Err(Error::new(ErrorKind::Busy, message).at(path.display()))
}
