//! The lock that makes writers take turns.

use std::fs::{self, File};
use std::io;
use std::ops::Bound::Included;
use std::path::Path;

use same_file::Handle;

use super::guard::Failure;
use super::redb_internals::file::{Access, StoreFile, WRITER_BYTE, create_new, open_for_writing};

/// Held from before a writer reads the catalogue until its change is published. The operating
/// system lets go of it when the process dies, whatever children it has forked.
///
/// redb's own lock does not serve: taking it changes the file, and it stays with the old file
/// when a compacted one is renamed into place.
pub(super) struct WriterLock(StoreFile);

enum Attempt {
    Taken(WriterLock),
    Held,
    /// The last holder has renamed or removed the file since it was opened.
    Replaced,
}

impl WriterLock {
    /// Locks the file that is at `path` now, or gives `None` if another writer has it.
    pub(super) fn try_take(path: &Path) -> Result<Option<Self>, Failure> {
        loop {
            refuse_link(path)?;
            match WriterLock::attempt(path, open_for_writing(path)?)? {
                Attempt::Taken(lock) => return Ok(Some(lock)),
                Attempt::Held => return Ok(None),
                Attempt::Replaced => {}
            }
        }
    }

    /// Locks a new file at `path`, or gives `None` if another writer has one there. What a killed writer
    /// left is removed, since its owner and its mode were for other contents.
    pub(super) fn try_create(path: &Path) -> Result<Option<Self>, Failure> {
        loop {
            refuse_link(path)?;
            let (opened, is_new) = match create_new(path) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
                    let Some(left) = if_found(open_for_writing(path))? else { continue };
                    (left, false)
                }
                created => (created?, true),
            };
            match WriterLock::attempt(path, opened)? {
                Attempt::Taken(lock) if is_new => return Ok(Some(lock)),
                Attempt::Taken(_abandoned) => fs::remove_file(path)?,
                Attempt::Held => return Ok(None),
                Attempt::Replaced => {}
            }
        }
    }

    fn attempt(path: &Path, opened: File) -> Result<Attempt, Failure> {
        // `opened` only identifies the file, and the lock is taken through a second opening. A
        // duplicate of the locked descriptor would not do: a forked child could keep it, and with
        // it the lock.
        let opened = Handle::from_file(opened)?;
        let Some(file) = if_found(StoreFile::open(path, Access::Writer))? else {
            return Ok(Attempt::Replaced);
        };
        if !file.try_lock_range(Included(WRITER_BYTE), Included(WRITER_BYTE))? {
            return Ok(Attempt::Held);
        }
        let is_in_place = if_found(Handle::from_path(path))? == Some(opened);
        Ok(if is_in_place { Attempt::Taken(WriterLock(file)) } else { Attempt::Replaced })
    }

    /// Whether this is a forked child's copy of the lock. Only the parent holds the lock itself.
    pub(super) fn is_inherited(&self) -> bool {
        self.0.is_inherited()
    }
}

/// Refuses to lock or write through a symbolic link. A store's own path is resolved by now, so this
/// finds only a link at the staging name.
fn refuse_link(path: &Path) -> io::Result<()> {
    if path.is_symlink() {
        let message = format!("the link {} is in the way; remove it", path.display());
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, message));
    }
    Ok(())
}

fn if_found<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}
