//! The file under redb.

use std::fs::File;
use std::ops::Bound;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, panic, thread};

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use super::guard::Failure;
use super::tree::{Audit, HEADER_BYTES, Header, has_oversized_child};
use super::unchanged::Unchanged;

#[cfg(test)]
#[path = "faults.rs"]
pub(crate) mod faults;

type Outcome<T> = Result<T, BackendError>;

/// A file whose pages are checked as they are read.
#[derive(Debug)]
pub(super) struct Backend {
    file: FileBackend,
    role: Role,
    #[cfg(test)]
    faults: Option<faults::Injector>,
}

#[derive(Debug)]
enum Role {
    /// Takes all that it safely can from a damaged page: each value has a checksum of its own.
    Reader { overlooks_crash: bool, table_list: Mutex<Option<u64>> },
    /// Takes nothing from one. A wrong pointer or a wrong map of free pages would have it write
    /// over sound data.
    Writer { audit: Box<Mutex<Audit>>, unchanged: Mutex<Unchanged> },
}

impl Backend {
    pub(super) fn for_reading(file: File, overlooks_crash: bool) -> Self {
        Backend {
            #[cfg(test)]
            faults: None,
            file: FileBackend::new(file),
            role: Role::Reader { overlooks_crash, table_list: Mutex::default() },
        }
    }

    /// The caller holds the writers' lock.
    pub(super) fn for_writing(file: File) -> Outcome<Self> {
        let mut backend = Backend {
            #[cfg(test)]
            faults: faults::Injector::current(&file),
            ..Backend::for_reading(file, false)
        };
        let audit = Box::new(Mutex::new(Audit::new(backend.header()?)));
        backend.role = Role::Writer { audit, unchanged: Mutex::default() };
        Ok(backend)
    }

    /// All zeros for an empty file.
    pub(super) fn header(&self) -> Outcome<Header> {
        let mut header = Header([0; HEADER_BYTES]);
        if self.file.len()? > 0 {
            self.file.read(0, &mut header.0)?;
        }
        Ok(header)
    }

    fn read_page(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        self.file.read(offset, out)?;
        let is_sound = match &self.role {
            Role::Reader { table_list, .. } => {
                let is_table_list = *locked(table_list) == Some(offset);
                !has_oversized_child(out, is_table_list)
            }
            Role::Writer { audit, unchanged } => {
                locked(unchanged).note_read(offset, out);
                locked(audit).is_sound(offset, out)
            }
        };
        if is_sound {
            return Ok(());
        }
        let what = format!("the B-tree page at byte {offset} is malformed");
        Err(io::Error::new(io::ErrorKind::InvalidData, what).into())
    }

    fn read_header(&self, out: &mut [u8]) -> Outcome<()> {
        self.file.read(0, out)?;
        if let Role::Reader { overlooks_crash, table_list } = &self.role
            && let Some(bytes) = out.first_chunk_mut()
        {
            let mut header = Header(*bytes);
            if *overlooks_crash {
                header.overlook_crash();
            }
            (*locked(table_list), *bytes) = (header.table_list(), header.0);
        }
        Ok(())
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl StorageBackend for Backend {
    fn len(&self) -> Outcome<u64> {
        self.file.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome<()> {
        if offset == 0 {
            return self.read_header(out);
        }
        let can_unwind = cfg!(panic = "unwind") && !thread::panicking();
        match (self.read_page(offset, out), &self.role) {
            // After one failed read redb fails all others, so one bad page would take every
            // collection with it. Unwinding carries the error past redb, to `guarded`.
            (Err(error), Role::Reader { .. }) if can_unwind => {
                panic::resume_unwind(Box::new(Failure::from(error)))
            }
            (outcome, _) => outcome,
        }
    }

    fn set_len(&self, len: u64) -> Outcome<()> {
        #[cfg(test)]
        faults::before(&self.faults, faults::Call::SetLen(len))?;
        if let Role::Writer { unchanged, .. } = &self.role {
            locked(unchanged).note_length(len);
        }
        self.file.set_len(len)
    }

    fn sync_data(&self) -> Outcome<()> {
        #[cfg(test)]
        faults::before(&self.faults, faults::Call::Sync)?;
        self.file.sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome<()> {
        if let Role::Writer { audit, unchanged } = &self.role {
            locked(audit).forget(offset);
            if !locked(unchanged).note_write(offset, data) {
                return Ok(());
            }
        }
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
