//! The first stage of a search's results: the matching records, up to a maximum for each label.

use std::ops::Range;
use std::sync::Arc;

use super::Corpus;
use super::context::ContextReader;
use super::matches::{Match, Previous, Results};
use super::search::Search;
use super::walk::Walk;
use crate::Result;

pub(super) struct PerLabel {
    corpus: Corpus,
    walk: Walk<Search>,
    context: ContextReader,
    /// The latest batch, and those of its items that are not yet taken.
    batch: Option<Arc<Results>>,
    items: Range<usize>,
    most: Option<u64>,
    /// Whether a sequence with several hits counts as one result.
    is_one_per_record: bool,
    previous: Previous,
    /// The records given so far under the label of `previous`.
    given: u64,
}

impl PerLabel {
    pub(super) fn new(corpus: Corpus, search: Arc<Search>, context: ContextReader) -> Self {
        PerLabel {
            most: search.query.max_per_label,
            is_one_per_record: search.query.ids_only,
            walk: Walk::new(Arc::clone(&corpus), search),
            corpus,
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
            let Some(batch) = self.walk.next()? else { return Ok(None) };
            self.context.prefer(batch.segment);
            self.items = 0..batch.results.items.len();
            self.batch = Some(Arc::new(batch.results));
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
            let collection = found.collection_number();
            self.walk.skip_to(collection, found.piece_ordinals(&self.corpus[collection]).end);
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
