//! Puts matching records in a stream: limits, the maximum for each label, and context.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::matches::{Match, Results};
use super::search::Search;
use super::walk::{Task, Walk, Work};
use super::{Corpus, Query, label_globs};
use crate::Result;
use crate::segment::Segment;

/// The most records of context that are read at once.
const MOST_READ_TOGETHER: u64 = 4096;

/// The results of a search, found in parallel a little ahead of being asked for. It ends after an
/// error.
#[must_use = "nothing is searched until the iterator is advanced"]
pub struct Matches(Option<Box<Stream>>);

impl Matches {
    pub(crate) fn new(corpus: &Corpus, query: Query) -> Result<Self> {
        query.validate_for_search()?;
        let corpus = label_globs::restrict(corpus, &query.globs)?;
        let has_context = !query.ids_only;
        let (before, after) = if has_context { (query.before, query.after) } else { (0, 0) };
        let (left, max_per_label) =
            (query.limit.unwrap_or(u64::MAX), query.max_per_label.unwrap_or(u64::MAX));
        let search = Arc::new(Search::new(&corpus, query)?);
        let stream = Stream {
            walk: Walk::new(Arc::clone(&corpus), Arc::clone(&search)),
            context: Context { corpus, search, recent: None, held: None, records: 0 },
            results: None,
            items: 0..0,
            before,
            after,
            left,
            max_per_label,
            label: LabelState::default(),
            leading: 0..0,
            cutting: None,
        };
        Ok(Matches((left > 0 && max_per_label > 0).then(|| Box::new(stream))))
    }
}

impl Iterator for Matches {
    type Item = Result<Match>;

    #[inline]
    fn next(&mut self) -> Option<Result<Match>> {
        let next = self.0.as_mut()?.next().transpose();
        if !matches!(next, Some(Ok(_))) {
            self.0 = None;
        }
        next
    }
}

impl fmt::Debug for Matches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}

/// What has been given of the label that the stream is in.
#[derive(Default)]
struct LabelState {
    collection: usize,
    name: Vec<u8>,
    /// The tag of the label in the current batch, if that is known.
    tag: Option<u32>,
    matches: u64,
    last_given: Option<u64>,
    last_match: Option<u64>,
    /// The ordinals of the context that is still owed to the last match.
    trailing: Range<u64>,
}

struct Stream {
    walk: Walk<Search>,
    context: Context,
    results: Option<Arc<Results>>,
    items: Range<usize>,
    before: u64,
    after: u64,
    left: u64,
    max_per_label: u64,
    label: LabelState,
    /// The ordinals of the context that goes before the next item.
    leading: Range<u64>,
    /// The last excerpt of a sequence that may have more.
    cutting: Option<Match>,
}

impl Stream {
    #[inline]
    fn next(&mut self) -> Result<Option<Match>> {
        if let Some(last) = self.cutting.take() {
            self.cutting = last.next_cut();
            if self.cutting.is_some() {
                self.left = self.left.saturating_sub(u64::from(!last.is_context()));
            }
        }
        if self.cutting.is_none() {
            let Some(record) = self.next_record()? else { return Ok(None) };
            if !record.needs_cutting() {
                return Ok(Some(record));
            }
            self.cutting = record.next_cut();
        }
        Ok(if self.left == 0 { self.cutting.take() } else { self.cutting.clone() })
    }

    #[inline]
    fn next_record(&mut self) -> Result<Option<Match>> {
        loop {
            if self.left == 0 && self.label.trailing.is_empty() {
                return Ok(None);
            }
            if self.items.is_empty() && self.left > 0 {
                if let Some(batch) = self.walk.next()? {
                    self.context.recent = Some(batch.segment);
                    self.items = 0..batch.results.items.len();
                    self.results = Some(Arc::new(batch.results));
                    self.label.tag = None;
                    continue;
                }
                self.left = 0;
            }
            let results = self.results.as_ref().filter(|_| self.left > 0);
            let next = results.map(|results| {
                (results.collection_number, results.items[self.items.start].ordinal)
            });
            let is_full = self.label.matches >= self.max_per_label;
            let owed = (self.label.collection, self.label.trailing.start);
            // The stream gives its own matches, unless they are past the maximum.
            let next_goes_first =
                next.is_some_and(|next| next < owed || (next == owed && !is_full));
            if !self.label.trailing.is_empty() && !next_goes_first {
                match self.context.get(owed.0, owed.1)? {
                    Some(record) if record.label() == self.label.name => {
                        return Ok(Some(self.give(record)));
                    }
                    _ => self.label.trailing = 0..0,
                }
            } else if next.is_some()
                && let Some(record) = self.take_item()?
            {
                return Ok(Some(record));
            }
        }
    }

