//! Reads the records around matches.

use std::sync::{Arc, Mutex, MutexGuard};

use super::files::{continues, has_label_at, may_hide_files};
use super::one_match::Match;
use crate::Result;
use crate::query::corpus::{Corpus, SpanKey};
use crate::query::run::match_batch::MatchBatch;
use crate::query::run::search::Search;
use crate::query::run::task::{Share, Task, Work};
use crate::segment::Segment;
use crate::threads::poison::DespitePoison;

/// Context is read in batches of up to this many records at first, and more where it is dense.
const FIRST_BATCH_RECORDS: u64 = 64;
const LARGEST_BATCH_RECORDS: u64 = 4096;
const LARGEST_BATCH_BYTES: u32 = 1 << 20;

/// Reads records by their ordinals. Clones share what has been read.
#[derive(Clone)]
pub(super) struct ContextReader {
    corpus: Corpus,
    search: Arc<Search>,
    cache: Arc<Mutex<ContextCache>>,
}

#[derive(Default)]
struct ContextCache {
    /// The segment that the latest results were read from. Context is read from the same instance, since it may be
    /// prepared for bulk reading.
    preferred: Option<Arc<Segment>>,
    batch: Option<Arc<MatchBatch>>,
    /// The number of records that the last batch asked for. It doubles while each batch starts
    /// where the one before ended.
    batch_records: u64,
}

impl ContextReader {
    pub(super) fn new(corpus: &Corpus, search: &Arc<Search>) -> Self {
        ContextReader {
            corpus: Arc::clone(corpus),
            search: Arc::clone(search),
            cache: Arc::default(),
        }
    }

    fn cache(&self) -> MutexGuard<'_, ContextCache> {
        self.cache.lock().despite_poison()
    }

    pub(super) fn prefer(&self, segment: Arc<Segment>) {
        self.cache().preferred = Some(segment);
    }

    /// The ordinal at which the file that holds `found` starts, or `lowest` if that is later. No text of another label
    /// is read.
    pub(super) fn start_of_file(&self, found: &Match, lowest: u64) -> Result<u64> {
        let collection = &self.corpus[found.collection_number()];
        let own_start = found.piece_ordinals().start;
        let mut start = own_start;
        while start > lowest
            && let Some((piece, first)) = collection.piece_with(start - 1)?
            && piece.part.label == found.label()[collection.name.len()..]
        {
            start = first;
        }
        start = start.max(lowest);
        if start < own_start || may_hide_files(found.part()) {
            let records =
                (start..found.ordinal()).map(|at| self.get(found.collection_number(), at));
            let mut earlier = None;
            for record in records.filter_map(Result::transpose).chain([Ok(found.clone())]) {
                let record = record?;
                if let Some(earlier) = &earlier
                    && !continues(&self.corpus, earlier, &record)?
                {
                    start = record.ordinal();
                }
                earlier = Some(record);
            }
        }
        Ok(start)
    }

    /// The record after `last`, if its file has one.
    pub(super) fn after(&self, last: &Match) -> Result<Option<Match>> {
        let next = last.ordinal() + 1;
        if next == last.piece_ordinals().end && !has_label_at(&self.corpus, last, next)? {
            return Ok(None);
        }
        let Some(next) = self.get(last.collection_number(), next)? else { return Ok(None) };
        Ok(continues(&self.corpus, last, &next)?.then_some(next))
    }

    /// The record at `ordinal`, if the collection is that long.
    pub(super) fn get(&self, collection_number: usize, ordinal: u64) -> Result<Option<Match>> {
        let (mut cache, question) = (self.cache(), &self.search.question);
        let mut wanted =
            question.output.before.saturating_add(question.output.after).min(FIRST_BATCH_RECORDS)
                + 1;
        if let Some(batch) = &cache.batch
            && batch.items[0].collection_number == collection_number
        {
            let item = ordinal.wrapping_sub(batch.items[0].ordinal);
            if item < batch.items.len() as u64 {
                return Ok(Some(Match::new(batch, item as usize)));
            }
            if item < cache.batch_records + FIRST_BATCH_RECORDS {
                wanted = LARGEST_BATCH_RECORDS.min(2 * cache.batch_records);
            }
        }
        let collection = &self.corpus[collection_number];
        let Some((span, first)) = collection.at_ordinal(ordinal) else { return Ok(None) };
        let own = collection.segment(collection.spans[span].segment);
        let segment =
            Arc::clone(cache.preferred.as_ref().filter(|it| it.is_same(own)).unwrap_or(own));
        let end = collection.spans[span].records.end.min(first + wanted as u32);
        let mut reader = segment.reader()?;
        let mut records =
            (first..end).map(|number| reader.record(number)).collect::<Result<Vec<_>>>()?;
        records.truncate(
            records.partition_point(|it| it.start - records[0].start < LARGEST_BATCH_BYTES),
        );
        let key = SpanKey { collection: collection_number, span };
        let positions = records[0].start..records[records.len() - 1].end + 1;
        let task = Task {
            corpus: Arc::clone(&self.corpus),
            segment: Arc::clone(&segment),
            work: Work::Text,
            shares: vec![Share { key, positions }],
        };
        let batch = self.search.read(&task, &mut reader, &records)?;
        cache.batch_records = wanted;
        Ok(Some(Match::new(cache.batch.insert(Arc::new(batch)), 0)))
    }
}
