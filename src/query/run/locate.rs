//! The job that locates occurrences, in the order of collections, records and positions.

use std::ops::Range;
use std::sync::Arc;

use super::hit_batch::HitBatch;
use super::hit_filter::HitFilter;
use super::prepared::Prepared;
use super::scheduler::Job;
use super::task::{ResultsByShare, Task, Work};
use crate::Result;
use crate::query::pattern::occurrence::Occurrence;
use crate::query::plan::choice::Reading;
use crate::query::plan::planner::{Candidates, Planner};
use crate::query::question::{Edges, Question};
use crate::segment::{Segment, SegmentReader};

/// About how much is read to tell whether a hit is a whole word.
const WORD_BYTES: u64 = 16;

pub(crate) struct Locate {
    pub question: Arc<Question>,
    pub planner: Planner,
    pub(super) filter: HitFilter,
}

impl Locate {
    pub(crate) fn new(question: &Arc<Question>, patterns: Range<usize>) -> Self {
        Locate {
            question: Arc::clone(question),
            planner: Planner::new(question, patterns),
            filter: HitFilter::new(question),
        }
    }

    pub(crate) fn candidates(&self, segment: &Arc<Segment>) -> Result<Candidates> {
        if self.question.selection.has_terms() {
            return self.planner.for_hits_within(segment, &self.filter.terms(segment)?.filter);
        }
        let reads_text = self.question.pattern.edges_to_test() == Edges::Word;
        self.planner.for_hits(
            segment,
            if reads_text { Reading::Excerpts(WORD_BYTES) } else { Reading::Positions },
        )
    }

    /// The hits that `task` covers and the question keeps, in order.
    pub(super) fn hits(&self, task: &Task, reader: &mut SegmentReader) -> Result<Vec<Occurrence>> {
        let found = occurrences(&self.question, &self.planner, task, reader)?;
        self.filter.apply(&task.segment, reader, found)
    }
}

/// The occurrences that `task` covers, in order.
pub(super) fn occurrences(
    question: &Question,
    planner: &Planner,
    task: &Task,
    reader: &mut SegmentReader,
) -> Result<Vec<Occurrence>> {
    question.running.check_cancel()?;
    let windows = match &task.work {
        Work::Hits(hits) => return Ok(hits.clone()),
        Work::Text => task.windows(),
        Work::Records(records) | Work::SureRecords(records) => {
            records.iter().map(|it| it.start..it.end + 1).collect()
        }
    };
    let (forms, mut found) = (planner.forms(&task.segment)?, Vec::new());
    for window in windows {
        forms.scan(question, reader, window, 0..forms.len(), &mut |one| found.push(one))?;
    }
    found.sort_unstable();
    Ok(found)
}

impl Job for Locate {
    type Output = Arc<HitBatch>;

    fn prepare(&self, segment: &Arc<Segment>, share: f64) -> Result<Prepared> {
        let planned = self.planner.plan(segment, share, || self.candidates(segment))?;
        Prepared::new(&self.question, segment, planned)
    }

    fn run(&self, task: &Task) -> Result<ResultsByShare<Self::Output>> {
        let mut reader = task.segment.reader()?;
        let occurrences = self.hits(task, &mut reader)?;
        HitBatch::of_task(&self.question, task, &mut reader, &occurrences)
    }
}
