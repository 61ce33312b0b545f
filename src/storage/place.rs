//! Where a store is: in a file, or in memory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk_turn::DiskTurn;
use super::guard::Failure;
use super::memory::{MemoryStore, MemoryTurn};
use super::readers::Readers;
use super::redb_internals::file::{Access, StoreFile};
use super::turn::Turn;

#[derive(Clone, Debug)]
pub(crate) enum StoreLocation {
    Disk(PathBuf),
    Memory(Arc<MemoryStore>),
}

impl StoreLocation {
    pub(crate) fn of(path: impl AsRef<Path>) -> Self {
        StoreLocation::Disk(path.as_ref().to_owned())
    }

    /// The store's name in messages: its path as the caller gave it, or `:memory:`.
    pub(crate) fn name(&self) -> &Path {
        self.file().unwrap_or(Path::new(":memory:"))
    }

    pub(crate) fn file(&self) -> Option<&Path> {
        match self {
            StoreLocation::Disk(path) => Some(path),
            StoreLocation::Memory(_) => None,
        }
    }

    /// The file's path with links resolved; empty if there is no file.
    pub(crate) fn resolved(&self) -> PathBuf {
        self.file().and_then(|path| path.canonicalize().ok()).unwrap_or_default()
    }

    /// Who may read the store; only the owner, if its file has gone.
    pub(crate) fn readers(&self) -> Readers {
        match self {
            StoreLocation::Disk(path) => {
                path.metadata().map_or(Readers::OWNER, |file| Readers::of(&file))
            }
            StoreLocation::Memory(store) => store.readers(),
        }
    }

    pub(super) fn open(&self, access: Access) -> Result<StoreFile, Failure> {
        match self {
            StoreLocation::Disk(path) => StoreFile::open_checked(path, access),
            StoreLocation::Memory(store) => Ok(store.open()),
        }
    }

    /// Takes the writer's turn at the store, or gives `None` while another writer has it.
    pub(super) fn try_turn(&self) -> Result<Option<Box<dyn Turn>>, Failure> {
        Ok(match self {
            StoreLocation::Disk(path) => DiskTurn::try_take(path)?.map(|turn| Box::new(turn) as _),
            StoreLocation::Memory(store) => {
                MemoryTurn::try_take(store).map(|turn| Box::new(turn) as _)
            }
        })
    }
}
