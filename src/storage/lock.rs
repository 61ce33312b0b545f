//! The lock that makes writers take turns.

use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Bound::Included;
use std::path::Path;

use redb::StorageBackend;
use redb::backends::FileBackend;
use same_file::Handle;

use super::guard::Failure;

/// Just below the bytes that redb locks for itself, and far past the end of any file.
const WRITER_BYTE: u64 = (1 << 62) - 1;

/// Held from before a writer reads the catalogue until its change is published. The operating
/// system lets go of it when the process dies.
///
/// redb's own lock does not serve: taking it changes the file, and it stays with the old file
/// when a compacted one is renamed into place.
pub(super) struct WriterLock(FileBackend);

impl WriterLock {
    /// Locks the file that is at `path` now, or gives `None` if another writer has it.
    pub(super) fn try_take(path: &Path, create: bool) -> Result<Option<Self>, Failure> {
        loop {
            // A store's own path is resolved by now, so this is a link at the staging name.
            if path.is_symlink() {
                let message = format!("the link {} is in the way; remove it", path.display());
                return Err(io::Error::new(io::ErrorKind::AlreadyExists, message).into());
            }
            let file = open_for_writing(path, create)?;
            let opened = Handle::from_file(file.try_clone()?)?;
            let backend = FileBackend::new(file);
            if !backend.try_lock_range(Included(WRITER_BYTE), Included(WRITER_BYTE))? {
                return Ok(None);
            }
            let lock = WriterLock(backend);
            // The last holder may have renamed or removed the file since it was opened.
            match Handle::from_path(path) {
                Ok(current) if current == opened => return Ok(Some(lock)),
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause.into()),
                _ => {}
            }
        }
    }
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        // Closing is not enough while a child process, between fork and exec, shares the file.
        let _ = self.0.unlock_range(Included(WRITER_BYTE), Included(WRITER_BYTE));
    }
}

pub(super) fn open_for_writing(path: &Path, create: bool) -> io::Result<File> {
    OpenOptions::new().read(true).write(true).create(create).truncate(false).open(path)
}
