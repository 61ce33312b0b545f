//! Adding records one at a time.

use std::fmt;

use super::building::draft_filler::DraftFiller;
use super::pending::PendingCollection;
use crate::store::Added;
use crate::{Id, Record, Result};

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
        self.push_with_payload(None, text, [])
    }

    /// Adds a record with an id of the caller's. Ids need not be in order, or differ.
    pub fn push_with_id<'i>(
        &mut self,
        id: impl Into<Id<'i>>,
        text: impl AsRef<[u8]>,
    ) -> Result<()> {
        self.push_with_payload(Some(id.into()), text, [])
    }

    /// Adds a record with bytes that are stored compressed beside it, and never searched. A search gives them
    /// back if it asks for [`payloads`](crate::Query::payloads). Without an `id`, the numbering goes on.
    pub fn push_with_payload(
        &mut self,
        id: Option<Id>,
        text: impl AsRef<[u8]>,
        payload: impl AsRef<[u8]>,
    ) -> Result<()> {
        let (text, payload) = (text.as_ref(), payload.as_ref());
        let record = Record {
            payload,
            ..Record::new(id.unwrap_or(Id::Number(self.filler.next_number())), text)
        };
        let bytes = (text.len() + payload.len()) as u64 + 1;
        let pushed = self.filler.push(record).and_then(|()| self.filler.advance(bytes));
        self.has_failed |= pushed.is_err();
        self.filler.add_input_bytes(bytes);
        if id.is_some() || !payload.is_empty() || memchr::memchr(b'\n', text).is_some() {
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
