//! Located occurrences, as the caller sees them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::query::label_filter::LabelFilter;
use crate::query::narrowing::{corpus_for, whole_corpus};
use crate::query::pattern::occurrence::Occurrence;
use crate::query::question::Question;
use crate::query::run::hit_batch::HitBatch;
use crate::query::run::locate::Locate;
use crate::query::run::locate_many::ByPattern;
use crate::query::run::names::Tag;
use crate::query::run::scheduler::Scheduler;
use crate::query::scope::Scope;
use crate::threads::pool::Pool;
use crate::{Id, Result};

/// One occurrence of a pattern.
#[derive(Clone)]
pub struct Hit {
    batch: Arc<HitBatch>,
    number: usize,
}

impl Hit {
    fn tag(&self) -> Tag {
        self.batch.hits[self.number].0
    }

    fn occurrence(&self) -> Occurrence {
        self.batch.hits[self.number].1
    }

    /// The name of the hit's collection.
    pub fn collection(&self) -> &[u8] {
        self.batch.names.collection(self.tag())
    }

    /// Where the hit's record came from: the collection's name, and for a directory the path inside.
    pub fn label(&self) -> &[u8] {
        self.batch.names.label(self.tag())
    }

    /// The id of the hit's record.
    pub fn id(&self) -> Id<'_> {
        self.batch.names.id(self.tag())
    }

    /// As [`Match::field`](crate::Match::field).
    pub fn field(&self) -> &[u8] {
        self.batch.names.field(self.tag())
    }

    /// As [`Match::payload`](crate::Match::payload).
    pub fn payload(&self) -> Option<&[u8]> {
        self.batch.names.payload(self.tag())
    }

    /// The hit's byte range within its record.
    pub fn range(&self) -> Range<u64> {
        let Occurrence { position, len, .. } = self.occurrence();
        position.into()..(position + len).into()
    }

    /// The number of the pattern that was found, counting the query's patterns from 0.
    pub fn pattern(&self) -> usize {
        self.occurrence().pattern as usize
    }

    /// Whether the hit is of the pattern's reverse complement.
    pub fn is_reverse(&self) -> bool {
        self.occurrence().is_reverse
    }

    /// How many of the hit's bytes differ from the pattern's, or under [`Query::edits`](crate::Query::edits), how
    /// many edits it takes.
    pub fn mismatches(&self) -> u8 {
        self.occurrence().mismatches
    }
}

impl fmt::Debug for Hit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hit")
            .field("label", &String::from_utf8_lossy(self.label()))
            .field("id", &format_args!("{}", self.id()))
            .field("range", &self.range())
            .finish_non_exhaustive()
    }
}

enum Order {
    Fixed(Scheduler<Locate>),
    ByPattern(ByPattern),
}

/// The hits of a query, found in parallel a little ahead of being asked for. The iterator ends after an error.
#[must_use = "nothing is located until the iterator is advanced"]
pub struct Hits {
    order: Box<Order>,
    pool: Pool,
    batch: Arc<HitBatch>,
    numbers: Range<usize>,
    left: u64,
    per_label: Option<LabelQuota>,
}

/// Enforces `max_per_label` by counting the hits of the current label. When hits come pattern by pattern, the count
/// starts again for each pattern.
struct LabelQuota {
    most: u64,
    is_by_pattern: bool,
    first: Option<Hit>,
    given: u64,
}

impl LabelQuota {
    fn admits(&mut self, hit: &Hit) -> bool {
        let is_same = |first: &Hit| {
            (first.collection(), first.label()) == (hit.collection(), hit.label())
                && (!self.is_by_pattern || first.pattern() == hit.pattern())
        };
        if !self.first.as_ref().is_some_and(is_same) {
            (self.first, self.given) = (Some(hit.clone()), 0);
        }
        self.given += 1;
        self.given <= self.most
    }
}

impl Hits {
    pub(crate) fn new(
        scope: &Scope,
        question: Question,
        filter: Option<LabelFilter>,
        by_pattern: bool,
    ) -> Result<Self> {
        let (left, question) = (question.output.limit.unwrap_or(u64::MAX), Arc::new(question));
        let pool = question.running.pool.clone();
        let quota = |most| LabelQuota { most, is_by_pattern: by_pattern, first: None, given: 0 };
        let per_label = question.output.max_per_label.map(quota);
        let order = if by_pattern && question.pattern.len() > 1 {
            Order::ByPattern(ByPattern::new(whole_corpus(scope, &question, filter)?, question))
        } else {
            let job = Arc::new(Locate::new(&question, 0..question.pattern.len()));
            let corpus = corpus_for(scope, &question, filter, &job.planner, |segment| {
                job.candidates(segment)
            })?;
            Order::Fixed(Scheduler::new(corpus, job))
        };
        Ok(Hits {
            order: Box::new(order),
            pool,
            batch: Arc::default(),
            numbers: 0..0,
            left,
            per_label,
        })
    }
}

impl Iterator for Hits {
    type Item = Result<Hit>;

    #[inline]
    fn next(&mut self) -> Option<Result<Hit>> {
        self.left = self.left.checked_sub(1)?;
        loop {
            for number in &mut self.numbers {
                let hit = Hit { batch: Arc::clone(&self.batch), number };
                if self.per_label.as_mut().is_none_or(|quota| quota.admits(&hit)) {
                    return Some(Ok(hit));
                }
            }
            let next = self.pool.run(|| match &mut *self.order {
                Order::Fixed(scheduler) => scheduler.next(),
                Order::ByPattern(by_pattern) => by_pattern.next(),
            });
            match next.transpose()? {
                Ok(next) => (self.batch, self.numbers) = next,
                Err(error) => {
                    self.left = 0;
                    return Some(Err(error));
                }
            }
        }
    }
}

impl fmt::Debug for Hits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hits").finish_non_exhaustive()
    }
}
