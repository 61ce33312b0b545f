//! Counts in less than the whole of a segment, which takes locating each hit or scanning for it.

use std::ops::Range;
use std::sync::Arc;

use super::locate::{Locate, occurrences};
use super::prepared::Prepared;
use super::scheduler::{Job, Scheduler};
use super::task::{Dealt, Task};
use crate::query::corpus::{Corpus, SpanKey};
use crate::segment::Segment;
use crate::{Query, Result};

struct CountHits(Locate);

impl Job for CountHits {
    /// The span and the pattern of each hit.
    type Output = Arc<Vec<(SpanKey, u32)>>;

    fn prepare(&self, segment: &Arc<Segment>, share: f64) -> Result<Prepared> {
        self.0.prepare(segment, share)
    }

    fn run(&self, task: &Task) -> Result<Dealt<Self::Output>> {
        let hits = occurrences(&self.0.query, &self.0.planner, task, &mut task.segment.reader()?)?;
        let (mut all, mut ends) = (Vec::with_capacity(hits.len()), Vec::new());
        for (key, own) in task.deal(&hits, |hit| hit.position) {
            all.extend(hits[own].iter().map(|hit| (key, hit.pattern)));
            ends.push(all.len());
        }
        Ok(Dealt { results: Arc::new(all), ends })
    }
}

/// Gives `take` the span and the pattern of each hit of `patterns`.
pub(super) fn for_each_hit(
    corpus: &Corpus,
    query: &Arc<Query>,
    patterns: Range<usize>,
    mut take: impl FnMut(SpanKey, usize),
) -> Result<()> {
    let job = Arc::new(CountHits(Locate::new(query, patterns)));
    let mut scheduler = Scheduler::new(Arc::clone(corpus), job);
    while let Some((hits, range)) = scheduler.next()? {
        hits[range].iter().for_each(|&(span, pattern)| take(span, pattern as usize));
    }
    Ok(())
}
