//! A store as a whole.

use std::path::{Path, PathBuf};

use super::directory::store_files;
use super::{Snapshot, Transaction, WriteOptions};
use crate::storage::FileReader;
use crate::{Profile, Result};

/// A store file, or for reading a directory of them.
///
/// The handle holds no file and no lock, so any number of threads and processes may have one.
#[derive(Clone, Debug)]
pub struct Store {
    pub(super) path: PathBuf,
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
        for file in store_files(path.as_ref())? {
            FileReader::open(&file)?;
        }
        Ok(Store { path: path.as_ref().to_owned() })
    }

    /// The path that it was opened with.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The store as it is now.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Snapshot::open(&self.path)
    }

    /// Begins a transaction with the default options; see [`Transaction::begin`] for others.
    pub fn transaction(&self) -> Result<Transaction> {
        Transaction::begin(&self.path, &WriteOptions::default())
    }

    /// Merges small segments, purges removed records, converts every collection to `profile` if
    /// one is given, and gives the free space back.
    ///
    /// It writes a new file beside the store and renames it into place, so it needs room for both.
    /// Snapshots of the old file stay valid.
    pub fn compact(&self, options: &WriteOptions, profile: Option<Profile>) -> Result<()> {
        Transaction::begin(&self.path, options)?.compact(profile)
    }
}
