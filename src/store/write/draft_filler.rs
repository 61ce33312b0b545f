//! Puts the records of one input into a collection, cutting segments as they fill.

use std::sync::Arc;

use super::budget::MemoryBudget;
use super::pending::{OpenDraft, PendingCollection};
use super::workspace::Workspace;
use crate::collection::Piece;
use crate::segment::{Fingerprint, Kind, Part};
use crate::{Error, ErrorKind, Id, Result};

/// Where to cut the segments of one collection. The default is for input of unknown size.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cuts {
    /// The size for as long as the collection is no larger than `expected`.
    segment_bytes: usize,
    expected: u64,
    /// The weight of the drafts so far.
    done: u64,
    /// The records come from old segments, not from the transaction's input.
    is_rewrite: bool,
}

impl Cuts {
    /// For a collection of about `expected` bytes, among `total` that are being added.
    pub(crate) fn for_input(expected: u64, total: u64, budget: MemoryBudget) -> Self {
        Cuts { segment_bytes: budget.segment_bytes(expected, total), expected, ..Cuts::default() }
    }

    pub(super) fn for_rewrite(segment_bytes: usize) -> Self {
        Cuts { segment_bytes, expected: u64::MAX, done: 0, is_rewrite: true }
    }

    fn limit(&self, budget: MemoryBudget) -> usize {
        if self.done < self.expected {
            self.segment_bytes
        } else {
            budget.open_ended_segment_bytes(self.done)
        }
    }
}

pub(crate) struct DraftFiller<'a> {
    pending: &'a mut PendingCollection,
    workspace: &'a mut Workspace,
    cuts: Cuts,
    limit: usize,
    open: OpenDraft,
    /// The part being filled.
    part: Part,
}

impl<'a> DraftFiller<'a> {
    /// `head` gives the label and whatever else is known before the records.
    pub(crate) fn begin(
        pending: &'a mut PendingCollection,
        workspace: &'a mut Workspace,
        cuts: Cuts,
        kind: Kind,
        head: Part,
    ) -> Result<Self> {
        let limit = cuts.limit(workspace.budget());
        let open = pending.take_draft(kind, limit, !cuts.is_rewrite, workspace)?;
        Ok(DraftFiller { limit, pending, workspace, cuts, open, part: head })
    }

    /// Puts another draft of `kind` in place of the open one, which it returns.
    fn swap_draft(&mut self, kind: Kind) -> Result<OpenDraft> {
        let other =
            self.pending.take_draft(kind, self.limit, !self.cuts.is_rewrite, self.workspace)?;
        Ok(std::mem::replace(&mut self.open, other))
    }

    /// The id that the next record gets if the numbering simply continues.
    pub(super) fn next_number(&self) -> u64 {
        self.part.next_number
    }

    pub(super) fn count_on_from(&mut self, number: u64) {
        self.part.next_number = self.part.next_number.max(number);
    }

    pub(crate) fn set_origin(&mut self, origin: Vec<u8>) {
        self.part.origin = origin;
    }

    /// Marks these records for export as JSON Lines, because plain lines would lose something.
    pub(super) fn export_as_json(&mut self) {
        self.part.exports_as_json = true;
    }

    /// Counts bytes of the input, after decompression, towards the collection's size.
    #[inline]
    pub(crate) fn add_input_bytes(&mut self, bytes: u64) {
        self.part.input_bytes += bytes;
    }

    /// Counts bytes towards the transaction's progress. Fails if it is cancelled.
    #[inline]
    pub(crate) fn advance(&mut self, bytes: u64) -> Result<()> {
        self.workspace.advance(bytes)
    }

    /// Says what the next records are.
    #[inline]
    pub(crate) fn set_kind(&mut self, kind: Kind) -> Result<()> {
        if kind != self.open.draft.kind {
            self.end_part();
            let earlier = self.swap_draft(kind)?;
            self.pending.put_back(earlier);
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn push(&mut self, id: Id, text: &[u8], layout: &[u8]) -> Result<()> {
        if self.open.draft.weight() + text.len() + layout.len() >= self.limit {
            self.cut(text.len())?;
        }
        self.open.draft.push(&mut self.part, id, text, layout);
        Ok(())
    }

    #[cold]
    fn cut(&mut self, record_bytes: usize) -> Result<()> {
        let most = self.workspace.budget().max_record_bytes();
        if record_bytes > most {
            let message = format!(
                "a record of {record_bytes} bytes is past the limit of {most}: an eighth of --memory, and 1 GiB at most"
            );
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        if self.open.draft.record_count() == 0 {
            return Ok(());
        }
        self.end_part();
        self.cuts.done += self.open.draft.weight() as u64;
        self.limit = self.cuts.limit(self.workspace.budget());
        let full = self.swap_draft(self.open.draft.kind)?;
        self.pending.submit(full, self.workspace)
    }

    /// Leaves the records so far in this draft, so that the input can go on in another.
    fn end_part(&mut self) {
        if self.part.record_count > 0 {
            let Part { label, origin, next_number, exports_as_json, .. } = self.part.clone();
            let rest = Part { label, origin, next_number, exports_as_json, ..Part::default() };
            self.close_part(rest);
        }
    }

    fn close_part(&mut self, next: Part) {
        let mut part = std::mem::replace(&mut self.part, next);
        let (segment, part_number) = (self.open.slot, self.open.draft.close(&mut part));
        self.pending.push_piece(Piece {
            segment,
            part_number,
            records: part.records(),
            part: Arc::new(part),
        });
    }

    /// Ends the input, and gives the cuts for the collection's next one.
    pub(crate) fn finish(mut self, fingerprint: Option<Fingerprint>) -> Cuts {
        self.part.fingerprint = fingerprint;
        self.close_part(Part::default());
        self.pending.put_back(self.open);
        self.cuts
    }
}
