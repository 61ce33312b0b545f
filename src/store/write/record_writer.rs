//! Adding records one at a time.

use std::fmt;

use super::draft_filler::DraftFiller;
use crate::fm::FILLER;
use crate::store::Added;
use crate::{Id, Result};

/// Takes the records of one collection; see [`Transaction::writer`](crate::Transaction::writer).
/// Unless it is finished, the transaction cannot commit.
#[must_use = "a writer that is not finished fails its transaction"]
pub struct RecordWriter<'a> {
    pub(super) filler: DraftFiller<'a>,
    /// The transaction's flag, which is set for as long as a change is incomplete.
    pub(super) is_spoilt: &'a mut bool,
    pub(super) has_failed: bool,
    pub(super) added: Added,
}

impl RecordWriter<'_> {
    /// Adds a record of any bytes. Its id is one more than the largest number so far, from 1.
    pub fn push(&mut self, text: impl AsRef<[u8]>) -> Result<()> {
        self.push_record(Id::Number(self.filler.part.next_number), text.as_ref())
    }

    /// Adds a record with an id of the caller's. Ids need not be in order, or differ.
    pub fn push_with_id<'i>(
        &mut self,
        id: impl Into<Id<'i>>,
        text: impl AsRef<[u8]>,
    ) -> Result<()> {
        let pushed = self.push_record(id.into(), text.as_ref());
        self.filler.part.exports_as_json = true;
        pushed
    }

    fn push_record(&mut self, id: Id, text: &[u8]) -> Result<()> {
        let bytes = text.len() as u64 + 1;
        let pushed =
            self.filler.push(id, text, &[]).and_then(|()| self.filler.pipeline.advance(bytes));
        self.has_failed |= pushed.is_err();
        self.filler.part.input_bytes += bytes;
        self.filler.part.exports_as_json |= memchr::memchr(FILLER, text).is_some();
        self.added.records += 1;
        self.added.input_bytes += bytes;
        pushed
    }

    /// Ends the collection's records. They are published when the transaction commits.
    pub fn finish(self) -> Result<Added> {
        if self.has_failed {
            return Err(super::transaction::spoilt());
        }
        self.filler.finish();
        *self.is_spoilt = false;
        Ok(self.added)
    }
}

impl fmt::Debug for RecordWriter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordWriter").field("records", &self.added.records).finish_non_exhaustive()
    }
}
