//! The matching records that one task has found.

use std::ops::Range;
use std::sync::Arc;

use super::names::{Names, Tag};
use super::task::{ResultsByShare, Task};
use crate::Result;
use crate::query::matcher::Matcher;
use crate::query::question::Question;
use crate::segment::{RecordPlace, SegmentReader};

/// Past this size, a batch's text grows by an eighth at a time. Doubling would take much address space.
const LONG_TEXT_BYTES: usize = 8 << 20;

pub(crate) struct BatchItem {
    pub collection_number: usize,
    pub ordinal: u64,
    pub tag: Tag,
    pub is_match: bool,
    /// The range of the item's text in `MatchBatch::text`. The ranges of excerpts may overlap, and copies of a file
    /// share one range.
    text: Range<usize>,
}

/// A stretch around a hit: where it starts in the record, and the hit within it.
#[derive(Clone)]
pub(crate) struct Excerpt {
    pub(crate) offset: u32,
    pub(crate) hit: Option<Range<u32>>,
}

/// The results of one task. It does not hold their segment, so that results which the caller holds
/// on to do not keep a loaded index in memory.
pub(crate) struct MatchBatch {
    pub names: Names,
    pub items: Vec<BatchItem>,
    text: Vec<u8>,
    pub(crate) is_sequence: bool,
    /// How many characters to show on either side of a hit, if records are given as excerpts.
    pub(crate) flank: Option<u32>,
    pub(crate) matcher: Arc<Matcher>,
    /// The excerpt of each item if the items are hits. Empty if they are whole records.
    pub(crate) excerpts: Vec<Excerpt>,
    /// The byte offset of each item, if offsets were asked for.
    pub(crate) byte_offsets: Option<Vec<u64>>,
    /// The parts that lie next to another part with the same label in their segment, each given by its first record.
    /// Such a label may join several files. Filled only in a search with context.
    pub(crate) parts_next_to_same_label: Vec<u32>,
}

/// What a task finds, in the order of its segment and not yet under any label.
pub(crate) struct MatchGatherer {
    pub text: Vec<u8>,
    names: Names,
    found: Vec<Gathered>,
    excerpts: Vec<Excerpt>,
}

struct Gathered {
    record: RecordPlace,
    tag: Tag,
    is_match: bool,
    text: Range<usize>,
}

impl MatchGatherer {
    pub(crate) fn new(question: &Question) -> Self {
        let names = Names::new(question.output.payloads);
        MatchGatherer { text: Vec::new(), names, found: Vec::new(), excerpts: Vec::new() }
    }

    #[inline]
    pub(crate) fn push(
        &mut self,
        reader: &mut SegmentReader,
        record: RecordPlace,
        text: &[u8],
        is_match: bool,
    ) -> Result<()> {
        let (start, end) = (self.text.len(), self.text.len() + text.len());
        if end > self.text.capacity().max(LONG_TEXT_BYTES) {
            self.text.reserve_exact(text.len().max(end / 8));
        }
        self.text.extend_from_slice(text);
        let tag = self.names.tag(reader, record.number)?;
        self.found.push(Gathered { record, tag, is_match, text: start..end });
        Ok(())
    }

    /// Adds a hit, whose surroundings are at `text` in the batch's text.
    pub(crate) fn push_excerpt(
        &mut self,
        reader: &mut SegmentReader,
        record: RecordPlace,
        excerpt: Excerpt,
        text: Range<usize>,
    ) -> Result<()> {
        self.excerpts.push(excerpt);
        let tag = self.names.tag(reader, record.number)?;
        self.found.push(Gathered { record, tag, is_match: true, text });
        Ok(())
    }

    /// Gives each share of `task` what was found in its records.
    pub(crate) fn deal(
        self,
        task: &Task,
        reader: &mut SegmentReader,
        matcher: &Arc<Matcher>,
        question: &Question,
    ) -> Result<ResultsByShare<MatchBatch>> {
        let MatchGatherer { text, names, found, excerpts } = self;
        let mut parts_next_to_same_label = Vec::new();
        for part in
            names.parts.iter().filter(|_| question.output.before.max(question.output.after) > 0)
        {
            let next = Some(part.records().end).filter(|&it| it < task.segment.entry.record_count);
            for record in part.first_record.checked_sub(1).into_iter().chain(next) {
                let is_namesake = reader.part_of(record)?.label == part.label;
                parts_next_to_same_label.extend(is_namesake.then_some(part.first_record));
            }
        }
        let mut batch = MatchBatch {
            parts_next_to_same_label,
            names,
            items: Vec::with_capacity(found.len()),
            text,
            is_sequence: task.segment.entry.kind.is_sequence(),
            flank: question.output.flank(task.segment.entry.kind),
            matcher: Arc::clone(matcher),
            excerpts: Vec::with_capacity(excerpts.len()),
            byte_offsets: (question.output.byte_offsets || question.output.file_offsets)
                .then(Vec::new),
        };
        let mut ends = Vec::with_capacity(task.shares.len());
        for (key, own) in task.deal(&found, |it| it.record.start) {
            let collection = &task.corpus[key.collection];
            batch.excerpts.extend_from_slice(excerpts.get(own.clone()).unwrap_or_default());
            // A record's byte offset within its label is its position plus `shift`, with wrapping. `shift` is worked
            // out again whenever `label` changes.
            let (mut label, mut shift) = (None, 0u64);
            for Gathered { record, tag, is_match, text } in &found[own] {
                let tag = batch.names.under(&task.corpus, key, *tag);
                batch.items.push(BatchItem {
                    collection_number: key.collection,
                    ordinal: collection.ordinal(key.span, record.number),
                    tag,
                    is_match: *is_match,
                    text: text.clone(),
                });
                let Some(offsets) = &mut batch.byte_offsets else { continue };
                if label.replace(tag.label) != Some(tag.label) {
                    let (piece, before) = collection.piece_at(key.span, record.number)?;
                    let is_first = piece.records.start == record.number;
                    let first =
                        if is_first { *record } else { reader.record(piece.records.start)? };
                    shift = before.wrapping_sub(first.start.into());
                }
                offsets.push(shift.wrapping_add(record.start.into()));
            }
            ends.push(batch.items.len());
        }
        Ok(ResultsByShare { results: batch, ends })
    }
}

impl MatchBatch {
    #[inline]
    pub(crate) fn text_of(&self, item: usize) -> &[u8] {
        &self.text[self.items[item].text.clone()]
    }
}
