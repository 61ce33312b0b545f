//! The matching records that one task has found.

use std::ops::Range;
use std::sync::Arc;

use super::names::{Names, Tag};
use super::task::Task;
use crate::query::matcher::Matcher;
use crate::segment::{RecordPlace, Segment, SegmentReader};
use crate::{Query, Result};

pub(crate) struct BatchItem {
    pub ordinal: u64,
    pub tag: Tag,
    pub is_match: bool,
    /// Where its text is in the batch's. Excerpts may overlap there.
    text: Range<usize>,
}

/// A stretch around a hit: where it starts in the record, and the hit within it.
#[derive(Clone)]
pub(crate) struct Excerpt {
    pub(crate) offset: u32,
    pub(crate) hit: Option<Range<u32>>,
}

/// The results of one task, which all lie in one span.
pub(crate) struct MatchBatch {
    pub collection_number: usize,
    pub(crate) span: usize,
    pub names: Names,
    pub items: Vec<BatchItem>,
    pub text: Vec<u8>,
    pub(crate) is_sequence: bool,
    /// The characters around each hit, if records are given as excerpts.
    pub(crate) flank: Option<u32>,
    pub(crate) matcher: Arc<Matcher>,
    /// One for each item if the items are hits, and none if they are whole records.
    pub(crate) excerpts: Vec<Excerpt>,
    /// One for each item, if they were asked for.
    pub(crate) byte_offsets: Option<Vec<u64>>,
}

/// A batch that is being filled. The segment is kept apart, so that results which the caller holds
/// on to do not keep a loaded index in memory.
pub(crate) struct MatchGatherer {
    pub results: MatchBatch,
    pub segment: Arc<Segment>,
    piece: PieceOffsets,
}

/// Turns positions into byte offsets under a label, within the piece that was last looked up.
#[derive(Default)]
struct PieceOffsets {
    /// The first ordinal after the piece.
    end_ordinal: u64,
    /// Adding this to a position, with wrapping, gives its byte offset.
    shift: u64,
}

impl MatchGatherer {
    pub(crate) fn new(task: &Task, matcher: Arc<Matcher>, query: &Query) -> Self {
        let results = MatchBatch {
            collection_number: task.collection_number,
            span: task.span,
            names: Names::new(query.payloads),
            items: Vec::new(),
            text: Vec::new(),
            is_sequence: task.segment.entry.kind.is_sequence(),
            flank: query.flank(task.segment.entry.kind),
            matcher,
            excerpts: Vec::new(),
            byte_offsets: query.byte_offsets.then(Vec::new),
        };
        MatchGatherer {
            results,
            segment: Arc::clone(&task.segment),
            piece: PieceOffsets::default(),
        }
    }

    #[inline]
    pub(crate) fn push(
        &mut self,
        task: &Task,
        reader: &mut SegmentReader,
        record: RecordPlace,
        text: &[u8],
        is_match: bool,
    ) -> Result<()> {
        let start = self.results.text.len();
        self.results.text.extend_from_slice(text);
        self.push_item(task, reader, record, start..start + text.len(), is_match)
    }

    /// Adds a hit, whose surroundings are at `text` in the batch's text.
    pub(crate) fn push_excerpt(
        &mut self,
        task: &Task,
        reader: &mut SegmentReader,
        record: RecordPlace,
        excerpt: Excerpt,
        text: Range<usize>,
    ) -> Result<()> {
        self.results.excerpts.push(excerpt);
        self.push_item(task, reader, record, text, true)
    }

    #[inline]
    fn push_item(
        &mut self,
        task: &Task,
        reader: &mut SegmentReader,
        record: RecordPlace,
        text: Range<usize>,
        is_match: bool,
    ) -> Result<()> {
        let MatchBatch { names, items, byte_offsets, .. } = &mut self.results;
        let ordinal = task.ordinal(record.number);
        let tag = match items.last() {
            Some(last) if last.ordinal == ordinal => last.tag,
            _ => names.tag(&task.collection, task.span, reader, record.number)?,
        };
        items.push(BatchItem { ordinal, tag, is_match, text });
        if let Some(offsets) = byte_offsets {
            if ordinal >= self.piece.end_ordinal {
                let (piece, before) = task.collection.piece_at(task.span, record.number)?;
                let start = reader.record(piece.records.start)?.start;
                self.piece = PieceOffsets {
                    end_ordinal: ordinal + u64::from(piece.records.end - record.number),
                    shift: before.wrapping_sub(start.into()),
                };
            }
            offsets.push(self.piece.shift.wrapping_add(record.start.into()));
        }
        Ok(())
    }
}

impl MatchBatch {
    #[inline]
    pub(crate) fn text_of(&self, item: usize) -> &[u8] {
        &self.text[self.items[item].text.clone()]
    }
}
