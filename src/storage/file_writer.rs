//! One atomic change to a store file: in place, or as a new file renamed over the old.

use std::ops::Bound;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use redb::{ReadableTable, WriteTransaction};
use xxhash_rust::xxh3::xxh3_64;

use super::database::{Writing, check_redb_for_writing, recover};
use super::file_reader::FileReader;
use super::guard::{Failure, guarded};
use super::page::{PageSource, StreamId, StreamRef, seal};
use super::place::StoreLocation;
use super::readers::Readers;
use super::redb_internals::file::StoreFile;
use super::repack::{self, Room};
use super::tables::{Link, Root, Table, write_row};
use super::turn::Turn;
use crate::diagnostics::{Setting, message};
use crate::threads::poison::DespitePoison;
use crate::{Cancel, Error, ErrorKind, Result};

/// What to do while another writer has the store.
pub(crate) struct WaitPolicy<'a> {
    pub limit: Duration,
    /// Called once, when the waiting starts.
    pub on_wait: &'a dyn Fn(),
    pub cancel: &'a Cancel,
}

/// The only writer of a store. Dropping it without a commit leaves the store as it was.
pub(crate) struct FileWriter {
    /// The store's path as the caller gave it, for messages.
    path: PathBuf,
    /// The store's path with symbolic links resolved.
    target: PathBuf,
    next_owner: AtomicU64,
    /// What [`FileWriter::keep_to`] has answered so far. It has its own mutex so that a repeated
    /// question need not wait for `state`, which index builders hold while they write.
    exposures: Mutex<Vec<(Readers, bool)>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Opening for writing changes the file, so it is put off until there is something to write.
    open: Option<Writing>,
    format: usize,
    /// `None` if the change starts from an empty file.
    base: Option<Base>,
    /// The first failure, which says more than what redb tells the other threads after it.
    failure: Option<Error>,
    /// `None` once the writer is closed.
    turn: Option<Box<dyn Turn>>,
}

/// The store that is changed in place.
struct Base {
    /// The root row of the store's last commit.
    root: Root,
    /// The store's file, which the writer opened to read the state that it starts from.
    file: Arc<StoreFile>,
}

impl FileWriter {
    /// Waits for the writers' lock and takes it. Also gives the store's present state, if the store
    /// exists.
    pub(crate) fn begin(
        place: &StoreLocation,
        wait: &WaitPolicy,
    ) -> Result<(Self, Option<Arc<FileReader>>)> {
        check_redb_for_writing().map_err(|error| error.in_file(place.name()))?;
        let turn = retry(place.name(), wait, || place.try_turn())?;
        let base = (!turn.is_staged()).then(|| FileReader::open_as(place, true)).transpose()?;
        let (root, format) = base.as_ref().map(|base| (base.root(), base.format())).unzip();
        let writer = FileWriter {
            path: place.name().to_owned(),
            target: turn.target().to_owned(),
            next_owner: AtomicU64::new(root.map_or(1, |root| root.next_owner)),
            exposures: Mutex::default(),
            state: Mutex::new(State {
                format: format.unwrap_or(0),
                base: base
                    .as_ref()
                    .map(|base| Base { root: base.root(), file: Arc::clone(base.file()) }),
                turn: Some(turn),
                ..State::default()
            }),
        };
        Ok((writer, base.map(Arc::new)))
    }

    /// Makes this change a new, empty file that will replace the store. Nothing is written yet.
    pub(crate) fn start_afresh(&self, wait: &WaitPolicy) -> Result<()> {
        self.exposures.lock().despite_poison().clear();
        let mut state = self.state();
        (state.format, state.base) = (0, None);
        let turn = state.turn.as_mut().ok_or_else(Cancel::error)?;
        if !turn.is_staged() {
            // Trim off what a dead writer left in the old file, since the new file may need the
            // disk space. A failure is ignored, because a store that cannot be recovered can still
            // be replaced.
            let _ = guarded(&self.path, || recover(&**turn));
        }
        retry(&self.path, wait, || Ok((turn.is_staged() || turn.try_stage()?).then_some(())))
    }

    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    /// Call this before writing text that only `readers` may read. A new file has its mode narrowed
    /// to them at once, but an existing store keeps its mode. Gives true if others can still read
    /// the store.
    pub(crate) fn keep_to(&self, readers: Readers) -> Result<bool> {
        if readers == Readers::default() {
            return Ok(false);
        }
        let mut exposures = self.exposures.lock().despite_poison();
        if let Some(&(_, is_exposed)) = exposures.iter().find(|(known, _)| *known == readers) {
            return Ok(is_exposed);
        }
        let is_exposed = guarded(&self.path, || {
            self.state().turn.as_ref().ok_or_else(Cancel::error)?.keep_to(readers)
        })?;
        exposures.push((readers, is_exposed));
        Ok(is_exposed)
    }

