//! A file in memory. It has byte-range locks, since those are how readers keep a writer off their pages.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, RwLock};

use redb::{BackendError, StorageBackend};

use super::sparse::SparseBytes;
use crate::threads::poison::DespitePoison;

type BackendResult<T> = Result<T, BackendError>;

#[derive(Debug, Default)]
pub(crate) struct MemoryFile {
    bytes: RwLock<SparseBytes>,
    locks: Mutex<Vec<Lock>>,
    is_unlocked: Condvar,
    handles: AtomicU64,
}

#[derive(Debug)]
struct Lock {
    handle: u64,
    bytes: RangeInclusive<u64>,
    is_shared: bool,
}

impl Lock {
    fn is_blocked_by(&self, held: &[Lock]) -> bool {
        held.iter().any(|other| {
            other.handle != self.handle
                && !(other.is_shared && self.is_shared)
                && other.bytes.start() <= self.bytes.end()
                && self.bytes.start() <= other.bytes.end()
        })
    }

    fn is_replaced_by(&self, other: &Lock) -> bool {
        self.handle == other.handle && self.bytes == other.bytes
    }
}

/// One opening of a [`MemoryFile`]. As with a real file, only the locks of other openings can block
/// it.
#[derive(Debug)]
pub(super) struct MemoryHandle {
    file: Arc<MemoryFile>,
    number: u64,
}

impl MemoryHandle {
    pub(super) fn new(file: &Arc<MemoryFile>) -> Self {
        MemoryHandle {
            file: Arc::clone(file),
            number: file.handles.fetch_add(1, Ordering::Relaxed),
        }
    }

    fn locks(&self) -> MutexGuard<'_, Vec<Lock>> {
        self.file.locks.lock().despite_poison()
    }

    fn lock_on(&self, start: Bound<u64>, end: Bound<u64>, is_shared: bool) -> Lock {
        let first = match start {
            Included(first) => first,
            Excluded(before) => before.saturating_add(1),
            Unbounded => 0,
        };
        let last = match end {
            Included(last) => last,
            Excluded(after) => after.saturating_sub(1),
            Unbounded => u64::MAX,
        };
        Lock { handle: self.number, bytes: first..=last, is_shared }
    }

    fn take(&self, wanted: Lock, waits: bool) -> BackendResult<bool> {
        let goes_on_waiting = |held: &mut Vec<Lock>| waits && wanted.is_blocked_by(held);
        let held = self.file.is_unlocked.wait_while(self.locks(), goes_on_waiting);
        let mut held = held.despite_poison();
        if wanted.is_blocked_by(&held) {
            return Ok(false);
        }
        held.retain(|lock| !lock.is_replaced_by(&wanted));
        held.push(wanted);
        // This may have replaced an exclusive lock by a shared one, which lets waiting readers in.
        self.file.is_unlocked.notify_all();
        Ok(true)
    }

    fn release(&self, is_released: impl Fn(&Lock) -> bool) -> BackendResult<()> {
        self.locks().retain(|lock| !is_released(lock));
        self.file.is_unlocked.notify_all();
        Ok(())
    }
}

impl StorageBackend for MemoryHandle {
    fn len(&self) -> BackendResult<u64> {
        Ok(self.file.bytes.read().despite_poison().len())
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> BackendResult<()> {
        let bytes = self.file.bytes.read().despite_poison();
        bytes.read(offset, out, &|_, _| Ok(()))
    }

    fn set_len(&self, len: u64) -> BackendResult<()> {
        self.file.bytes.write().despite_poison().set_len(len);
        Ok(())
    }

    fn sync_data(&self) -> BackendResult<()> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> BackendResult<()> {
        let mut bytes = self.file.bytes.write().despite_poison();
        bytes.write(offset, data, &|_, _| Ok(()))
    }

    fn close(&self) -> BackendResult<()> {
        self.release(|lock| lock.handle == self.number)
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.take(self.lock_on(start, end, false), false)
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        self.take(self.lock_on(start, end, true), false)
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.take(self.lock_on(start, end, false), true).map(drop)
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        self.take(self.lock_on(start, end, true), true).map(drop)
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<()> {
        let released = self.lock_on(start, end, false);
        self.release(|lock| lock.is_replaced_by(&released))
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> BackendResult<bool> {
        Ok(self.lock_on(start, end, false).is_blocked_by(&self.locks()))
    }
}
