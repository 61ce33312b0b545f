//! One result of a search, as the caller sees it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::Id;
use crate::query::matcher::regex_set::RecordSearchState;
use crate::query::run::flanks::widened;
use crate::query::run::match_batch::{BatchItem, Excerpt, MatchBatch};
use crate::query::run::names::BatchLabel;
use crate::segment::Part;

/// A record that a search selects, or a record of context around one.
///
/// A sequence can be millions of letters long, so it gives a match for each hit, with up to 30 letters on either side.
/// A sequence that is selected without a hit gives its first 60 letters. Under
/// [`Query::snippet`](crate::Query::snippet), all records come in this way.
#[derive(Clone)]
pub struct Match {
    pub(super) results: Arc<MatchBatch>,
    pub(super) item: usize,
    pub(super) follows_gap: bool,
    /// What to add to the byte offset to get the file offset. Set only if file offsets were asked for.
    pub(super) extra_file_bytes: Option<u64>,
    /// Set if the batch holds a whole record and this match is an excerpt cut from it.
    cut: Option<Cut>,
    /// Set in a search across lines, where a line alone does not show what matches in it.
    stretches: Option<Arc<Stretches>>,
}

/// The parts of a line that matches cover.
#[derive(Default)]
pub(super) struct Stretches {
    pub spans: Vec<Range<usize>>,
    /// Whether the first is the rest of a match that began on an earlier line.
    pub continues: bool,
}

#[derive(Clone)]
struct Cut {
    excerpt: Excerpt,
    len: u32,
}

impl Match {
    #[inline]
    pub(super) fn new(results: &Arc<MatchBatch>, item: usize) -> Self {
        Match {
            results: Arc::clone(results),
            item,
            follows_gap: false,
            extra_file_bytes: None,
            cut: None,
            stretches: None,
        }
    }

    pub(super) fn with_stretches(&self, stretches: Stretches) -> Self {
        Match { stretches: Some(Arc::new(stretches)), ..self.clone() }
    }

    #[inline]
    pub(super) fn item(&self) -> &BatchItem {
        &self.results.items[self.item]
    }

    #[inline]
    pub(super) fn collection_number(&self) -> usize {
        self.item().collection_number
    }

    #[inline]
    pub(super) fn ordinal(&self) -> u64 {
        self.item().ordinal
    }

    #[inline]
    pub(super) fn piece(&self) -> &BatchLabel {
        &self.results.names.labels[self.item().tag.label as usize]
    }

    #[inline]
    pub(super) fn part(&self) -> &Part {
        self.results.names.part(self.item().tag)
    }

    /// The ordinals around this one that are known to have its label.
    #[inline]
    pub(super) fn piece_ordinals(&self) -> Range<u64> {
        self.piece().ordinals.clone()
    }

    /// The record's number within its segment.
    pub(super) fn record_number(&self) -> u32 {
        self.piece().records.start + (self.ordinal() - self.piece().ordinals.start) as u32
    }

    pub(crate) fn stamp(&self) -> Option<u64> {
        self.part().fingerprint?.stamp
    }

    /// Whether this is a record that [`Match::next_excerpt`] has yet to cut into excerpts.
    #[inline]
    pub(super) fn is_uncut(&self) -> bool {
        self.results.flank.is_some() && self.excerpt().is_none()
    }

    /// The excerpt after this one, or the first if this is the whole record.
    pub(super) fn next_excerpt(&self, upcoming: &mut RecordSearchState) -> Option<Match> {
        let text = self.results.text_of(self.item);
        let mut after = match &self.cut {
            Some(Cut { excerpt, .. }) => {
                Some((excerpt.offset + excerpt.hit.as_ref()?.end) as usize)
            }
            None => None,
        };
        let hit = loop {
            match self.results.matcher.next_span(text, after, upcoming) {
                Some(span) if span.is_empty() => after = Some(span.end),
                span => break span.map(|span| span.start as u32..span.end as u32),
            }
        };
        let flank = self.results.flank?;
        let shown = match &hit {
            Some(hit) => widened(text, hit.start as usize..hit.end as usize, flank),
            None if self.cut.is_none() => widened(text, 0..0, flank.saturating_mul(2)),
            None => return None,
        };
        let offset = shown.start as u32;
        let excerpt = Excerpt { offset, hit: hit.map(|hit| hit.start - offset..hit.end - offset) };
        Some(Match { cut: Some(Cut { excerpt, len: shown.len() as u32 }), ..self.clone() })
    }

