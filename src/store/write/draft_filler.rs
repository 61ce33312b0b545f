//! Puts the records of one input into a collection, cutting segments as they fill.

use std::sync::Arc;

use super::pending::{OpenDraft, PendingCollection, Slot};
use super::pipeline::Pipeline;
use crate::collection::Piece;
use crate::segment::{Draft, Kind, Part};
use crate::{Error, ErrorKind, Id, Result};

/// Where to cut the segments of one collection.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cuts {
    /// The size for as long as the collection is no larger than `expected`.
    pub segment_bytes: usize,
    pub expected: u64,
    /// The weight of the drafts so far.
    pub done: u64,
    /// The records come from old segments, not from the transaction's input.
    pub is_rewrite: bool,
}

impl Cuts {
    fn limit(&self, pipeline: &Pipeline) -> usize {
        if self.done < self.expected {
            self.segment_bytes
        } else {
            pipeline.open_ended_segment_bytes(self.done)
        }
    }
}

pub(crate) struct DraftFiller<'a> {
    pending: &'a mut PendingCollection,
    pub pipeline: &'a mut Pipeline,
    cuts: Cuts,
    limit: usize,
    open: OpenDraft,
    /// The part being filled. Its fingerprint should be set last.
    pub part: Part,
}

impl<'a> DraftFiller<'a> {
    /// `head` gives the label and whatever else is known before the records.
    pub(crate) fn begin(
        pending: &'a mut PendingCollection,
        pipeline: &'a mut Pipeline,
        cuts: Cuts,
        kind: Kind,
        head: Part,
    ) -> Result<Self> {
        let open = take_draft(pending, pipeline, cuts, kind)?;
        Ok(DraftFiller { limit: cuts.limit(pipeline), pending, pipeline, cuts, open, part: head })
    }

    /// Says what the next records are.
    #[inline]
    pub(crate) fn set_kind(&mut self, kind: Kind) -> Result<()> {
        if kind != self.open.draft.kind {
            self.end_part();
            let other = take_draft(self.pending, self.pipeline, self.cuts, kind)?;
            self.pending.drafts.push(std::mem::replace(&mut self.open, other));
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
        let most = self.pipeline.max_record_bytes();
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
        self.limit = self.cuts.limit(self.pipeline);
        let empty = new_draft(self.pending, self.pipeline, self.cuts, self.open.draft.kind);
        self.pending.submit(std::mem::replace(&mut self.open, empty), self.pipeline)
    }

    /// Leaves the records so far in this draft, so that the input can go on in another.
    fn end_part(&mut self) {
        if self.part.record_count > 0 {
            let Part { label, origin, next_number, exports_as_json, .. } = self.part.clone();
            let rest = Part { label, origin, next_number, exports_as_json, ..Part::default() };
            close(self.pending, &mut self.open, std::mem::replace(&mut self.part, rest));
        }
    }

    /// Ends the part, and gives the cuts for the collection's next input.
    pub(crate) fn finish(mut self) -> Cuts {
        close(self.pending, &mut self.open, self.part);
        self.pending.drafts.push(self.open);
        self.cuts
    }
}

/// The collection's draft of `kind`, or a new one. Those of other kinds wait for more records only
/// while they are small, so that together they take little more memory than one.
fn take_draft(
    pending: &mut PendingCollection,
    pipeline: &mut Pipeline,
    cuts: Cuts,
    kind: Kind,
) -> Result<OpenDraft> {
    let found = pending.drafts.extract_if(.., |open| open.draft.kind == kind).next();
    if pending.drafts.iter().map(|open| open.draft.weight()).sum::<usize>()
        > cuts.limit(pipeline) / 2
    {
        pending.flush(pipeline)?;
    }
    Ok(found.unwrap_or_else(|| new_draft(pending, pipeline, cuts, kind)))
}

fn new_draft(
    pending: &mut PendingCollection,
    pipeline: &Pipeline,
    cuts: Cuts,
    kind: Kind,
) -> OpenDraft {
    pending.slots.push(Slot::new(pipeline.writer.new_id(), kind, Vec::new(), !cuts.is_rewrite));
    let mut draft = Draft::new(kind, pipeline.options.grain);
    draft.expected_bytes = cuts.limit(pipeline);
    OpenDraft { slot: pending.slots.len() as u32 - 1, draft }
}

fn close(pending: &mut PendingCollection, open: &mut OpenDraft, mut part: Part) {
    let part_number = open.draft.close(&mut part);
    let pieces = pending.labels.entry(part.label.clone()).or_default();
    pieces.push(Piece {
        segment: open.slot,
        part_number,
        records: part.records(),
        part: Arc::new(part),
    });
}
