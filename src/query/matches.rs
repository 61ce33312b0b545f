//! Matching records, as tasks gather them and as the caller sees them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::batch::{Names, Tag};
use super::matcher::Matcher;
use super::regex_set::Upcoming;
use super::walk::Task;
use crate::segment::{Collection, RecordPlace, Segment, SegmentReader};
use crate::{Id, Result};

/// The letters shown on either side of a hit in a sequence.
pub(super) const FLANK: u32 = 30;

pub(super) struct Item {
    pub ordinal: u64,
    pub tag: Tag,
    pub is_match: bool,
    /// Where its text ends in the batch's; it starts where the last one's ended.
    end: usize,
}

/// A stretch of a sequence: where it starts in the record, and the hit within it.
#[derive(Clone)]
struct Excerpt {
    offset: u32,
    hit: Option<Range<u32>>,
}

/// Results from one span.
pub(super) struct Results {
    pub collection_number: usize,
    span: usize,
    pub names: Names,
    pub items: Vec<Item>,
    pub text: Vec<u8>,
    is_sequence: bool,
    matcher: Arc<Matcher>,
    /// One for each item if the items are hits, and none if they are whole records.
    excerpts: Vec<Excerpt>,
    /// One for each item, if they were asked for.
    byte_offsets: Option<Vec<u64>>,
}

/// [`Results`] being gathered, and the segment they come from, which a [`Match`] must not keep alive.
pub(super) struct MatchBatch {
    pub results: Results,
    pub segment: Arc<Segment>,
    /// The ordinal up to which the piece last looked up goes, and what turns its positions into offsets.
    piece: (u64, u64),
}

impl std::ops::Deref for MatchBatch {
    type Target = Results;

    fn deref(&self) -> &Results {
        &self.results
    }
}

impl std::ops::DerefMut for MatchBatch {
    fn deref_mut(&mut self) -> &mut Results {
        &mut self.results
    }
}

impl MatchBatch {
    pub(super) fn new(task: &Task, matcher: Arc<Matcher>, has_byte_offsets: bool) -> Self {
        let results = Results {
            collection_number: task.collection_number,
            span: task.span,
            names: Names::default(),
            items: Vec::new(),
            text: Vec::new(),
            is_sequence: task.segment.entry.kind.is_sequence(),
            matcher,
            excerpts: Vec::new(),
            byte_offsets: has_byte_offsets.then(Vec::new),
        };
        MatchBatch { results, segment: Arc::clone(&task.segment), piece: (0, 0) }
    }

    #[inline]
    pub(super) fn push(
        &mut self,
        task: &Task,
        reader: &mut SegmentReader,
        record: RecordPlace,
        text: &[u8],
        is_match: bool,
    ) -> Result<()> {
        self.text.extend_from_slice(text);
        self.push_item(task, reader, record, text.len(), is_match)
    }

    /// Adds a hit. The caller appends the text of `around` to the batch's.
    pub(super) fn push_excerpt(
        &mut self,
        task: &Task,
        reader: &mut SegmentReader,
        record: RecordPlace,
        around: Range<u32>,
        hit: Range<u32>,
    ) -> Result<()> {
        let hit = Some(hit.start - around.start..hit.end - around.start);
        self.excerpts.push(Excerpt { offset: around.start - record.start, hit });
        self.push_item(task, reader, record, around.len(), true)
    }

