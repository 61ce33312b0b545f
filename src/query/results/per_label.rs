//! The first stage of a search's results: the matching records, up to a maximum for each label.

use std::ops::Range;
use std::sync::Arc;

use super::context_reader::ContextReader;
use super::one_match::Match;
use super::previous::Previous;
use crate::Result;
use crate::query::corpus::Corpus;
use crate::query::run::match_batch::MatchBatch;
use crate::query::run::scheduler::Scheduler;
use crate::query::run::search::Search;
use crate::threads::pool::Pool;

pub(super) struct PerLabel {
    scheduler: Scheduler<Search>,
    pool: Pool,
    context: ContextReader,
    /// The latest batch. `items` is the range of its items that have not been taken yet.
    batch: Option<Arc<MatchBatch>>,
    items: Range<usize>,
    most: Option<u64>,
    /// Whether to give only one result for each record, even for a sequence with several hits.
    is_one_per_record: bool,
    previous: Previous,
    /// The records given so far under the label of `previous`.
    given: u64,
}

impl PerLabel {
    pub(super) fn new(corpus: Corpus, search: Arc<Search>, context: ContextReader) -> Self {
        PerLabel {
            most: search.question.output.max_per_label,
            is_one_per_record: search.question.output.ids_only,
            pool: search.question.running.pool.clone(),
            scheduler: Scheduler::new(corpus, search),
            context,
            batch: None,
            items: 0..0,
            previous: Previous::default(),
            given: 0,
        }
    }

    #[inline]
    fn next_item(&mut self) -> Result<Option<Match>> {
        loop {
            if let (Some(batch), Some(item)) = (&self.batch, self.items.next()) {
                return Ok(Some(Match::new(batch, item)));
            }
            let Some(((batch, segment), items)) = self.pool.run(|| self.scheduler.next())? else {
                return Ok(None);
            };
            self.context.prefer(segment);
            (self.batch, self.items) = (Some(batch), items);
        }
    }

    #[inline]
    fn admits(&mut self, found: &Match) -> bool {
        if self.most.is_none() && !self.is_one_per_record {
            return true;
        }
        if self.previous.has_record_of(found) {
            return !self.is_one_per_record;
        }
        if !self.previous.has_label_of(found) {
            self.given = 0;
        }
        if self.most.is_some_and(|most| self.given >= most) {
            self.scheduler.skip_to(found.collection_number(), found.piece_ordinals().end);
            return false;
        }
        self.given += 1;
        self.previous.set(found);
        true
    }
}

impl Iterator for PerLabel {
    type Item = Result<Match>;

    #[inline]
    fn next(&mut self) -> Option<Result<Match>> {
        loop {
            match self.next_item().transpose()? {
                Ok(found) if !self.admits(&found) => {}
                next => return Some(next),
            }
        }
    }
}
