//! The results of a search, as a chain of stages that each change the stream in one way.

use std::fmt;
use std::sync::Arc;

use super::context_after::ContextAfter;
use super::context_before::ContextBefore;
use super::context_reader::ContextReader;
use super::excerpts::{Excerpts, without_overlaps};
use super::one_match::Match;
use super::per_label::PerLabel;
use super::previous::Previous;
use crate::Result;
use crate::query::Query;
use crate::query::label_filter::LabelFilter;
use crate::query::narrowing::corpus_for;
use crate::query::run::search::Search;
use crate::query::scope::Scope;

type Stage = Box<dyn Iterator<Item = Result<Match>> + Send + Sync>;

/// The results of a search, found in parallel a little ahead of being asked for. It ends after an
/// error.
#[must_use = "nothing is searched until the iterator is advanced"]
pub struct Matches {
    /// `None` after the end, so that the work in flight is let go of.
    stages: Option<Stage>,
    previous: Previous,
}

impl Matches {
    pub(crate) fn new(scope: &Scope, query: Query, filter: Option<LabelFilter>) -> Result<Self> {
        query.validate_for_search()?;
        let (before, after) = if query.ids_only { (0, 0) } else { (query.before, query.after) };
        let (limit, wants_any) = (query.limit, query.max_per_label != Some(0));
        let search = Arc::new(Search::new(scope, query)?);
        let corpus =
            corpus_for(scope, &search.query, filter, &search.planner, |it| search.candidates(it))?;
        let context = ContextReader::new(&corpus, &search);

        let records =
            without_overlaps(Excerpts::new(PerLabel::new(corpus, search, context.clone()), true));
        let mut stages: Stage = match limit {
            Some(limit) => Box::new(records.take(limit.try_into().unwrap_or(usize::MAX))),
            None => Box::new(records),
        };
        if after > 0 {
            stages = Box::new(ContextAfter::new(stages, after, context.clone()));
        }
        if before > 0 {
            stages = Box::new(ContextBefore::new(stages, before, context));
        }
        if before.max(after) > 0 {
            // A sequence in the context must not bring all its hits in past the limit.
            stages = Box::new(Excerpts::new(stages, limit.is_none()));
        }
        Ok(Matches { stages: wants_any.then_some(stages), previous: Previous::default() })
    }
}

impl Iterator for Matches {
    type Item = Result<Match>;

    #[inline]
    fn next(&mut self) -> Option<Result<Match>> {
        match self.stages.as_mut()?.next() {
            Some(Ok(mut found)) => {
                found.follows_gap = !self.previous.adjoins(&found);
                self.previous.set(&found);
                Some(Ok(found))
            }
            end => {
                self.stages = None;
                end
            }
        }
    }
}

impl fmt::Debug for Matches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}