    #[inline]
    fn push_item(
        &mut self,
        task: &Task,
        reader: &mut SegmentReader,
        record: RecordPlace,
        len: usize,
        is_match: bool,
    ) -> Result<()> {
        let Results { names, items, byte_offsets, .. } = &mut self.results;
        let ordinal = task.ordinal(record.number);
        let (tag, start) = match items.last() {
            Some(last) if last.ordinal == ordinal => (last.tag, last.end),
            last => (
                names.tag(&task.collection, reader, record.number)?,
                last.map_or(0, |last| last.end),
            ),
        };
        items.push(Item { ordinal, tag, is_match, end: start + len });
        if let Some(offsets) = byte_offsets {
            if ordinal >= self.piece.0 {
                let (piece, before) = task.collection.piece_at(ordinal)?;
                let start = reader.record(piece.records.start)?.start;
                self.piece = (
                    ordinal + u64::from(piece.records.end - record.number),
                    before.wrapping_sub(start.into()),
                );
            }
            offsets.push(self.piece.1.wrapping_add(record.start.into()));
        }
        Ok(())
    }
}

impl Results {
    #[inline]
    fn text_of(&self, item: usize) -> &[u8] {
        let start = item.checked_sub(1).map_or(0, |before| self.items[before].end);
        &self.text[start..self.items[item].end]
    }
}

/// A record that a search selects, or one of its context.
///
/// A sequence can be millions of letters long, so it gives a match for each hit, with up to 30
/// letters on either side; and its first 60 letters if it is selected without a hit.
#[derive(Clone)]
pub struct Match {
    pub(super) results: Arc<Results>,
    pub(super) item: usize,
    pub(super) follows_gap: bool,
    /// Set if this is part of an item that is a whole sequence: the excerpt, and its length.
    cut: Option<(Excerpt, u32)>,
}

impl Match {
    #[inline]
    pub(super) fn new(results: &Arc<Results>, item: usize) -> Self {
        Match { results: Arc::clone(results), item, follows_gap: false, cut: None }
    }

    #[inline]
    pub(super) fn item(&self) -> &Item {
        &self.results.items[self.item]
    }

    #[inline]
    pub(super) fn collection_number(&self) -> usize {
        self.results.collection_number
    }

    #[inline]
    pub(super) fn ordinal(&self) -> u64 {
        self.item().ordinal
    }

    /// The ordinals around this one that are known to have its label.
    pub(super) fn piece_ordinals(&self, collection: &Collection) -> Range<u64> {
        let label = &self.results.names.labels[self.item().tag.label as usize];
        collection.ordinals_within(self.results.span, label.records.clone())
    }

    /// Whether this is a sequence that [`Match::next_excerpt`] has yet to cut into excerpts.
    #[inline]
    pub(super) fn is_whole_sequence(&self) -> bool {
        self.results.is_sequence && self.excerpt().is_none()
    }

    /// The excerpt after this one, or the first if this is the whole sequence.
    pub(super) fn next_excerpt(&self, upcoming: &mut Upcoming) -> Option<Match> {
        let text = self.results.text_of(self.item);
        let mut after = match &self.cut {
            Some((excerpt, _)) => Some((excerpt.offset + excerpt.hit.as_ref()?.end) as usize),
            None => None,
        };
        let hit = loop {
            match self.results.matcher.next_span(text, after, upcoming) {
                Some(span) if span.is_empty() => after = Some(span.end),
                span => break span.map(|span| span.start as u32..span.end as u32),
            }
        };
        let (offset, end) = match &hit {
            Some(hit) => (hit.start.saturating_sub(FLANK), hit.end + FLANK),
            None if self.cut.is_none() => (0, 2 * FLANK),
            None => return None,
        };
        let excerpt = Excerpt { offset, hit: hit.map(|hit| hit.start - offset..hit.end - offset) };
        Some(Match { cut: Some((excerpt, end.min(text.len() as u32) - offset)), ..self.clone() })
    }

    fn excerpt(&self) -> Option<&Excerpt> {
        self.cut
            .as_ref()
            .map(|(excerpt, _)| excerpt)
            .or_else(|| self.results.excerpts.get(self.item))
    }

    /// The name of its collection.
    #[inline]
    pub fn collection(&self) -> &[u8] {
        self.results.names.collection(self.item().tag)
    }

    /// Where the record came from: the collection's name, and for a directory the path inside.
    #[inline]
    pub fn label(&self) -> &[u8] {
        self.results.names.label(self.item().tag)
    }

