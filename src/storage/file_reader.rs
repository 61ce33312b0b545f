//! One committed state of a store file, open for reading.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use redb::{
    Builder, Database, DatabaseError, ReadOnlyDatabase, ReadTransaction, ReadableDatabase,
    ReadableTable,
};

use super::database::builder;
use super::direct_reader::DirectReader;
use super::guard::{Failure, guarded};
use super::migrate::{STEPS, format_of, reads_as_it_is, upgrade};
use super::page::{PageSource, StreamId};
use super::place::StoreLocation;
use super::redb_internals::backend::Backend;
use super::redb_internals::file::{Access, StoreFile};
use super::redb_internals::overlay::Overlay;
use super::tables::{META, Root, read_row};
use crate::{Error, Result};

/// redb's cache can be small, since redb reads only the rows of `META` and the pages that the
/// direct reader cannot find.
const READ_CACHE_BYTES: usize = 512 << 10;

/// A store as it was when it was opened. Writers leave its pages alone while it lives.
pub(crate) struct FileReader {
    place: StoreLocation,
    file: Arc<StoreFile>,
    root: Root,
    format: usize,
    pages_read: AtomicU64,
    /// `None` only during `drop`, which takes the view out in order to catch redb's panics.
    view: Option<View>,
}

struct View {
    direct: DirectReader,
    transaction: ReadTransaction,
    /// For a file of an older format: the database that is migrated in an [`Overlay`], and a
    /// transaction on the file itself, which keeps writers off its pages.
    _migrated: Option<(Database, ReadTransaction)>,
}

impl FileReader {
    pub(crate) fn open(place: &StoreLocation) -> Result<Self> {
        FileReader::open_as(place, false).map_err(Error::at_opening)
    }

    /// `is_writer` says that the caller holds the writers' lock, so that no other writer is alive.
    pub(super) fn open_as(place: &StoreLocation, is_writer: bool) -> Result<Self> {
        guarded(place.name(), || {
            let access = if is_writer { Access::WriterReading } else { Access::Reader };
            let file = Arc::new(place.open(access)?);
            if is_writer {
                // Only a writer refuses a truncated file. Readers may still read what is left of
                // it.
                file.header()?.check_length(file.len()?)?;
            }
            let transaction = open_read_only(&file, is_writer, false)?.begin_read()?;
            let format = format_of(&transaction, STEPS)?;
            let (transaction, _migrated) = if !reads_as_it_is(format) {
                // Readers never change the file, so they migrate it in memory. The next writer
                // migrates the file itself.
                let shadow = shadow(&file, false)?;
                let migration = shadow.begin_write()?;
                upgrade(&migration, format_of(&shadow.begin_read()?, STEPS)?, STEPS)?;
                migration.commit()?;
                (shadow.begin_read()?, Some((shadow, transaction)))
            } else {
                (transaction, None)
            };
            // A writer may have committed since the transaction began, so this header may lead to
            // other pages. That is harmless: those fail their checksums, and redb is asked instead.
            let direct = DirectReader::new(Arc::clone(&file), file.header()?);
            let view = View { direct, transaction, _migrated };
            let root = read_row(&view.transaction.open_table(META)?, "root")?;
            let pages_read = AtomicU64::new(0);
            Ok(FileReader {
                place: place.clone(),
                file,
                root,
                format,
                pages_read,
                view: Some(view),
            })
        })
    }

    pub(crate) fn place(&self) -> &StoreLocation {
        &self.place
    }

    pub(super) fn file(&self) -> &Arc<StoreFile> {
        &self.file
    }

    /// A number that grows with every commit. The next owner id serves, because each commit takes
    /// at least one id and compaction does not reset the count.
    pub(crate) fn generation(&self) -> u64 {
        self.root.next_owner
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

    fn view(&self) -> &View {
        self.view.as_ref().expect("the view lives until the drop")
    }

    /// Asks redb for a page that the direct reader did not find, or that failed its checksum there.
    fn through_redb(&self, stream: &StreamId, page: u32) -> Result<Vec<u8>> {
        guarded(self.place.name(), || {
            let table = self.view().transaction.open_table(stream.table.definition())?;
            let found = table.get(stream.key(page))?;
            Ok(stream.check(page, found.as_ref().map(|value| value.value()))?.to_vec())
        })
    }

    /// Verifies redb's own checksums, which ordinary reads skip, and its record of free pages.
    pub(crate) fn check_tree(&self) -> Result<()> {
        let path = self.place.name();
        let file = Arc::new(guarded(path, || self.place.open(Access::Reader))?);
        let header = || guarded(path, || file.header());
        let before = header()?;
        let outcome = guarded(path, || {
            before.check_length(file.len()?)?;
            shadow(&file, true).map(drop)
        });
        if outcome.is_ok() || header()? == before {
            return outcome;
        }
        // A writer has committed meanwhile. While one is at work, only the tables can be checked.
        guarded(path, || open_read_only(&file, false, true).map(drop))
    }
}

impl PageSource for FileReader {
    fn read(
        &self,
        stream: &StreamId,
        mut pages: Range<u32>,
        take: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        self.pages_read.fetch_add(pages.len() as u64, Ordering::Relaxed);
        while !pages.is_empty() {
            let read = self.view().direct.read(stream, pages.clone(), take);
            if read == 0 {
                take(&self.through_redb(stream, pages.start)?);
            }
            pages.start += read.max(1);
        }
        Ok(())
    }

    fn is_cold(&self) -> bool {
        self.view().direct.is_cold()
    }

    fn fetch_ahead(&self, stream: &StreamId, pages: &[u32]) {
        self.view().direct.fetch_ahead(stream, pages);
    }
}

impl Drop for FileReader {
    fn drop(&mut self) {
        let view = self.view.take();
        let _ = guarded(self.place.name(), || {
            drop(view);
            Ok(())
        });
    }
}

/// Opens the file with redb for reading, even after a writer has died. redb itself serves no reader
/// then until someone has opened the file for writing. Yet the last commit is whole, so readers
/// hide the crash from redb and leave the recovery to the next writer.
fn open_read_only(
    file: &Arc<StoreFile>,
    overlooks_crash: bool,
    checks: bool,
) -> Result<ReadOnlyDatabase, Failure> {
    let backend = Backend::for_reading(file, overlooks_crash);
    let mut builder = builder(READ_CACHE_BYTES);
    match builder.set_check_integrity_on_open(checks).open_read_only_with_backend(backend) {
        Err(DatabaseError::RepairAborted) if !overlooks_crash => open_read_only(file, true, checks),
        opened => Ok(opened?),
    }
}

fn shadow(file: &Arc<StoreFile>, checks: bool) -> Result<Database, Failure> {
    let overlay = Overlay::new(Backend::for_reading(file, false))?;
    let mut builder = Builder::new();
    builder.set_cache_size(READ_CACHE_BYTES).set_check_integrity_on_open(checks);
    Ok(builder.create_with_backend(overlay)?)
}
