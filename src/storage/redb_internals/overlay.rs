//! A file that redb can check or migrate without a byte of it changing.

use std::sync::RwLock;

use redb::{BackendError, StorageBackend};

use super::backend::Backend;
use super::sparse::{BLOCK, SparseBytes};
use crate::storage::guard::Failure;
use crate::threads::poison::DespitePoison;

/// Reads through to a file, and keeps what is written in memory. It holds no locks.
#[derive(Debug)]
pub(crate) struct Overlay {
    file: Backend,
    changes: RwLock<SparseBytes>,
}

impl Overlay {
    pub(crate) fn new(file: Backend) -> Result<Self, Failure> {
        // The header is read once, with the length that goes with it.
        let changes = file.file().with_header_lock(|| {
            let (len, mut first) = (file.len()?, vec![0; BLOCK as usize]);
            file.read(0, &mut first[..len.min(BLOCK) as usize])?;
            Ok(SparseBytes::over(len, first))
        })?;
        Ok(Overlay { file, changes: RwLock::new(changes) })
    }
}

impl StorageBackend for Overlay {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.changes.read().despite_poison().len())
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let changes = self.changes.read().despite_poison();
        changes.read(offset, out, &|offset, out| self.file.read(offset, out))
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.changes.write().despite_poison().set_len(len);
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let mut changes = self.changes.write().despite_poison();
        changes.write(offset, data, &|offset, out| self.file.read(offset, out))
    }
}
