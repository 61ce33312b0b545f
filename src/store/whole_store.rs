//! A store as a whole.

use std::path::Path;
use std::sync::Arc;

use super::directory::stores_at;
use super::{Snapshot, Transaction, WriteOptions};
use crate::storage::{FileReader, StoreLocation};
use crate::{Profile, Result};

/// A store file, a store in memory, or for reading a directory of store files.
///
/// The handle holds no file and no lock, so any number of threads and processes may have one.
#[derive(Clone, Debug)]
pub struct Store {
    pub(super) place: StoreLocation,
}

impl Store {
    /// Opens the store at `path`, after creating an empty one if there is no file there.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        if !path.as_ref().exists() {
            Transaction::begin(&path, &WriteOptions::default())?.commit()?;
        }
        Store::open(path)
    }

    /// Opens a store file, or a directory whose `*.fm` files are read as one store.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let store = Store { place: StoreLocation::of(path) };
        store.generation().map(|_| store)
    }

    /// An empty store with no file, which works as any other. Clones share it, and it ends with the last
    /// of them and of its snapshots.
    pub fn in_memory() -> Result<Self> {
        let store = Store { place: StoreLocation::Memory(Arc::default()) };
        store.transaction()?.commit().map(|()| store)
    }

    /// The path that it was opened with; `:memory:` if it has none.
    pub fn path(&self) -> &Path {
        self.place.name()
    }

    /// The store as it is now.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Snapshot::of(vec![self.place.clone()])
    }

    /// A number that grows, by no fixed step, with every commit that changes something, whichever process
    /// makes it. It reads only the root of the file, so it can be polled, and compared with
    /// [`Snapshot::generation`]. That of a directory is the sum of its stores'.
    pub fn generation(&self) -> Result<u64> {
        stores_at(&self.place)?.iter().map(|place| Ok(FileReader::open(place)?.generation())).sum()
    }

    /// Begins a transaction with the default options.
    pub fn transaction(&self) -> Result<Transaction> {
        self.transaction_with(&WriteOptions::default())
    }

    /// Waits for the writers' turn, and begins a transaction.
    pub fn transaction_with(&self, options: &WriteOptions) -> Result<Transaction> {
        Transaction::begin_at(&self.place, options)
    }

    /// Merges small segments, purges removed records, converts every collection to `profile` if
    /// one is given, and gives the free space back.
    ///
    /// It writes a new file beside the store and renames it into place, so it needs room for both.
    /// Snapshots of the old file stay valid.
    pub fn compact(&self, options: &WriteOptions, profile: Option<Profile>) -> Result<()> {
        self.transaction_with(options)?.compact(profile)
    }

    /// Writes the collections and the notes to a store file, at once and durably. A store that is at `path`
    /// is replaced, and any other file is refused. [`Transaction::merge`] reads one back into memory.
    ///
    /// The file is no more readable than this store, or than what went into one in memory.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        // The lock is taken before the snapshot, so that saving a store over itself loses no commit.
        Transaction::begin(path, &WriteOptions::default())?.replace_with(&self.snapshot()?)
    }
}