    /// Gives the next item or some context before it, or passes over it.
    #[inline]
    fn take_item(&mut self) -> Result<Option<Match>> {
        let Some(results) = &self.results else { return Ok(None) };
        let (item, label) = (&results.items[self.items.start], &mut self.label);
        if label.tag != Some(item.tag.label) {
            let name = results.names.label(item.tag);
            if (label.collection, &label.name[..]) != (results.collection_number, name) {
                *label = LabelState {
                    collection: results.collection_number,
                    name: name.to_vec(),
                    ..LabelState::default()
                };
            }
            label.tag = Some(item.tag.label);
        }
        let is_another_hit = label.last_match == Some(item.ordinal);
        if is_another_hit && self.context.search.query.ids_only {
            self.items.start += 1;
            return Ok(None);
        }
        if !is_another_hit && label.matches >= self.max_per_label {
            let part_end = results.names.labels[item.tag.label as usize].records.end;
            let collection = &self.context.corpus[label.collection];
            // Removed records are no part of the ordinals, so the skip stops at its span's end.
            let span_end = collection
                .at_ordinal(item.ordinal)
                .map_or(0, |(span, _)| collection.ordinals()[span + 1]);
            self.walk.skip_to(
                label.collection,
                span_end.min(item.ordinal + u64::from(part_end - item.record)),
            );
            let tag = item.tag.label;
            self.items.start +=
                results.items[self.items.clone()].partition_point(|item| item.tag.label == tag);
            return Ok(None);
        }
        if !is_another_hit && self.before > 0 {
            if self.leading.end != item.ordinal + 1 {
                let first = label.last_given.map_or(0, |last| last + 1);
                self.leading =
                    item.ordinal.saturating_sub(self.before).max(first)..item.ordinal + 1;
            }
            while self.leading.start < item.ordinal {
                let record = self.context.get(label.collection, self.leading.start)?;
                self.leading.start += 1;
                if let Some(record) = record.filter(|record| record.label() == label.name) {
                    return Ok(Some(self.give(record)));
                }
            }
            self.leading = 0..0;
        }
        let (ordinal, record) = (item.ordinal, Match::new(results, self.items.start));
        self.items.start += 1;
        self.left -= 1;
        label.matches += u64::from(!is_another_hit);
        label.last_match = Some(ordinal);
        label.trailing = ordinal..ordinal.saturating_add(self.after).saturating_add(1);
        Ok(Some(self.give(record)))
    }

    #[inline]
    fn give(&mut self, mut record: Match) -> Match {
        let ordinal = record.item().ordinal;
        record.follows_gap = self.label.last_given.is_none_or(|last| ordinal > last + 1);
        self.label.last_given = Some(ordinal);
        self.label.trailing.start = self.label.trailing.start.max(ordinal + 1);
        record
    }
}

/// Reads records by their ordinals.
struct Context {
    corpus: Corpus,
    search: Arc<Search>,
    /// The segment of the latest results, which may be ready for bulk reading.
    recent: Option<Arc<Segment>>,
    held: Option<Arc<Results>>,
    /// How many records were read last; it grows while they are wanted one stretch after another.
    records: u64,
}

impl Context {
    fn get(&mut self, collection_number: usize, ordinal: u64) -> Result<Option<Match>> {
        let mut is_dense = false;
        if let Some(held) =
            self.held.as_ref().filter(|held| held.collection_number == collection_number)
        {
            let item = ordinal.wrapping_sub(held.items[0].ordinal);
            if item < held.items.len() as u64 {
                return Ok(Some(Match::new(held, item as usize)));
            }
            is_dense = item < self.records + 64;
        }
        let query = &self.search.query;
        let around = query.before.saturating_add(query.after).saturating_add(1).min(64);
        self.records = if is_dense { MOST_READ_TOGETHER.min(2 * self.records) } else { around };

        let collection = Arc::clone(&self.corpus[collection_number]);
        let Some((span, first)) = collection.at_ordinal(ordinal) else { return Ok(None) };
        let own = collection.segment(collection.spans[span].segment);
        let segment =
            Arc::clone(self.recent.as_ref().filter(|recent| recent.is_same(own)).unwrap_or(own));
        let end = collection.spans[span].records.end.min(first + self.records as u32);
        let task = Task { collection, collection_number, span, segment, work: Work::Window(0..0) };
        let mut reader = task.segment.reader()?;
        let mut records =
            (first..end).map(|number| reader.record(number)).collect::<Result<Vec<_>>>()?;
        records
            .truncate(records.partition_point(|record| record.start - records[0].start < 1 << 20));
        let mut batch = self.search.new_batch(&task);
        self.search.confirm(&task, &mut reader, &records, true, &mut batch)?;
        Ok(Some(Match::new(self.held.insert(Arc::new(batch.results)), 0)))
    }
}
