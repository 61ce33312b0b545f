//! Visits every hit, for counts that the index alone cannot give: hits in only part of a segment, and hits that have to
//! be tested. Each hit is located or scanned for.

use std::sync::Arc;

use super::locate::Locate;
use super::prepared::Prepared;
use super::scheduler::{Job, Scheduler};
use super::task::{ResultsByShare, Task};
use crate::Result;
use crate::query::corpus::{Corpus, SpanKey};
use crate::query::pattern::occurrence::Occurrence;
use crate::segment::{Segment, SegmentReader};

/// Computes one value for each of a task's hits. It runs on the thread that found them.
pub(crate) type Describe<T> = fn(&Segment, &mut SegmentReader, &[Occurrence]) -> Result<Vec<T>>;

struct EachHit<T> {
    locate: Locate,
    describe: Describe<T>,
}

impl<T: Copy + Send + Sync + 'static> Job for EachHit<T> {
    type Output = Arc<Vec<(SpanKey, T)>>;

    fn prepare(&self, segment: &Arc<Segment>, share: f64) -> Result<Prepared> {
        self.locate.prepare(segment, share)
    }

    fn run(&self, task: &Task) -> Result<ResultsByShare<Self::Output>> {
        let mut reader = task.segment.reader()?;
        let hits = self.locate.hits(task, &mut reader)?;
        let described = (self.describe)(&task.segment, &mut reader, &hits)?;
        let (mut all, mut ends) = (Vec::with_capacity(hits.len()), Vec::new());
        for (key, own) in task.deal(&hits, |hit| hit.position) {
            all.extend(described[own].iter().map(|&one| (key, one)));
            ends.push(all.len());
        }
        Ok(ResultsByShare { results: Arc::new(all), ends })
    }
}

/// Calls `take` for each hit in `corpus`, with the hit's span and the value that `describe` computed for it.
pub(crate) fn for_each_hit<T: Copy + Send + Sync + 'static>(
    corpus: &Corpus,
    locate: Locate,
    describe: Describe<T>,
    mut take: impl FnMut(SpanKey, T),
) -> Result<()> {
    let mut scheduler = Scheduler::new(Arc::clone(corpus), Arc::new(EachHit { locate, describe }));
    while let Some((hits, range)) = scheduler.next()? {
        hits[range].iter().for_each(|&(span, one)| take(span, one));
    }
    Ok(())
}

/// Describes each hit by the number of its pattern.
pub(super) fn patterns(
    _: &Segment,
    _: &mut SegmentReader,
    hits: &[Occurrence],
) -> Result<Vec<u32>> {
    Ok(hits.iter().map(|hit| hit.pattern).collect())
}
