//! One committed state of a store file, open for reading.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use redb::{
    Builder, ConcurrencyMode, Database, DatabaseError, ReadOnlyTable, ReadTransaction,
    ReadableDatabase,
};

use super::backend::Backend;
use super::guard::{Failure, guarded};
use super::lock::{WriterLock, open_for_writing};
use super::migrate::{STEPS, format_of, upgrade};
use super::overlay::Overlay;
use super::page::{Page, PageSource, StreamId};
use super::tables::{META, Root, Table, read_row};
use crate::{Error, ErrorKind, Result};

/// Enough for the B-tree's branches. Touching fresh memory costs more than reading a page again.
const READ_CACHE_BYTES: usize = 512 << 10;

/// How long to let another process finish repairing the file after a crash.
const REPAIR_PATIENCE: Duration = Duration::from_secs(10);

const REDB_MAGIC: &[u8] = b"redb\x1a\x0a\xa9\x0d\x0a";

pub(super) fn builder(cache_bytes: usize) -> Builder {
    let mut builder = Builder::new();
    builder.set_concurrency_mode(ConcurrencyMode::SingleWriter).set_cache_size(cache_bytes);
    builder
}

/// A store as it was when it was opened. Writers leave its pages alone while it lives.
pub(crate) struct FileReader {
    path: PathBuf,
    root: Root,
    format: usize,
    pages_read: AtomicU64,
    /// `None` only while dropping.
    view: Option<View>,
}

struct View {
    tables: [OnceLock<ReadOnlyTable<u64, &'static [u8]>>; Table::COUNT],
    transaction: ReadTransaction,
    /// Set when the file is seen through an [`Overlay`].
    _shadow: Option<Database>,
}

impl View {
    fn new(transaction: ReadTransaction, shadow: Option<Database>) -> Self {
        View { tables: Default::default(), transaction, _shadow: shadow }
    }
}

impl FileReader {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        FileReader::open_as(path, None)
    }

    /// `lock` is the writers' lock, if the caller holds it.
    pub(super) fn open_as(path: &Path, lock: Option<&WriterLock>) -> Result<Self> {
        guarded(path, || {
            let mut view = open_view(path, lock)?;
            let format = format_of(&view.transaction, STEPS)?;
            if format < STEPS.len() {
                // Readers change nothing, so they migrate in memory; the next writer does it for good.
                let shadow = shadow(path)?;
                let transaction = shadow.begin_write()?;
                upgrade(&transaction, format, STEPS)?;
                transaction.commit()?;
                view = View::new(shadow.begin_read()?, Some(shadow));
            }
            let root = read_row(&view.transaction.open_table(META)?, "root")?;
            let pages_read = AtomicU64::new(0);
            Ok(FileReader { path: path.to_owned(), root, format, pages_read, view: Some(view) })
        })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn root(&self) -> Root {
        self.root
    }

    /// The format of the file itself, before any migration in memory.
    pub(super) fn format(&self) -> usize {
        self.format
    }

    pub(crate) fn pages_read(&self) -> u64 {
        self.pages_read.load(Ordering::Relaxed)
    }

    /// Verifies redb's own checksums, which ordinary reads skip.
    pub(crate) fn check_tree(&self) -> Result<()> {
        guarded(&self.path, || {
            let file = Backend::new(File::open(&self.path)?);
            let mut builder = builder(READ_CACHE_BYTES);
            match builder.set_check_integrity_on_open(true).open_read_only_with_backend(file) {
                Err(DatabaseError::RepairAborted) => {
                    let overlay = Overlay::new(Backend::new(File::open(&self.path)?))?;
                    Builder::new()
                        .set_check_integrity_on_open(true)
                        .create_with_backend(overlay)?;
                }
                opened => drop(opened?),
            }
            Ok(())
        })
    }
}

impl PageSource for FileReader {
    fn page(&self, stream: &StreamId, page: u32) -> Result<Page> {
        self.pages_read.fetch_add(1, Ordering::Relaxed);
        guarded(&self.path, || {
            let view = self.view.as_ref().expect("the view lives until the drop");
            let slot = &view.tables[stream.table as usize];
            let table = match slot.get() {
                Some(table) => table,
                None => {
                    let table = view.transaction.open_table(stream.table.definition())?;
                    slot.get_or_init(|| table)
                }
            };
            Ok(stream.check(page, table.get_owned(stream.key(page))?.map(Page::Shared))?)
        })
    }
}

impl Drop for FileReader {
    fn drop(&mut self) {
        let view = self.view.take();
        let _ = guarded(&self.path, || {
            drop(view);
            Ok(())
        });
    }
}

/// Opens `path`, which must start as a redb file does.
pub(super) fn open_redb_file(path: &Path) -> Result<File, Failure> {
    let refuse =
        |why| Error::new(ErrorKind::NotAStore, format_args!("not an fmstore store: {why}"));
    // Opening a named pipe would block, so look first.
    match std::fs::metadata(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            return Err(Error::new(ErrorKind::NotFound, "no such store").into());
        }
        Ok(found) if found.is_dir() => return Err(refuse("it is a directory").into()),
        Ok(found) if !found.is_file() => return Err(refuse("it is not a regular file").into()),
        _ => {}
    }
    let mut file = File::open(path)?;
    let mut magic = Vec::with_capacity(REDB_MAGIC.len());
    (&mut file).take(REDB_MAGIC.len() as u64).read_to_end(&mut magic)?;
    match &magic[..] {
        REDB_MAGIC => Ok(file),
        [] => Err(refuse("the file is empty").into()),
        _ => Err(refuse("it is some other file, or its first bytes are damaged").into()),
    }
}

fn open_view(path: &Path, held: Option<&WriterLock>) -> Result<View, Failure> {
    let deadline = Instant::now() + REPAIR_PATIENCE;
    let mut repaired = false;
    loop {
        let file = Backend::new(open_redb_file(path)?);
        match builder(READ_CACHE_BYTES).open_read_only_with_backend(file) {
            Err(DatabaseError::RepairAborted) => {}
            database => return Ok(View::new(database?.begin_read()?, None)),
        }
        // A writer died, and redb serves no reader until someone has opened the file for writing.
        let taken = if held.is_none() { Some(WriterLock::try_take(path, false)) } else { None };
        if matches!(taken, Some(Ok(None))) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(2));
            continue;
        }
        // Repair in memory first: the file may be another program's.
        let shadow = shadow(path)?;
        let view = View::new(shadow.begin_read()?, Some(shadow));
        format_of(&view.transaction, STEPS)?;
        let is_locked = matches!(taken, None | Some(Ok(Some(_))));
        if repaired || !is_locked || repair(path).is_err() {
            return Ok(view);
        }
        repaired = true;
    }
}

fn shadow(path: &Path) -> Result<Database, Failure> {
    let overlay = Overlay::new(Backend::new(File::open(path)?))?;
    Ok(Builder::new().set_cache_size(READ_CACHE_BYTES).create_with_backend(overlay)?)
}

fn repair(path: &Path) -> Result<(), Failure> {
    let file = Backend::new(open_for_writing(path, false)?);
    Ok(builder(READ_CACHE_BYTES).create_with_backend(file)?.close()?)
}
