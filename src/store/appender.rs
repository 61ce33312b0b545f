//! Puts the records of one input into a collection, cutting segments as they fill.

use std::sync::Arc;

use super::edit::{Edit, Slot};
use super::pipeline::Pipeline;
use crate::segment::{Draft, Part, Piece};
use crate::{Error, ErrorKind, Id, Result};

/// Where to cut the segments of one collection.
#[derive(Clone, Copy, Default)]
pub(super) struct Cuts {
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

pub(super) struct Appender<'a> {
    edit: &'a mut Edit,
    pub pipeline: &'a mut Pipeline,
    cuts: Cuts,
    limit: usize,
    slot: u32,
    draft: Draft,
    /// The part being filled. Its fingerprint should be set last.
    pub part: Part,
}

impl<'a> Appender<'a> {
    /// `head` gives the label and whatever else is known before the records.
    pub(super) fn begin(
        edit: &'a mut Edit,
        pipeline: &'a mut Pipeline,
        cuts: Cuts,
        is_sequence: bool,
        head: Part,
    ) -> Result<Self> {
        if edit.draft.as_ref().is_some_and(|(_, draft)| draft.is_sequence != is_sequence) {
            edit.flush(pipeline)?;
        }
        let (slot, draft) =
            edit.draft.take().unwrap_or_else(|| new_draft(edit, pipeline, cuts, is_sequence));
        Ok(Appender { limit: cuts.limit(pipeline), edit, pipeline, cuts, slot, draft, part: head })
    }

    #[inline]
    pub(super) fn push(&mut self, id: Id, text: &[u8], layout: &[u8]) -> Result<()> {
        if self.draft.weight() + text.len() + layout.len() >= self.limit {
            self.cut(text.len())?;
        }
        self.draft.push(&mut self.part, id, text, layout);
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
        if self.draft.record_count() == 0 {
            return Ok(());
        }
        if self.part.record_count > 0 {
            let Part { label, origin, next_number, exports_as_json, .. } = self.part.clone();
            let rest = Part { label, origin, next_number, exports_as_json, ..Part::default() };
            let part = std::mem::replace(&mut self.part, rest);
            close(self.edit, self.slot, &mut self.draft, part);
        }
        self.cuts.done += self.draft.weight() as u64;
        self.limit = self.cuts.limit(self.pipeline);
        let (slot, draft) = new_draft(self.edit, self.pipeline, self.cuts, self.draft.is_sequence);
        self.edit.draft = Some((
            std::mem::replace(&mut self.slot, slot),
            std::mem::replace(&mut self.draft, draft),
        ));
        self.edit.flush(self.pipeline)
    }

    /// Ends the part, and gives the cuts for the collection's next input.
    pub(super) fn finish(mut self) -> Cuts {
        close(self.edit, self.slot, &mut self.draft, self.part);
        self.edit.draft = Some((self.slot, self.draft));
        self.cuts
    }
}

fn new_draft(edit: &mut Edit, pipeline: &Pipeline, cuts: Cuts, is_sequence: bool) -> (u32, Draft) {
    edit.slots.push(Slot::new(pipeline.writer.new_owner(), Vec::new(), !cuts.is_rewrite));
    let mut draft = Draft::new(is_sequence, pipeline.options.grain);
    draft.expected_bytes = cuts.limit(pipeline);
    (edit.slots.len() as u32 - 1, draft)
}

fn close(edit: &mut Edit, slot: u32, draft: &mut Draft, mut part: Part) {
    let part_number = draft.close(&mut part);
    let pieces = edit.labels.entry(part.label.clone()).or_default();
    pieces.push(Piece {
        segment: slot,
        part_number,
        records: part.records(),
        part: Arc::new(part),
    });
}
