//! The storage back end that redb is given: a store's file, with checks on what redb reads and
//! writes.

use std::ops::Bound;
use std::sync::{Arc, Mutex, MutexGuard};
use std::{io, panic, thread};

use redb::{BackendError, StorageBackend};

use super::file::StoreFile;
use super::header::{HEADER_BYTES, Header, PAGE_BYTES, writes_other_layout};
use super::rollback::Rollback;
use super::tree::{Audit, has_oversized_child, table_list};
use super::write_filter::WriteFilter;
use crate::storage::guard::Failure;
use crate::threads::poison::DespitePoison;

#[cfg(test)]
use crate::storage::faults::Call;

type BackendResult<T> = Result<T, BackendError>;

/// A file whose pages are checked as they are read.
#[derive(Debug)]
pub(crate) struct Backend {
    file: Arc<StoreFile>,
    role: Role,
    /// The padded length that is reported to redb. The file itself is extended only once redb has
    /// accepted it and begins to write.
    padded_len: Mutex<Option<u64>>,
}

#[derive(Debug)]
enum Role {
    /// Reads all that it safely can from a damaged page, since each value has its own checksum.
    Reader { overlooks_crash: bool, table_list: Mutex<Option<u64>> },
    /// Refuses every damaged page. A wrong pointer or a wrong map of free pages would make it write
    /// over sound data.
    Writer {
        audit: Box<Mutex<Audit>>,
        write_filter: Mutex<WriteFilter>,
        rollback: Option<Box<Rollback>>,
    },
    /// Reads a store in order to copy it. Refuses every damaged page, since a wrong pointer could
    /// hide rows that the copy would then lack.
    Copier { audit: Box<Mutex<Audit>> },
}

impl Backend {
    pub(crate) fn for_reading(file: &Arc<StoreFile>, overlooks_crash: bool) -> Self {
        let role = Role::Reader { overlooks_crash, table_list: Mutex::default() };
        Backend { file: Arc::clone(file), role, padded_len: Mutex::default() }
    }

    /// The caller holds the writers' lock.
    pub(crate) fn for_writing(file: StoreFile) -> Result<Self, Failure> {
        let (header, len) = (file.header()?, file.len()?);
        header.check_length(len)?;
        let rollback = Box::new(Rollback::to(header.clone(), len));
        Ok(Backend::writer(file, header, padded(len), Some(rollback)))
    }

    /// The caller holds the writers' lock.
    pub(crate) fn for_copying(file: StoreFile) -> Result<Self, Failure> {
        let role = Role::Copier { audit: Box::new(Mutex::new(Audit::new(file.header()?))) };
        Ok(Backend { file: Arc::new(file), role, padded_len: Mutex::default() })
    }

    /// A back end for a new store, for which the file is emptied. The caller holds the writers'
    /// lock.
    pub(crate) fn for_creating(file: StoreFile) -> BackendResult<Self> {
        file.set_len(0)?;
        Ok(Backend::writer(file, Header([0; HEADER_BYTES]), None, None))
    }

    fn writer(
        file: StoreFile,
        header: Header,
        padded_len: Option<u64>,
        rollback: Option<Box<Rollback>>,
    ) -> Self {
        let audit = Box::new(Mutex::new(Audit::new(header)));
        let role = Role::Writer { audit, write_filter: Mutex::default(), rollback };
        Backend { file: Arc::new(file), role, padded_len: Mutex::new(padded_len) }
    }

    pub(super) fn file(&self) -> &StoreFile {
        &self.file
    }

    fn pad(&self) -> BackendResult<()> {
        let mut padded_len = locked(&self.padded_len);
        if let Some(len) = *padded_len {
            self.resize(len)?;
            // The new length must be durable before redb's header can name it.
            self.sync_data()?;
            *padded_len = None;
        }
        Ok(())
    }

    fn resize(&self, len: u64) -> BackendResult<()> {
        if let Role::Writer { write_filter, .. } = &self.role {
            locked(write_filter).note_length(len);
        }
        self.change(|| {
            #[cfg(test)]
            self.file.faults.before(Call::SetLen(len))?;
            self.file.set_len(len)
        })
    }

    fn rollback(&self) -> Option<&Rollback> {
        match &self.role {
            Role::Writer { rollback, .. } => rollback.as_deref(),
            _ => None,
        }
    }

