//! Checks that the redb which is linked into this program has the layout and locks assumed here.
//!
//! An application may link any redb 5, and redb promises nothing about these. So before a process first
//! writes to a store, redb writes a small sample in memory, and this crate's own parsers read it back.

use std::ops::Bound::{self, Included};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use redb::{BackendError, Builder, StorageBackend, TableDefinition};

use super::backend::Backend;
use super::file::{StoreFile, WRITER_BYTE};
use super::header::{HEADER_BYTES, PAGE_BYTES, writes_other_layout};
use super::leaves::{LEAF_BYTES, LeafMap, most_leaf_bytes, value_in};
use super::memory_file::MemoryFile;
use super::tree::Audit;
use crate::storage::guard::{Failure, guarded};
use crate::{Error, ErrorKind, Result};

type BackendResult<T> = Result<T, BackendError>;

/// The sample has a table of each shape that a store has.
const PAGES_NAME: &str = "pages";
const PAGES: TableDefinition<u64, &[u8]> = TableDefinition::new(PAGES_NAME);
const NAMED_ROWS: TableDefinition<&str, &[u8]> = TableDefinition::new("named_rows");

/// The length of each value in `PAGES`, by key. Three fill a leaf each, so the table needs a branch.
const VALUE_BYTES: [usize; 5] = [LEAF_BYTES - 16, LEAF_BYTES - 16, LEAF_BYTES - 16, 100, 7];

/// Fails unless the linked redb, set up by `builder`, writes files as this crate expects.
pub(crate) fn check_linked_redb(builder: &Builder) -> Result<()> {
    // Not a `OnceLock`, on which a child that is forked during the check would wait for ever.
    static HAS_PASSED: AtomicBool = AtomicBool::new(false);
    #[cfg(test)]
    if let Some(alter) = tests::OTHER_REDB.get() {
        return compare(builder, alter).map_err(refusal);
    }
    if !HAS_PASSED.load(Ordering::Relaxed) {
        compare(builder, |_| {}).map_err(refusal)?;
        HAS_PASSED.store(true, Ordering::Relaxed);
    }
    Ok(())
}

fn refusal(difference: &str) -> Error {
    let message = format!(
        "this program was built with a release of redb that {difference}, so nothing was written; \
         build it with redb 5.0.1, or with a newer fmstore"
    );
    Error::new(ErrorKind::NewerFormat, message)
}

const OTHER_HEADER: &str = "writes another file format or header";
const OTHER_PAGES: &str = "lays out its pages differently";
const OTHER_LOCKS: &str = "locks its files differently";
const NO_SAMPLE: &str = "fails to write a sample store in memory";

/// Gives the first difference. Tests pass an `alter` that makes the sample look like another redb's.
fn compare(builder: &Builder, alter: fn(&StoreFile)) -> Result<(), &'static str> {
    let sample = Sample::default();
    let is_written = holds(|| sample.write(builder).map(|()| true));
    if let Some(difference) = sample.difference.get() {
        return Err(difference);
    }
    let file = sample.open();
    alter(&file);
    is_written.then_some(()).ok_or(NO_SAMPLE)?;
    holds(|| has_known_header(&file)).then_some(()).ok_or(OTHER_HEADER)?;
    holds(|| has_known_pages(&file)).then_some(()).ok_or(OTHER_PAGES)
}

/// An error or a panic counts as false, since an unknown layout can cause either.
fn holds(check: impl FnOnce() -> Result<bool, Failure>) -> bool {
    guarded(Path::new(""), check).unwrap_or(false)
}

fn value_of(key: u64) -> Vec<u8> {
    vec![key as u8 + 1; VALUE_BYTES[key as usize]]
}

fn has_known_header(file: &StoreFile) -> Result<bool, Failure> {
    let header = file.header()?;
    header.check_length(file.len()?)?;
    Ok(!header.needs_recovery() && header.has_sound_slots())
}

fn has_known_pages(file: &StoreFile) -> Result<bool, Failure> {
    let (mut audit, mut buffer) = (Audit::new(file.header()?), Vec::new());
    while let Some((offset, len)) = audit.next_unchecked() {
        buffer.resize(len, 0);
        file.read(offset, &mut buffer)?;
        if !audit.is_sound(offset, &buffer) {
            return Ok(false);
        }
    }
    let (leaves, rows) =
        (LeafMap::new(file, file.header()?, &[PAGES_NAME]), VALUE_BYTES.len() as u64);
    let is_found = |key| {
        let leaf = leaves.read(file, 0, key, 1, &mut buffer).and_then(|mut read| read.next());
        leaf.and_then(|leaf| value_in(leaf, key)) == Some(&value_of(key)[..])
    };
    Ok((0..rows).all(is_found) && most_leaf_bytes(file, &[PAGES_NAME]) == Some(rows * PAGE_BYTES))
}

#[derive(Clone, Debug, Default)]
struct Sample {
    file: Arc<MemoryFile>,
    /// The first difference that was seen while redb wrote.
    difference: Arc<OnceLock<&'static str>>,
}

impl Sample {
    fn open(&self) -> StoreFile {
        StoreFile::in_memory(&self.file)
    }

    fn expect(&self, is_as_assumed: bool, difference: &'static str) {
        if !is_as_assumed {
            self.difference.get_or_init(|| difference);
        }
    }

    fn is_locked(&self, byte: u64) -> BackendResult<bool> {
        self.open().query_lock_range(Included(byte), Included(byte))
    }

