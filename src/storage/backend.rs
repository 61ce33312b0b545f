//! The file under redb.

use std::fs::File;
use std::io;
use std::ops::Bound;

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use crate::bits::word::{u16_at, u64_at};

#[cfg(test)]
#[path = "faults.rs"]
pub(crate) mod faults;

type Outcome<T> = Result<T, BackendError>;

/// A file whose branch pages are checked as they are read. redb allocates a child page, at the
/// size that its parent states, before it reads it, so one flipped bit could cost gigabytes.
#[derive(Debug)]
pub(super) struct Backend {
    file: FileBackend,
    #[cfg(test)]
    faults: Option<faults::Injector>,
}

impl Backend {
    pub(super) fn new(file: File) -> Self {
        Backend {
            #[cfg(test)]
            faults: faults::Injector::current(&file),
            file: FileBackend::new(file),
        }
    }
}

/// Whether `page` is a branch, in redb's file format 3, that names a child of over 4 MiB.
fn has_oversized_child(page: &[u8]) -> bool {
    const BRANCH: u8 = 2;
    const LARGEST_ORDER: u64 = 10;
    if page.len() < 4096 || page[0] != BRANCH {
        return false;
    }
    let children = usize::from(u16_at(page, 2)) + 1;
    let Some(numbers) = page.get(8 + 16 * children..8 + 24 * children) else { return true };
    (0..children).any(|child| u64_at(numbers, 8 * child) >> 59 > LARGEST_ORDER)
}

impl StorageBackend for Backend {
    fn len(&self) -> Outcome<u64> {
        self.file.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.file.read(offset, out)?;
        if has_oversized_child(out) {
            let what = format!("the B-tree page at byte {offset} is malformed");
            return Err(io::Error::new(io::ErrorKind::InvalidData, what).into());
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        #[cfg(test)]
        faults::before(&self.faults, faults::Call::SetLen(len))?;
        self.file.set_len(len)
    }

    fn sync_data(&self) -> Outcome<()> {
        #[cfg(test)]
        faults::before(&self.faults, faults::Call::Sync)?;
        self.file.sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        #[cfg(test)]
        faults::before(&self.faults, faults::Call::Write(offset, data))?;
        self.file.write(offset, data)
    }

    fn close(&self) -> Outcome<()> {
        self.file.close()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.file.try_lock_range(start, end)
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.file.try_lock_shared_range(start, end)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.file.lock_range(start, end)
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.file.lock_shared_range(start, end)
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<()> {
        self.file.unlock_range(start, end)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        self.file.query_lock_range(start, end)
    }
}
