//! A store that has no file, and a writer's turn at it.

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use super::guard::Failure;
use super::readers::Readers;
use super::redb_internals::file::StoreFile;
use super::redb_internals::memory_file::MemoryFile;
use super::turn::Turn;
use crate::threads::poison::DespitePoison;

#[derive(Default)]
pub(crate) struct MemoryStore {
    /// The store's bytes; `None` until the first commit. Compaction replaces the file, and readers
    /// keep the one that they opened.
    file: Mutex<Option<Arc<MemoryFile>>>,
    has_writer: AtomicBool,
    /// The users who may read every input of the store. A file that it is saved to is restricted to
    /// them.
    readers: Mutex<Readers>,
}

impl MemoryStore {
    fn file(&self) -> MutexGuard<'_, Option<Arc<MemoryFile>>> {
        self.file.lock().despite_poison()
    }

    pub(super) fn readers(&self) -> Readers {
        *self.readers.lock().despite_poison()
    }

    pub(super) fn open(&self) -> StoreFile {
        StoreFile::in_memory(&self.file().clone().unwrap_or_default())
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStore").finish_non_exhaustive()
    }
}

pub(super) struct MemoryTurn {
    store: Arc<MemoryStore>,
    staged: Option<Arc<MemoryFile>>,
}

impl MemoryTurn {
    pub(super) fn try_take(store: &Arc<MemoryStore>) -> Option<Self> {
        (!store.has_writer.swap(true, Ordering::Acquire)).then(|| MemoryTurn {
            store: Arc::clone(store),
            staged: store.file().is_none().then(Arc::default),
        })
    }
}

impl Turn for MemoryTurn {
    fn target(&self) -> &Path {
        Path::new("")
    }

    fn is_staged(&self) -> bool {
        self.staged.is_some()
    }

    fn try_stage(&mut self) -> Result<bool, Failure> {
        self.staged = Some(Arc::default());
        Ok(true)
    }

    fn try_stage_twin(&mut self, _bytes: u64) -> Result<bool, Failure> {
        self.try_stage()
    }

    fn unstage(&mut self) {
        self.staged = None;
    }

    fn keep_to(&self, readers: Readers) -> Result<bool, Failure> {
        let mut own = self.store.readers.lock().despite_poison();
        *own = own.and(readers);
        Ok(false)
    }

    fn open(&self) -> Result<StoreFile, Failure> {
        Ok(self.staged.as_ref().map_or_else(|| self.store.open(), StoreFile::in_memory))
    }

    fn publish(&mut self) -> Result<(), Failure> {
        *self.store.file() = self.staged.take();
        Ok(())
    }

    /// Never true: a forked child has its own copy of a store in memory, and may write to it.
    fn is_inherited(&self) -> bool {
        false
    }
}

impl Drop for MemoryTurn {
    fn drop(&mut self) {
        self.store.has_writer.store(false, Ordering::Release);
    }
}
