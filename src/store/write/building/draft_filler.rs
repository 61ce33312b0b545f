//! Puts the records of one input into drafts, cutting segments as they fill.

use std::sync::Arc;

use super::budget::{MIN_SHARE_BYTES, MemoryBudget};
use super::slots::Provenance;
use super::workspace::{DraftKey, OpenDraft, Workspace};
use crate::collection::Piece;
use crate::diagnostics::{Setting, message};
use crate::segment::{Fingerprint, Kind, Part, Settings};
use crate::{Error, ErrorKind, Record, Result};

/// Which drafts the records of one collection go into, and where those are cut.
#[derive(Clone, Copy)]
pub(crate) struct Cuts {
    /// The size at which drafts are cut, until `expected` bytes are done. After that the input counts as open-ended.
    segment_bytes: usize,
    /// The size at which a draft is cut instead, if it is like a log.
    log_segment_bytes: usize,
    expected: u64,
    /// The weight of the drafts so far.
    done: u64,
    /// Which drafts to fill. Its `kind` is a placeholder, replaced by the kind of the records being added.
    key: DraftKey,
}

impl Cuts {
    /// Cuts for input of unknown size. If the collection `is_small` so far, it shares its drafts with other small ones.
    pub(crate) fn open_ended(settings: Settings, is_small: bool, workspace: &Workspace) -> Self {
        let key = DraftKey {
            kind: Kind::Text,
            settings,
            provenance: Provenance::Input,
            is_shared: is_small,
        };
        let done = if is_small { workspace.shared_bytes() } else { 0 };
        Cuts { segment_bytes: 0, log_segment_bytes: usize::MAX, expected: 0, done, key }
    }

    /// These cuts, sized for a collection of about `expected` bytes among `total` that are being added.
    pub(crate) fn expecting(self, expected: u64, total: u64, budget: MemoryBudget) -> Self {
        // A shared draft stays open-ended, since more small collections may follow in another call.
        if self.key.is_shared && expected < MIN_SHARE_BYTES as u64 {
            return self;
        }
        let segment_bytes = budget.segment_bytes(expected, total);
        let log_segment_bytes = match self.key.settings == Settings::default() {
            true => budget.log_segment_bytes(expected, total),
            false => usize::MAX,
        };
        Cuts { segment_bytes, log_segment_bytes, expected, done: 0, ..self }
    }

    pub(in crate::store::write) fn for_rewrite(settings: Settings, segment_bytes: usize) -> Self {
        let key = DraftKey {
            kind: Kind::Text,
            settings,
            provenance: Provenance::Rewritten,
            is_shared: false,
        };
        Cuts { segment_bytes, log_segment_bytes: usize::MAX, expected: u64::MAX, done: 0, key }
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
    workspace: &'a mut Workspace,
    cuts: Cuts,
    limit: usize,
    open: OpenDraft,
    /// The part being filled.
    part: Part,
    pieces: Vec<Piece>,
}

impl<'a> DraftFiller<'a> {
    /// Starts an input. `head` is its first part, with the label and whatever else is known before the records.
    pub(crate) fn begin(
        workspace: &'a mut Workspace,
        cuts: Cuts,
        kind: Kind,
        head: Part,
    ) -> Result<Self> {
        let limit = cuts.limit(workspace.budget());
        let open = workspace.take_draft(DraftKey { kind, ..cuts.key }, limit)?;
        Ok(DraftFiller { limit, workspace, cuts, open, part: head, pieces: Vec::new() })
    }

    /// Puts another draft of `kind` in place of the open one, which it returns.
    fn swap_draft(&mut self, kind: Kind) -> Result<OpenDraft> {
        let other = self.workspace.take_draft(DraftKey { kind, ..self.cuts.key }, self.limit)?;
        Ok(std::mem::replace(&mut self.open, other))
    }

    /// The id that the next record gets if the numbering simply continues.
    pub(in crate::store::write) fn next_number(&self) -> u64 {
        self.part.next_number
    }

    pub(crate) fn count_on_from(&mut self, number: u64) {
        self.part.next_number = self.part.next_number.max(number);
    }

    pub(crate) fn set_origin(&mut self, origin: Vec<u8>) {
        self.part.origin = origin;
    }

    /// Marks these records for export as JSON Lines, because plain lines would lose something.
    pub(in crate::store::write) fn export_as_json(&mut self) {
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
        self.open.input_bytes += bytes;
        self.workspace.advance(bytes)
    }

    /// Sets the kind of the next records, and changes to a draft of that kind if need be.
    #[inline]
    pub(crate) fn set_kind(&mut self, kind: Kind) -> Result<()> {
        if kind != self.open.draft.kind {
            self.end_part();
            let earlier = self.swap_draft(kind)?;
            self.workspace.put_back(earlier);
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Record) -> Result<()> {
        let payload_bytes = if record.repeats_payload { 0 } else { record.payload.len() };
        let bytes = record.text.len() + record.layout.len() + payload_bytes / 2;
        let (weight, early) = (self.open.draft.weight(), self.cuts.log_segment_bytes);
        let reaches_early_cut = weight < early && weight + bytes + 1 >= early;
        if weight + bytes >= self.limit || (reaches_early_cut && self.open.draft.is_like_a_log()) {
            self.cut(record.text.len().max(payload_bytes / 2))?;
        }
        self.open.draft.push(&mut self.part, record);
        Ok(())
    }

    #[cold]
    fn cut(&mut self, record_bytes: usize) -> Result<()> {
        let most = self.workspace.budget().max_record_bytes();
        if record_bytes > most {
            let message = message!(
                "a record of {record_bytes} bytes is past the limit of {most}: an eighth of ",
                Setting::Memory,
                ", and 1 GiB at most"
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
        self.workspace.submit(full)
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
        self.pieces.push(Piece {
            segment,
            part_number,
            records: part.records(),
            part: Arc::new(part),
            relabel: None,
        });
    }

    /// Ends the input, and gives its pieces, and the cuts for the collection's next input.
    pub(crate) fn finish(mut self, fingerprint: Option<Fingerprint>) -> (Vec<Piece>, Cuts) {
        self.part.fingerprint = fingerprint;
        self.close_part(Part::default());
        self.workspace.put_back(self.open);
        (self.pieces, self.cuts)
    }
}
