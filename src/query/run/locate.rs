//! Locating occurrences in the fixed order.

use std::ops::Range;
use std::sync::Arc;

use super::hit_batch::HitBatch;
use super::scheduler::{Job, SegmentPlan, Task, Work};
use crate::Result;
use crate::query::pattern::literals::LiteralsByKind;
use crate::query::pattern::occurrence::{Found, Occurrence, place};
use crate::query::plan::cost;
use crate::query::trace::Counter;
use crate::query::{Plan, Query};
use crate::segment::{Segment, SegmentReader};

/// More positions than this are not held at once, unless there are too many patterns to scan for.
const MOST_PICKS: u64 = 1 << 21;
const FEW_LITERALS: usize = 16;

/// What the index found in a segment, and what else the choice of plan depends on.
pub(super) struct Candidates {
    pub found: Vec<Found>,
    /// The text to be read for each, if any.
    pub bytes_each: Option<u64>,
    /// How often a scan has to go over the text.
    pub passes: usize,
}

impl Candidates {
    pub(super) fn count(&self) -> u64 {
        self.found.iter().map(|found| found.count()).sum()
    }

    /// Locates them, unless a scan is cheaper. `picks` turns their occurrences into the plan's.
    pub(super) fn plan(
        self,
        query: &Query,
        segment: &Arc<Segment>,
        picks: impl FnOnce(Vec<Occurrence>) -> Result<Vec<Occurrence>>,
    ) -> Result<SegmentPlan> {
        let count = self.count();
        if count == 0 {
            query.note(Counter::RuledOut, 1);
            return Ok(SegmentPlan::Skip);
        }
        let contents = segment.open()?;
        let locating = cost::locating(contents, count, self.bytes_each);
        let passes = (self.passes as u64).saturating_sub(1) * u64::from(segment.len()) / 8;
        let mut scanning = cost::scan(contents) + passes;
        if let (Some(limit), true) = (query.limit, query.is_about_occurrences()) {
            // Among dense hits, a scan soon has all that is wanted.
            scanning =
                (scanning as f64 * (8.0 * limit as f64 / count as f64).clamp(0.02, 1.0)) as u64;
        }
        let is_too_many = count > MOST_PICKS && self.passes <= FEW_LITERALS;
        if query.plan != Plan::Index && (is_too_many || locating.cost > scanning) {
            return Ok(scan(query, segment));
        }
        let mut source = Arc::clone(segment);
        if locating.should_load {
            query.note(Counter::Loaded, 1);
            source = segment.load_index()?;
        }
        let picks = picks(place(query, &source, &self.found)?)?;
        if self.bytes_each.is_none() || contents.copy_shape().is_some() {
            source = Arc::clone(segment);
        }
        Ok(SegmentPlan::Picks(source, picks.into()))
    }
}

pub(super) fn scan(query: &Query, segment: &Arc<Segment>) -> SegmentPlan {
    query.note(Counter::Scanned, 1);
    SegmentPlan::Scan(Arc::clone(segment))
}

pub(crate) struct Locate {
    query: Arc<Query>,
    literals: LiteralsByKind,
}

impl Locate {
    pub(crate) fn new(query: &Arc<Query>, patterns: Range<usize>) -> Self {
        Locate { query: Arc::clone(query), literals: LiteralsByKind::new(patterns) }
    }

    /// All the occurrences in `segment`, unless the index is no way to find them.
    pub(super) fn candidates(
        &self,
        segment: &Arc<Segment>,
        bytes_each: Option<u64>,
    ) -> Result<Option<Candidates>> {
        let literals = self.literals.of(&self.query, segment);
        let mut found = Vec::new();
        let costly = literals.find(&self.query, segment, &mut |some| found.push(some))?;
        Ok(costly.is_empty().then_some(Candidates { found, bytes_each, passes: literals.len() }))
    }

    pub(super) fn plan_reading(
        &self,
        segment: &Arc<Segment>,
        bytes_each: Option<u64>,
    ) -> Result<SegmentPlan> {
        match self.candidates(segment, bytes_each)? {
            Some(candidates) => candidates.plan(&self.query, segment, Ok),
            None => Ok(scan(&self.query, segment)),
        }
    }

    /// The occurrences that `task` answers for, in order.
    pub(super) fn occurrences(
        &self,
        task: &Task,
        reader: &mut SegmentReader,
    ) -> Result<Vec<Occurrence>> {
        self.query.check_cancel()?;
        let window = match &task.work {
            Work::Picks(picks, taken) => return Ok(picks[taken.clone()].to_vec()),
            Work::Window(window) => window.clone(),
        };
        let (literals, mut found) = (self.literals.of(&self.query, &task.segment), Vec::new());
        literals
            .scan(&self.query, reader, window, 0..literals.len(), &mut |one| found.push(one))?;
        found.sort_unstable();
        Ok(found)
    }
}

impl Job for Locate {
    type Output = HitBatch;

    fn plan(&self, segment: &Arc<Segment>) -> Result<SegmentPlan> {
        self.plan_reading(segment, None)
    }

    fn run(&self, task: &Task) -> Result<HitBatch> {
        let mut reader = task.segment.reader()?;
        let occurrences = self.occurrences(task, &mut reader)?;
        let mut batch = HitBatch::default();
        batch.add(&task.collection, &mut reader, &occurrences, |_| true)?;
        Ok(batch)
    }
}
