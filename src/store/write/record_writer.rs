//! Adding records one at a time.

use std::fmt;

use super::draft_filler::DraftFiller;
use super::pending::PendingCollection;
use crate::store::Added;
use crate::{Id, Result};

/// Takes the records of one collection; see [`Transaction::writer`](crate::Transaction::writer).
/// Unless it is finished, the transaction cannot commit.
#[must_use = "a writer that is not finished fails its transaction"]
pub struct RecordWriter<'a> {
    filler: DraftFiller<'a>,
    pending: &'a mut PendingCollection,
    /// The transaction's flag, which is set for as long as a change is incomplete.
    is_spoilt: &'a mut bool,
    has_failed: bool,
    added: Added,
}

impl<'a> RecordWriter<'a> {
    pub(super) fn new(
        filler: DraftFiller<'a>,
        pending: &'a mut PendingCollection,
        is_spoilt: &'a mut bool,
    ) -> Self {
        RecordWriter {
            filler,
            pending,
            is_spoilt,
            has_failed: false,
            added: Added { collections: 1, ..Added::default() },
        }
    }

    /// Adds a record of any bytes. Its id is one more than the largest number so far, from 1.
    pub fn push(&mut self, text: impl AsRef<[u8]>) -> Result<()> {
        self.push_record(Id::Number(self.filler.next_number()), text.as_ref())
    }

    /// Adds a record with an id of the caller's. Ids need not be in order, or differ.
    pub fn push_with_id<'i>(
        &mut self,
        id: impl Into<Id<'i>>,
        text: impl AsRef<[u8]>,
    ) -> Result<()> {
        let pushed = self.push_record(id.into(), text.as_ref());
        self.filler.export_as_json();
        pushed
    }

    fn push_record(&mut self, id: Id, text: &[u8]) -> Result<()> {
        let bytes = text.len() as u64 + 1;
        let pushed = self.filler.push(id, text, &[]).and_then(|()| self.filler.advance(bytes));
        self.has_failed |= pushed.is_err();
        self.filler.add_input_bytes(bytes);
        if memchr::memchr(b'\n', text).is_some() {
            self.filler.export_as_json();
        }
        self.added.records += 1;
        self.added.input_bytes += bytes;
        pushed
    }

    /// Ends the collection's records. They are published when the transaction commits.
    pub fn finish(self) -> Result<Added> {
        if self.has_failed {
            return Err(super::transaction::spoilt());
        }
        self.pending.extend(self.filler.finish(None).0);
        *self.is_spoilt = false;
        Ok(self.added)
    }
}

impl fmt::Debug for RecordWriter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordWriter").field("records", &self.added.records).finish_non_exhaustive()
    }
}
