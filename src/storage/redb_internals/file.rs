//! An open store file and the locks on it.

use std::fs::{self, File, OpenOptions};
use std::ops::Bound::{self, Excluded, Included};
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;
use std::{io, process};

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use super::header::{HEADER_BYTES, Header, not_a_store};
use super::memory_file::{MemoryFile, MemoryHandle};
use crate::storage::guard::Failure;
use crate::{Error, ErrorKind};

#[cfg(unix)]
use crate::storage::descriptors::open_with_room;
#[cfg(unix)]
use crate::system::fork::ParentOnly;

/// The byte that fmstore's writers lock to take turns. It is just below the bytes that redb locks for
/// itself, and far past the end of any file.
pub(crate) const WRITER_BYTE: u64 = (1 << 62) - 1;

/// Who opens a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Access {
    /// Only reads. A forked child shares the open file, and may go on reading it.
    Reader,
    /// A writer that reads the state it starts from. A forked child inherits none of its locks.
    WriterReading,
    Writer,
}

#[derive(Debug)]
pub(crate) struct StoreFile {
    /// Keeps a writer's locks from forked children. It is declared before `file`, so that it is
    /// dropped while the file is still open.
    #[cfg(unix)]
    _parent_only: Option<ParentOnly>,
    file: Box<dyn StorageBackend>,
    /// The descriptor that `file` owns, for fetching ahead. `None` in memory.
    #[cfg(unix)]
    descriptor: Option<std::os::fd::RawFd>,
    /// The id of the process that opened the file, by which a forked child is recognised. `None` in
    /// memory, where a forked child has locks of its own.
    opener: Option<u32>,
    #[cfg(test)]
    pub faults: crate::storage::faults::Injector,
}

impl StoreFile {
    pub(crate) fn open(path: &Path, access: Access) -> io::Result<Self> {
        let open = || match access {
            Access::Writer => open_for_writing(path),
            _ => open_with_room(|| File::open(path)),
        };
        #[cfg(unix)]
        let (file, _parent_only) = match access {
            Access::Reader => (open()?, None),
            _ => ParentOnly::open(open).map(|(file, listed)| (file, Some(listed)))?,
        };
        #[cfg(not(unix))]
        let file = open()?;
        Ok(StoreFile {
            #[cfg(test)]
            faults: crate::storage::faults::Injector::current(&file),
            #[cfg(unix)]
            _parent_only,
            #[cfg(unix)]
            descriptor: Some(std::os::fd::AsRawFd::as_raw_fd(&file)),
            file: Box::new(FileBackend::new(file)),
            opener: Some(process::id()),
        })
    }

    pub(crate) fn in_memory(file: &Arc<MemoryFile>) -> Self {
        StoreFile {
            #[cfg(test)]
            faults: Default::default(),
            #[cfg(unix)]
            _parent_only: None,
            #[cfg(unix)]
            descriptor: None,
            file: Box::new(MemoryHandle::new(file)),
            opener: None,
        }
    }

    /// Opens `path`, which must be a redb file of the layout that this version knows.
    pub(crate) fn open_checked(path: &Path, access: Access) -> Result<Self, Failure> {
        // Opening a named pipe would block, so look first.
        match fs::metadata(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                return Err(Error::new(ErrorKind::NotFound, "no such store").into());
            }
            Ok(found) if found.is_dir() => return Err(not_a_store("it is a directory").into()),
            Ok(found) if !found.is_file() => {
                return Err(not_a_store("it is not a regular file").into());
            }
            _ => {}
        }
        let file = StoreFile::open(path, access)?;
        file.header()?;
        Ok(file)
    }

    pub(crate) fn header(&self) -> Result<Header, Failure> {
        let start = self.with_header_lock(|| {
            let mut start = vec![0; self.len()?.min(HEADER_BYTES as u64) as usize];
            self.read(0, &mut start).map(|()| start)
        })?;
        Ok(Header::parse(&start)?)
    }

    pub(super) fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        #[cfg(test)]
        self.faults.before(crate::storage::faults::Call::Read(out.len()))?;
        self.read(offset, out)
    }

    /// Asks the system to start fetching these bytes from the disk.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub(crate) fn fetch_ahead(&self, offset: u64, len: usize) {
        #[cfg(unix)]
        if let Some(descriptor) = self.descriptor {
            crate::system::readahead::fetch(descriptor, offset, len);
        }
    }

    /// Runs `read` while no writer is changing the header, as redb does for its own reads. On
    /// Windows the lock is mandatory, and a read without it fails beside a committing writer.
    pub(super) fn with_header_lock<T>(
        &self,
        read: impl FnOnce() -> Result<T, BackendError>,
    ) -> Result<T, Failure> {
        let end = HEADER_BYTES as u64;
        match self.try_lock_shared_range(Included(0), Excluded(end)) {
            Ok(true) => {}
            // A writer locks the header only for a moment. A process that has locked more than the
            // header may never let go.
            Ok(false) if self.query_lock_range(Included(end), Included(end))? => {
                return Err(redb::DatabaseError::DatabaseAlreadyOpen.into());
            }
            Ok(false) => self.lock_shared_range(Included(0), Excluded(end))?,
            // The file system has no locks. No writer can work there, so the header cannot change.
            Err(_) => return Ok(read()?),
        }
        let outcome = read();
        self.unlock_range(Included(0), Excluded(end))?;
        Ok(outcome?)
    }

    /// Whether this is a forked child's copy, whose locks are the parent's to release.
    pub(crate) fn is_inherited(&self) -> bool {
        self.opener.is_some_and(|opener| opener != process::id())
    }

    pub(super) fn unlock(&self, start: Bound<u64>, end: Bound<u64>) -> Result<(), BackendError> {
        if self.is_inherited() { Ok(()) } else { self.unlock_range(start, end) }
    }

    pub(crate) fn unlock_all(&self) -> Result<(), BackendError> {
        if self.is_inherited() { Ok(()) } else { self.close() }
    }
}

impl Deref for StoreFile {
    type Target = dyn StorageBackend;

    fn deref(&self) -> &Self::Target {
        &*self.file
    }
}

impl Drop for StoreFile {
    fn drop(&mut self) {
        // Closing the file would not release its locks while a child process, between fork and
        // exec, still shares it.
        let _ = self.unlock_all();
    }
}

pub(crate) fn open_for_writing(path: &Path) -> io::Result<File> {
    open_with_room(|| OpenOptions::new().read(true).write(true).open(path))
}

pub(crate) fn create_new(path: &Path) -> io::Result<File> {
    open_with_room(|| File::create_new(path))
}

#[cfg(not(unix))]
fn open_with_room(open: impl Fn() -> io::Result<File>) -> io::Result<File> {
    open()
}
