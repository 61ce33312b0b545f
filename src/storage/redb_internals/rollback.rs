//! Shrinks a file to its old length after a write has failed, as on a full disk.
//!
//! Once a call on its file has failed, redb writes nothing more, and leaves the file at its full length for
//! the next writer to trim. But that takes a commit, for which a full disk has no room.

use std::ops::Bound::{Excluded, Included};
use std::sync::atomic::{AtomicBool, Ordering};

use super::file::StoreFile;
use super::header::{HEADER_BYTES, Header};
use crate::storage::guard::Failure;

#[cfg(test)]
use crate::storage::faults::Call;

/// The header and the length that the file had when the writer opened it.
#[derive(Debug)]
pub(super) struct Rollback {
    header: Header,
    len: u64,
    is_due: AtomicBool,
}

impl Rollback {
    pub(super) fn to(header: Header, len: u64) -> Self {
        Rollback { header, len, is_due: AtomicBool::new(false) }
    }

    pub(super) fn note_failure(&self) {
        self.is_due.store(true, Ordering::Relaxed);
    }

    /// Restores the old header and length if a call has failed and nothing was committed. That is
    /// safe because, until it commits, a writer touches no page that the old header leads to.
    pub(super) fn run_if_due(&self, file: &StoreFile) -> Result<(), Failure> {
        if !self.is_due.load(Ordering::Relaxed)
            || file.is_inherited()
            || file.header()?.primary_slot() != self.header.primary_slot()
        {
            return Ok(());
        }
        let (start, end) = (Included(0), Excluded(HEADER_BYTES as u64));
        #[cfg(test)]
        file.faults.before(Call::Write(0, &self.header.0))?;
        file.lock_range(start, end)?;
        let written = file.write(0, &self.header.0);
        written.and(file.unlock_range(start, end))?;
        // The file may never be shorter than the header on the disk says.
        #[cfg(test)]
        file.faults.before(Call::Sync)?;
        file.sync_data()?;
        #[cfg(test)]
        file.faults.before(Call::SetLen(self.len))?;
        Ok(file.set_len(self.len)?)
    }
}