    /// Creates the file and then opens it again, as a writer does. That also shows a redb that
    /// upgrades the files which it opens.
    fn write(&self, builder: &Builder) -> Result<(), Failure> {
        let watched = |backend, is_new| Watched { backend, is_new, sample: self.clone() };
        builder.create_with_backend(watched(Backend::for_creating(self.open())?, true))?.close()?;
        let database =
            builder.create_with_backend(watched(Backend::for_writing(self.open())?, false))?;
        let mut transaction = database.begin_write()?;
        transaction.set_quick_repair(true);
        self.expect(self.open().header()?.needs_recovery(), OTHER_HEADER);
        transaction.open_table(NAMED_ROWS)?.insert("name", &b"value"[..])?;
        for key in 0..VALUE_BYTES.len() as u64 {
            transaction.open_table(PAGES)?.insert(key, &value_of(key)[..])?;
        }
        transaction.commit()?;
        Ok(database.close()?)
    }
}

/// Passes each call on to `backend`, and looks at the header and the locks whenever redb writes.
#[derive(Debug)]
struct Watched {
    backend: Backend,
    /// A file that is being created has no readers, so its header needs no lock.
    is_new: bool,
    sample: Sample,
}

impl StorageBackend for Watched {
    fn write(&self, offset: u64, data: &[u8]) -> BackendResult<()> {
        let sample = &self.sample;
        sample.expect(!writes_other_layout(offset, data), OTHER_HEADER);
        sample.expect(!sample.is_locked(WRITER_BYTE)?, OTHER_LOCKS);
        if offset == 0 && !self.is_new {
            let end = HEADER_BYTES as u64;
            sample.expect(sample.is_locked(0)? && !sample.is_locked(end)?, OTHER_LOCKS);
        }
        self.backend.write(offset, data)
    }

    fn len(&self) -> BackendResult<u64> {
        self.backend.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> BackendResult<()> {
        self.backend.read(offset, out)
    }

    fn set_len(&self, len: u64) -> BackendResult<()> {
        self.backend.set_len(len)
    }

    fn sync_data(&self) -> BackendResult<()> {
        self.backend.sync_data()
    }

    fn close(&self) -> BackendResult<()> {
        self.backend.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.backend.try_lock_range(start, end)
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.backend.try_lock_shared_range(start, end)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.backend.lock_range(start, end)
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.backend.lock_shared_range(start, end)
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.backend.unlock_range(start, end)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.backend.query_lock_range(start, end)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::fs;

    use super::*;
    use crate::Cancel;
    use crate::storage::database::builder;
    use crate::storage::redb_internals::file::Access;
    use crate::storage::redb_internals::tree::table_list;
    use crate::storage::{FileReader, FileWriter, Link, StoreLocation, WaitPolicy};

    type Alter = fn(&StoreFile);

    thread_local! {
        /// Makes this thread's writers see the sample as another redb would have written it.
        pub(super) static OTHER_REDB: Cell<Option<Alter>> = const { Cell::new(None) };
    }

    fn commit(path: &Path) -> Result<()> {
        let cancel = Cancel::new();
        let wait = WaitPolicy { limit: Default::default(), on_wait: &|| {}, cancel: &cancel };
        FileWriter::begin(&StoreLocation::of(path), &wait)?.0.commit(Link::default())
    }

    fn flip(file: &StoreFile, at: u64) {
        let mut byte = [0];
        file.read(at, &mut byte).unwrap();
        file.write(at, &[byte[0] ^ 1]).unwrap();
    }

    #[test]
    fn the_linked_redb_has_the_known_layout() {
        assert_eq!(compare(&builder(1 << 20), |_| {}), Ok(()));
    }

    #[test]
    fn other_locks_are_noticed() {
        // In its default mode, redb locks the whole file.
        assert_eq!(compare(&Builder::new(), |_| {}), Err(OTHER_LOCKS));
    }

    #[test]
    fn another_linked_redb_writes_nothing_and_may_still_read() {
        let others: [(Alter, &str); 4] = [
            (
                |file| [64, 192].into_iter().for_each(|at| file.write(at, &[4]).unwrap()),
                OTHER_HEADER,
            ),
            (|file| file.write(13, &[0x20]).unwrap(), OTHER_HEADER),
            (|file| flip(file, 64 + 112), OTHER_HEADER),
            (|file| flip(file, table_list(&file.header().ok().unwrap()).unwrap() + 4), OTHER_PAGES),
        ];
        let dir = tempfile::tempdir().unwrap();
        let (old, new) = (dir.path().join("old.fm"), dir.path().join("new.fm"));
        commit(&old).unwrap();
        let before = fs::read(&old).unwrap();
        for (alter, difference) in others {
            OTHER_REDB.set(Some(alter));
            for error in [&old, &new].map(|path| commit(path).unwrap_err()) {
                assert_eq!(error.kind(), ErrorKind::NewerFormat);
                assert!(error.to_string().contains(difference), "{error}");
            }
            FileReader::open(&StoreLocation::of(&old)).unwrap();
            OTHER_REDB.set(None);
            assert!(fs::read(&old).unwrap() == before);
            assert_eq!(fs::read_dir(&dir).unwrap().count(), 1);
        }
    }

    #[test]
    fn a_header_that_upgrades_a_store_is_not_written() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("store.fm");
        commit(&path).unwrap();
        let before = fs::read(&path).unwrap();
        // The magic number, a new flag, the page size, and the format of each slot.
        for (at, byte) in [(3, b'c'), (9, 16), (13, 0x20), (64, 4), (192, 4)] {
            let mut header = before[..HEADER_BYTES].to_vec();
            header[at] = byte;
            let error = guarded(&path, || {
                let backend = Backend::for_writing(StoreFile::open(&path, Access::Writer)?)?;
                let written = backend.write(0, &header);
                backend.close()?;
                Ok(written?)
            })
            .unwrap_err();
            assert!(error.to_string().contains("another file format"), "{error}");
            assert!(fs::read(&path).unwrap() == before);
        }
    }
}