    /// A fresh owner id. An owner is the segment or catalogue node that a stream belongs to, and
    /// its id is part of the key of each page.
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

    /// Commits `catalog` as the store's new catalogue, together with every stream that was put.
    pub(crate) fn commit(&self, catalog: Link) -> Result<()> {
        let root = Root { next_owner: self.new_id() + 1, catalog };
        self.with_transaction(|transaction| write_row(transaction, "root", &root))?;
        guarded(&self.path, || {
            let mut state = self.state();
            let writing = state.open.take().ok_or_else(Cancel::error)?;
            if let Some(base) = &mut state.base {
                // Release the writer's own read locks. redb would otherwise take it for a reader of
                // the old state, and could not reuse the pages that this commit frees.
                let _ = base.file.unlock_all();
                base.root = root;
            }
            let closed = writing.commit()?;
            if let Some(turn) = state.turn.as_mut().filter(|turn| turn.is_staged()) {
                closed?;
                turn.publish()?;
            }
            Ok(())
        })
    }

    /// After the commit, replaces the file by a copy if it is much longer than a new store would
    /// be. `dead_bytes` is how much of its streams a new store would not have. The commit stands
    /// even if no copy can be made.
    pub(crate) fn give_back_room(&self, dead_bytes: u64, cancel: &Cancel) -> Result<()> {
        let State { base: Some(Base { root, file }), turn: Some(turn), .. } = &mut *self.state()
        else {
            return Ok(());
        };
        let Some(room) = Room::of(file).filter(|room| room.is_wasteful(dead_bytes)) else {
            return Ok(());
        };
        let mut has_replaced = false;
        let outcome = guarded(&self.path, || {
            if !repack::stage_copy(&mut **turn, *root, room, cancel)? {
                return Ok(());
            }
            let published = turn.publish();
            has_replaced = !turn.is_staged();
            published
        });
        turn.unstage();
        if outcome.is_err() && !has_replaced && cancel.check().is_ok() {
            let _ = guarded(&self.path, || repack::note_failure(&**turn, *root, room));
        }
        // A failed copy is harmless, but a failure after the rename is reported: later commits go
        // into the new file, and a power loss could undo the rename.
        if has_replaced { outcome } else { Ok(()) }
    }

    /// Drops what was not committed and lets the next writer in. Later calls fail.
    pub(crate) fn close(&self) {
        let mut state = self.state();
        let open = state.open.take();
        let _ = guarded(&self.path, || {
            drop(open);
            Ok(())
        });
        *state = State::default();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().despite_poison()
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
            if state.turn.as_ref().is_some_and(|turn| turn.is_inherited()) {
                let message = "a transaction cannot go on in a forked child; begin another";
                return Err(Error::invalid(message).into());
            }
            let open = match state.open.take() {
                Some(open) => open,
                None => self.open(&state)?,
            };
            work(&state.open.insert(open).transaction)
        });
        outcome.inspect_err(|error| state.failure = Some(error.clone()))
    }

    fn open(&self, state: &State) -> Result<Writing, Failure> {
        let turn = state.turn.as_deref().ok_or_else(Cancel::error)?;
        let writing = Writing::begin(turn, state.format)?;
        state.base.as_ref().map_or(Ok(()), |base| writing.check_root(base.root))?;
        Ok(writing)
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

fn retry<T>(
    path: &Path,
    wait: &WaitPolicy,
    mut attempt: impl FnMut() -> Result<Option<T>, Failure>,
) -> Result<T> {
    let started = Instant::now();
    for tries in 0u64.. {
        if let Some(taken) = guarded(path, &mut attempt)? {
            return Ok(taken);
        }
        wait.cancel.check().map_err(|error| error.in_file(path))?;
        // Another process may hold the lock for only a moment, so try twice even if the limit is
        // zero.
        if tries > 0 && started.elapsed() >= wait.limit {
            break;
        }
        if tries == 1 {
            (wait.on_wait)();
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    let limit = wait.limit;
    let message = message!(
        "another writer still has the store after {limit:.1?}; try again later, or raise ",
        Setting::Wait
    );
    Err(Error::new(ErrorKind::Busy, message).in_file(path))
}
