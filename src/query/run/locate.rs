//! Locating occurrences in the fixed order.

use std::ops::Range;
use std::sync::Arc;

use super::hit_batch::HitBatch;
use super::prepared::Prepared;
use super::scheduler::Job;
use super::task::{Task, Work};
use crate::query::pattern::occurrence::Occurrence;
use crate::query::plan::choice::Reading;
use crate::query::plan::planner::Planner;
use crate::segment::{Segment, SegmentReader};
use crate::{Query, Result};

pub(crate) struct Locate {
    query: Arc<Query>,
    planner: Planner,
}

impl Locate {
    pub(crate) fn new(query: &Arc<Query>, patterns: Range<usize>) -> Self {
        Locate { query: Arc::clone(query), planner: Planner::new(query, patterns) }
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
    let window = match &task.work {
        Work::Hits(hits) => return Ok(hits.clone()),
        Work::Window(window) => window.clone(),
        Work::Records(_) | Work::SureRecords(_) => unreachable!("a plan for hits reads no records"),
    };
    let (literals, mut found) = (planner.literals(&task.segment), Vec::new());
    literals.scan(query, reader, window, 0..literals.len(), &mut |one| found.push(one))?;
    found.sort_unstable();
    Ok(found)
}

impl Job for Locate {
    type Output = HitBatch;

    fn prepare(&self, segment: &Arc<Segment>) -> Result<Prepared> {
        Prepared::new(&self.query, segment, self.planner.for_hits(segment, Reading::Positions)?)
    }

    fn run(&self, task: &Task) -> Result<HitBatch> {
        let mut reader = task.segment.reader()?;
        let occurrences = occurrences(&self.query, &self.planner, task, &mut reader)?;
        let mut batch = HitBatch::default();
        batch.add(&task.collection, &mut reader, &occurrences, |_| true)?;
        Ok(batch)
    }
}