    /// Makes a call that changes the file. If it fails, as on a full disk, the file is rolled back
    /// when it is closed.
    fn change(&self, call: impl FnOnce() -> BackendResult<()>) -> BackendResult<()> {
        call().inspect_err(|_| self.rollback().into_iter().for_each(Rollback::note_failure))
    }

    fn read_page(&self, offset: u64, out: &mut [u8]) -> BackendResult<()> {
        self.file.read(offset, out)?;
        let is_sound = match &self.role {
            Role::Reader { table_list, .. } => {
                let is_table_list = *locked(table_list) == Some(offset);
                !has_oversized_child(out, is_table_list)
            }
            Role::Copier { audit } => locked(audit).is_sound(offset, out),
            Role::Writer { audit, write_filter, .. } => {
                locked(write_filter).note_read(offset, out);
                locked(audit).is_sound(offset, out)
            }
        };
        if is_sound {
            return Ok(());
        }
        let what = format!("the B-tree page at byte {offset} is malformed");
        Err(io::Error::new(io::ErrorKind::InvalidData, what).into())
    }

    fn read_header(&self, out: &mut [u8]) -> BackendResult<()> {
        self.file.read(0, out)?;
        if let Role::Reader { overlooks_crash, table_list: list } = &self.role
            && let Some(bytes) = out.first_chunk_mut()
        {
            let mut header = Header(*bytes);
            if *overlooks_crash {
                header.overlook_crash();
            }
            (*locked(list), *bytes) = (table_list(&header), header.0);
        }
        Ok(())
    }
}

/// The length to which a file is sparsely extended: the header, and a power of two of pages.
///
/// redb doubles its file and hands out the smallest free range first. At any other length that
/// range is the one at the very end. Once it is in use the file cannot be trimmed, and stays up to
/// twice as large as its contents.
fn padded(len: u64) -> Option<u64> {
    /// A file of this length or more is not doubled, but grows by whole regions of this size.
    const REGION_BYTES: u64 = 4 << 30;
    (len < REGION_BYTES && len.is_multiple_of(PAGE_BYTES))
        .then(|| PAGE_BYTES + len.saturating_sub(PAGE_BYTES).next_power_of_two())
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().despite_poison()
}

impl StorageBackend for Backend {
    fn len(&self) -> BackendResult<u64> {
        locked(&self.padded_len).map_or_else(|| self.file.len(), Ok)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> BackendResult<()> {
        #[cfg(test)]
        self.file.faults.before(Call::Read(out.len()))?;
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

    fn set_len(&self, len: u64) -> BackendResult<()> {
        self.pad()?;
        self.resize(len)
    }

    fn sync_data(&self) -> BackendResult<()> {
        self.change(|| {
            #[cfg(test)]
            self.file.faults.before(Call::Sync)?;
            self.file.sync_data()
        })
    }

    fn write(&self, offset: u64, data: &[u8]) -> BackendResult<()> {
        // A later redb might upgrade a store in a case that the probe's sample does not show. Other
        // programs could then no longer read it. No commit takes effect without its header.
        if writes_other_layout(offset, data) {
            let what = "this program was built with a release of redb that tried to give the store \
                        another file format; build it with redb 5.0.1, or with a newer fmstore";
            return Err(io::Error::other(what).into());
        }
        self.pad()?;
        if let Role::Writer { audit, write_filter, .. } = &self.role {
            locked(audit).forget(offset);
            if !locked(write_filter).note_write(offset, data) {
                return Ok(());
            }
        }
        self.change(|| {
            #[cfg(test)]
            self.file.faults.before(Call::Write(offset, data))?;
            self.file.write(offset, data)
        })
    }

    fn close(&self) -> BackendResult<()> {
        // If the rollback fails, the file is as a crash would leave it, and the next writer
        // recovers it.
        let _ = self.rollback().map(|rollback| rollback.run_if_due(&self.file));
        self.file.unlock_all()
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.file.try_lock_range(start, end)
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.file.try_lock_shared_range(start, end)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.file.lock_range(start, end)
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.file.lock_shared_range(start, end)
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.file.unlock(start, end)
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.file.query_lock_range(start, end)
    }
}