    /// The record's id.
    #[inline]
    pub fn id(&self) -> Id<'_> {
        self.results.names.id(self.item().tag)
    }

    /// The record, or the excerpt of a sequence.
    #[inline]
    pub fn text(&self) -> &[u8] {
        let text = self.results.text_of(self.item);
        match &self.cut {
            Some((excerpt, len)) => &text[excerpt.offset as usize..][..*len as usize],
            None => text,
        }
    }

    /// Where in [`Match::text`] the query's main patterns match, from left to right and without
    /// overlaps. They are found as they are asked for, and a regex may give empty ones.
    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        let (text, excerpt) = (self.text(), self.excerpt());
        let mut upcoming = Upcoming::default();
        let first = match excerpt {
            Some(excerpt) => excerpt.hit.as_ref().map(|hit| hit.start as usize..hit.end as usize),
            None => self.results.matcher.next_span(text, None, &mut upcoming),
        };
        std::iter::successors(first, move |last| match excerpt {
            Some(_) => None,
            None => self.results.matcher.next_span(text, Some(last.end), &mut upcoming),
        })
    }

    /// Whether the record is given only because it is near a match.
    #[inline]
    pub fn is_context(&self) -> bool {
        !self.item().is_match
    }

    /// Whether this starts a group: the result before it is of another label, or records lie
    /// between the two.
    #[inline]
    pub fn follows_gap(&self) -> bool {
        self.follows_gap
    }

    /// Whether the record is a biological sequence, and the text an excerpt of it.
    #[inline]
    pub fn is_sequence(&self) -> bool {
        self.results.is_sequence
    }

    /// Where in the record the text starts: 0 but for an excerpt.
    pub fn offset(&self) -> u64 {
        self.excerpt().map_or(0, |excerpt| excerpt.offset.into())
    }

    /// Where the record would start if those of its label were written as lines. `None` unless the
    /// query asked for [`byte_offsets`](crate::Query::byte_offsets).
    pub fn byte_offset(&self) -> Option<u64> {
        self.results.byte_offsets.as_ref().map(|offsets| offsets[self.item])
    }
}

impl fmt::Debug for Match {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Match")
            .field("label", &String::from_utf8_lossy(self.label()))
            .field("id", &format_args!("{}", self.id()))
            .field("text", &String::from_utf8_lossy(self.text()))
            .finish_non_exhaustive()
    }
}

/// The result that a stage saw last, if any.
#[derive(Default)]
pub(super) struct Previous(Option<Match>);

impl Previous {
    #[inline]
    pub(super) fn set(&mut self, found: &Match) {
        match &mut self.0 {
            // Within a batch, this spares counting references.
            Some(last) if Arc::ptr_eq(&last.results, &found.results) => last.item = found.item,
            slot => *slot = Some(Match::new(&found.results, found.item)),
        }
    }

    /// The ordinal after it, if it is in that collection, and otherwise 0.
    #[inline]
    pub(super) fn end_in(&self, collection_number: usize) -> u64 {
        let last = self.0.as_ref().filter(|last| last.collection_number() == collection_number);
        last.map_or(0, |last| last.ordinal() + 1)
    }

    #[inline]
    pub(super) fn has_record_of(&self, found: &Match) -> bool {
        self.end_in(found.collection_number()) == found.ordinal() + 1
    }

    #[inline]
    pub(super) fn has_label_of(&self, found: &Match) -> bool {
        self.0.as_ref().is_some_and(|last| {
            last.collection_number() == found.collection_number() && last.label() == found.label()
        })
    }

    /// Whether `found` is of the same record or the next one, under the same label.
    #[inline]
    pub(super) fn adjoins(&self, found: &Match) -> bool {
        found.ordinal() <= self.end_in(found.collection_number()) && self.has_label_of(found)
    }
}
