//! Locating occurrences in the fixed order.

use std::ops::Range;
use std::sync::Arc;

use super::hit_batch::HitBatch;
use super::prepared::Prepared;
use super::scheduler::Job;
use super::task::{Dealt, Task, Work};
use crate::query::pattern::occurrence::Occurrence;
use crate::query::plan::choice::Reading;
use crate::query::plan::planner::{Candidates, Planner};
use crate::segment::{Segment, SegmentReader};
use crate::{Query, Result};

pub(crate) struct Locate {
    pub query: Arc<Query>,
    pub planner: Planner,
}

impl Locate {
    pub(crate) fn new(query: &Arc<Query>, patterns: Range<usize>) -> Self {
        Locate { query: Arc::clone(query), planner: Planner::new(query, patterns) }
    }

    pub(crate) fn candidates(&self, segment: &Arc<Segment>) -> Result<Candidates> {
        self.planner.for_hits(segment, Reading::Positions)
    }
}

/// The occurrences that `task` covers, in order.
pub(super) fn occurrences(
    query: &Query,
    planner: &Planner,
    task: &Task,
    reader: &mut SegmentReader,
) -> Result<Vec<Occurrence>> {
    query.check_cancel()?;
    match &task.work {
        Work::Hits(hits) => return Ok(hits.clone()),
        Work::Text => {}
        Work::Records(_) | Work::SureRecords(_) => unreachable!("a plan for hits reads no records"),
    }
    let (forms, mut found) = (planner.forms(&task.segment)?, Vec::new());
    for window in task.windows() {
        forms.scan(query, reader, window, 0..forms.len(), &mut |one| found.push(one))?;
    }
    found.sort_unstable();
    Ok(found)
}

impl Job for Locate {
    type Output = Arc<HitBatch>;

    fn prepare(&self, segment: &Arc<Segment>, share: f64) -> Result<Prepared> {
        let planned = self.planner.plan(segment, share, || self.candidates(segment))?;
        Prepared::new(&self.query, segment, planned)
    }

    fn run(&self, task: &Task) -> Result<Dealt<Self::Output>> {
        let mut reader = task.segment.reader()?;
        let occurrences = occurrences(&self.query, &self.planner, task, &mut reader)?;
        HitBatch::of_task(&self.query, task, &mut reader, &occurrences)
    }
}
