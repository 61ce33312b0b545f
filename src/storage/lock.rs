//! The lock that makes writers take turns.

use std::io;
use std::ops::Bound::Included;
use std::path::Path;

use same_file::Handle;

use super::guard::Failure;
use super::redb_internals::file::{Access, StoreFile, open_for_writing};

/// Just below the bytes that redb locks for itself, and far past the end of any file.
const WRITER_BYTE: u64 = (1 << 62) - 1;

/// Held from before a writer reads the catalogue until its change is published. The operating
/// system lets go of it when the process dies, whatever children it has forked.
///
/// redb's own lock does not serve: taking it changes the file, and it stays with the old file
/// when a compacted one is renamed into place.
pub(super) struct WriterLock(StoreFile);

impl WriterLock {
    /// Locks the file that is at `path` now, or gives `None` if another writer has it.
    pub(super) fn try_take(path: &Path, create: bool) -> Result<Option<Self>, Failure> {
        loop {
            // A store's own path is resolved by now, so this is a link at the staging name.
            if path.is_symlink() {
                let message = format!("the link {} is in the way; remove it", path.display());
                return Err(io::Error::new(io::ErrorKind::AlreadyExists, message).into());
            }
            // Not a duplicate of the locked file, which a forked child could keep.
            let opened = Handle::from_file(open_for_writing(path, create)?)?;
            let Some(file) = if_found(StoreFile::open(path, Access::Writer))? else { continue };
            if !file.try_lock_range(Included(WRITER_BYTE), Included(WRITER_BYTE))? {
                return Ok(None);
            }
            // The last holder may have renamed or removed the file since it was opened.
            if if_found(Handle::from_path(path))? == Some(opened) {
                return Ok(Some(WriterLock(file)));
            }
        }
    }

    /// Whether this is a forked child's copy, which holds nothing.
    pub(super) fn is_inherited(&self) -> bool {
        self.0.is_inherited()
    }
}

fn if_found<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}