    /// Where in its record the hit of an excerpt lies.
    pub(super) fn hit(&self) -> Option<Range<u32>> {
        let Excerpt { offset, hit } = self.excerpt()?;
        hit.as_ref().map(|hit| offset + hit.start..offset + hit.end)
    }

    fn excerpt(&self) -> Option<&Excerpt> {
        self.cut.as_ref().map(|cut| &cut.excerpt).or_else(|| self.results.excerpts.get(self.item))
    }

    /// The name of the record's collection.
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

    /// The column or path that the record came from. It is empty unless the input had fields.
    pub fn field(&self) -> &[u8] {
        self.results.names.field(self.item().tag)
    }

    /// The bytes that are stored beside the record, such as its row's kept values. `None` unless the query
    /// asked for [`payloads`](crate::Query::payloads).
    pub fn payload(&self) -> Option<&[u8]> {
        self.results.names.payload(self.item().tag)
    }

    /// The record, or the excerpt of it.
    #[inline]
    pub fn text(&self) -> &[u8] {
        let text = self.results.text_of(self.item);
        match &self.cut {
            Some(Cut { excerpt, len }) => &text[excerpt.offset as usize..][..*len as usize],
            None => text,
        }
    }

    /// Where in [`Match::text`] the query's main patterns match, from left to right and without
    /// overlaps. They are found as they are asked for, and a regex may give empty ones.
    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        let (text, excerpt) = (self.text(), self.excerpt());
        let mut upcoming = RecordSearchState::default();
        let first = match excerpt {
            Some(excerpt) => excerpt.hit.as_ref().map(|hit| hit.start as usize..hit.end as usize),
            None => self.results.matcher.next_span(text, None, &mut upcoming),
        };
        let own = std::iter::successors(first, move |last| match excerpt {
            Some(_) => None,
            None => self.results.matcher.next_span(text, Some(last.end), &mut upcoming),
        });
        own.chain(self.stretches.iter().flat_map(|it| it.spans.iter().cloned()))
    }

    /// Under [`Query::multiline`](crate::Query::multiline), whether the first of the [`Match::spans`] is the rest of a
    /// match that began on an earlier line.
    pub fn continues_match(&self) -> bool {
        self.stretches.as_ref().is_some_and(|it| it.continues)
    }

    /// Whether the record is given only because it is near a match.
    #[inline]
    pub fn is_context(&self) -> bool {
        !self.item().is_match
    }

    /// Whether this starts a group: the result before it is of another file, or records lie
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

    /// Where in the record the text starts. This is 0 unless the text is an excerpt.
    pub fn offset(&self) -> u64 {
        self.excerpt().map_or(0, |excerpt| excerpt.offset.into())
    }

    /// The offset at which the record would start if all the records of its label were written as lines. `None` unless
    /// the query asked for [`byte_offsets`](crate::Query::byte_offsets).
    pub fn byte_offset(&self) -> Option<u64> {
        self.results.byte_offsets.as_ref().map(|offsets| offsets[self.item])
    }

    /// As [`Match::byte_offset`], but each line counts with the end that it had, so that this is the offset
    /// that ripgrep gives. A byte-order mark and removed records take no room. `None` unless the query asked
    /// for [`file_offsets`](crate::Query::file_offsets).
    pub fn file_offset(&self) -> Option<u64> {
        Some(self.byte_offset()? + self.extra_file_bytes?)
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
