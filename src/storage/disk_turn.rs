//! A writer's turn at a store file.

use std::fs;
use std::path::{Path, PathBuf};

use super::guard::Failure;
use super::lock::WriterLock;
use super::readers::Readers;
use super::redb_internals::file::{Access, StoreFile, open_for_writing};
use super::staging::{copy_permissions, staging_path, sync_directory, where_it_belongs};
use super::turn::Turn;
use super::twin::can_stand_in;
use crate::Error;

pub(super) struct DiskTurn {
    target: PathBuf,
    /// The lock on the staging file. It is held if the change goes into a new file, which has the
    /// staging name until the commit.
    staging_lock: Option<WriterLock>,
    store_lock: Option<WriterLock>,
}

impl DiskTurn {
    /// Locks the store, or its staging file if there is no store yet.
    pub(super) fn try_take(path: &Path) -> Result<Option<Self>, Failure> {
        if path.try_exists()? {
            StoreFile::open_checked(path, Access::WriterReading)?;
            let target = fs::canonicalize(path)?;
            let Some(lock) = WriterLock::try_take(&target)? else { return Ok(None) };
            let staging = staging_path(&target);
            if let Ok(Some(_abandoned)) = WriterLock::try_take(&staging) {
                let _ = fs::remove_file(staging);
            }
            return Ok(Some(DiskTurn { target, staging_lock: None, store_lock: Some(lock) }));
        }
        let target = std::path::absolute(where_it_belongs(path))?;
        let Some(lock) = WriterLock::try_create(&staging_path(&target))? else {
            return Ok(None);
        };
        let turn = DiskTurn { target, staging_lock: Some(lock), store_lock: None };
        Ok((!path.try_exists()?).then_some(turn))
    }
}

impl Turn for DiskTurn {
    fn target(&self) -> &Path {
        &self.target
    }

    fn is_staged(&self) -> bool {
        self.staging_lock.is_some()
    }

    fn try_stage(&mut self) -> Result<bool, Failure> {
        // Another writer can hold the staging lock only briefly: it set out to create the store,
        // and lets go when it sees that the store exists.
        self.staging_lock = WriterLock::try_create(&staging_path(&self.target))?;
        if self.is_staged() {
            copy_permissions(&self.target)?;
        }
        Ok(self.is_staged())
    }

    fn try_stage_twin(&mut self, bytes: u64) -> Result<bool, Failure> {
        Ok(self.try_stage()? && can_stand_in(&staging_path(&self.target), &self.target, bytes)?)
    }

    fn unstage(&mut self) {
        if self.is_staged() && !self.is_inherited() {
            let _ = fs::remove_file(staging_path(&self.target));
        }
        self.staging_lock = None;
    }

    fn keep_to(&self, readers: Readers) -> Result<bool, Failure> {
        Ok(match self.is_staged() {
            true => !readers.narrow(&open_for_writing(&staging_path(&self.target))?)?,
            false => {
                readers.are_exceeded_by(&fs::metadata(&self.target)?)
                    && !readers.alone_can_reach(&self.target)
            }
        })
    }

    fn open(&self) -> Result<StoreFile, Failure> {
        let path = if self.is_staged() { &staging_path(&self.target) } else { &self.target };
        Ok(StoreFile::open(path, Access::Writer)?)
    }

    fn publish(&mut self) -> Result<(), Failure> {
        fs::rename(staging_path(&self.target), &self.target)?;
        self.store_lock = self.staging_lock.take();
        let what = "the change is made, but a power loss could undo it, as its directory could not be synced";
        Ok(sync_directory(&self.target).map_err(|cause| Error::io(what, cause))?)
    }

    fn is_inherited(&self) -> bool {
        self.store_lock.iter().chain(&self.staging_lock).any(WriterLock::is_inherited)
    }
}

impl Drop for DiskTurn {
    fn drop(&mut self) {
        self.unstage();
    }
}
