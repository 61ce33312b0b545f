//! A plan that has been carried out as far as it can be for a whole segment, and is then cut into
//! tasks span by span.

use std::ops::Range;
use std::sync::Arc;

use super::task::Work;
use crate::Result;
use crate::query::pattern::occurrence::{Occurrence, place};
use crate::query::plan::choice::{FIRST_WINDOW_BYTES, Reading, SegmentPlan};
use crate::query::plan::planner::Planned;
use crate::query::question::Question;
use crate::query::trace::Counter;
use crate::segment::{RecordPlace, Segment};

pub(super) const CANDIDATES_PER_TASK: usize = 256;
pub(super) const LARGEST_WINDOW_BYTES: u32 = 1 << 20;

pub(crate) struct Prepared {
    /// The segment to read from, with whatever the plan has loaded.
    segment: Arc<Segment>,
    targets: Targets,
    /// For a scan or for hits: the number and the position of each record at which a span starts or ends, ascending.
    bounds: Vec<(u32, u32)>,
}

/// What the tasks of a segment will work on. Hits and records are in the order of their positions.
enum Targets {
    Nothing,
    Hits {
        hits: Vec<Occurrence>,
        /// The record of each hit. Set if spans are so many that this is cheaper than looking up the bounds of every
        /// span.
        records: Option<Vec<RecordPlace>>,
    },
    Records {
        records: Vec<RecordPlace>,
        are_sure: bool,
    },
    Text {
        /// How many more bytes have to be read before bulk reading pays. `None` if it is not needed or has begun.
        bulk_from: Option<u64>,
        starts_in_bulk: bool,
    },
}

/// The size of the next window of a scan. It grows, so that a query that stops early has read
/// little.
pub(super) struct WindowSize(pub u32);

impl WindowSize {
    pub(super) fn grow(&mut self) {
        self.0 = LARGEST_WINDOW_BYTES.min(2 * self.0);
    }
}

impl Default for WindowSize {
    fn default() -> Self {
        WindowSize(FIRST_WINDOW_BYTES)
    }
}

/// Locates the candidates of `planned`, and gives them with the segment that they were located in.
pub(super) fn locate_candidates(
    question: &Question,
    segment: &Arc<Segment>,
    planned: &Planned,
) -> Result<(Vec<Occurrence>, Arc<Segment>)> {
    let mut source = Arc::clone(segment);
    if let SegmentPlan::Locate { loads_index: true, .. } = planned.plan {
        question.running.add_to_trace(Counter::Loaded, 1);
        source = segment.load_index()?;
    }
    Ok((place(question, &source, &planned.found)?, source))
}

impl Prepared {
    pub(super) fn new(
        question: &Question,
        segment: &Arc<Segment>,
        planned: Planned,
    ) -> Result<Self> {
        let (reading, bulk_from) = match planned.plan {
            SegmentPlan::Skip => {
                return Ok(Prepared::of(Arc::clone(segment), Targets::Nothing));
            }
            SegmentPlan::Scan { bulk_from, starts_in_bulk, .. } => {
                let targets = Targets::Text { bulk_from, starts_in_bulk };
                return Ok(Prepared::of(Arc::clone(segment), targets));
            }
            SegmentPlan::Locate { reading, bulk_from, .. } => (reading, bulk_from),
        };
        let (hits, located_in) = locate_candidates(question, segment, &planned)?;
        // A loaded index is kept only if text is going to be read from it.
        let reads_index = matches!(reading, Reading::Excerpts(_) | Reading::Records)
            && segment.facts()?.copy.is_none();
        let mut segment = if reads_index { located_in } else { Arc::clone(segment) };
        if let Reading::Positions | Reading::Excerpts(_) = reading {
            return Ok(Prepared::of(segment, Targets::Hits { hits, records: None }));
        }
        let mut records = records_of(&segment, &hits)?;
        records.dedup();
        let bytes: u64 = records.iter().map(|record| record.positions().len() as u64).sum();
        if bulk_from.is_some_and(|bulk_from| bytes >= bulk_from) {
            segment = segment.for_bulk_reading(usize::MAX)?;
        }
        let are_sure = reading == Reading::RecordIds;
        Ok(Prepared::of(segment, Targets::Records { records, are_sure }))
    }

    fn of(segment: Arc<Segment>, targets: Targets) -> Self {
        Prepared { segment, targets, bounds: Vec::new() }
    }

    pub(super) fn scan_all(segment: &Arc<Segment>) -> Result<Self> {
        let planned =
            Planned { plan: SegmentPlan::scan(&segment.facts()?, None), found: Vec::new() };
        Prepared::new(&Question::default(), segment, planned)
    }

    /// Prepares for cutting the work along `spans`, each given as a range of records. Shared records and removals can
    /// make thousands of spans, so their bounds are looked up in one pass.
    pub(super) fn for_spans(
        mut self,
        spans: impl ExactSizeIterator<Item = Range<u32>>,
    ) -> Result<Self> {
        match &mut self.targets {
            Targets::Nothing | Targets::Records { .. } => {}
            Targets::Hits { hits, records }
                if hits.len() + 1 < 4 * spans.len() && spans.len() > 1 =>
            {
                *records = Some(records_of(&self.segment, hits)?);
            }
            Targets::Hits { .. } | Targets::Text { .. } => {
                let mut bounds = Vec::from_iter(spans.flat_map(|it| [it.start, it.end]));
                bounds.sort();
                bounds.dedup();
                let mut reader = self.segment.reader()?;
                let placed = |record| Ok((record, reader.start_of(record)?));
                self.bounds = bounds.into_iter().map(placed).collect::<Result<_>>()?;
            }
        }
        Ok(self)
    }

    /// The positions that tasks have to cover among the `records` of a span. The range starts and ends at record
    /// boundaries.
    pub(super) fn positions(&self, records: &Range<u32>) -> Range<u32> {
        let bounds = [records.start, records.end];
        match &self.targets {
            Targets::Nothing => 0..0,
            Targets::Records { records: all, .. } | Targets::Hits { records: Some(all), .. } => {
                let [start, end] = bounds.map(|bound| all.partition_point(|it| it.number < bound));
                if start < end { all[start].start..all[end - 1].end + 1 } else { 0..0 }
            }
            Targets::Hits { .. } | Targets::Text { .. } => {
                let place = |bound| self.bounds.partition_point(|&(record, _)| record < bound);
                let [start, end] = bounds.map(|bound| self.bounds[place(bound)].1);
                start..end
            }
        }
    }

    /// Takes one task's work off the front of `positions`, which is not empty. Returns `None` if there is no work
    /// there. `bulk_memory` is the memory that may be spent on speeding up a scan.
    pub(super) fn cut(
        &mut self,
        positions: &mut Range<u32>,
        window: &WindowSize,
        bulk_memory: usize,
    ) -> Result<Option<Work>> {
        Ok(match &mut self.targets {
            Targets::Nothing => None,
            Targets::Hits { hits, .. } => {
                take_front(hits, positions, |hit| hit.position..hit.position + hit.len)
                    .map(Work::Hits)
            }
            Targets::Records { records, are_sure } => take_front(records, positions, |it| {
                it.positions()
            })
            .map(if *are_sure { Work::SureRecords } else { Work::Records }),
            Targets::Text { bulk_from, starts_in_bulk } => {
                if (*starts_in_bulk || window.0 > FIRST_WINDOW_BYTES)
                    && bulk_from.take_if(|bytes| positions.len() as u64 >= *bytes).is_some()
                {
                    self.segment = self.segment.for_bulk_reading(bulk_memory)?;
                }
                let end = match positions.len() <= window.0 as usize {
                    true => positions.end,
                    false => (positions.start / window.0 + 1) * window.0,
                };
                *bulk_from =
                    bulk_from.map(|left| left.saturating_sub((end - positions.start).into()));
                positions.start = end;
                Some(Work::Text)
            }
        })
    }

    pub(super) fn segment(&self) -> &Arc<Segment> {
        &self.segment
    }
}

fn records_of(segment: &Segment, hits: &[Occurrence]) -> Result<Vec<RecordPlace>> {
    segment.reader()?.records_along(hits.iter().map(|hit| hit.position))
}

/// Takes the first few of `all` that start in `positions`, and moves the start of `positions` past
/// them.
fn take_front<T: Copy>(
    all: &[T],
    positions: &mut Range<u32>,
    extent: impl Fn(&T) -> Range<u32>,
) -> Option<Vec<T>> {
    let first_from = |position: u32| all.partition_point(|item| extent(item).start < position);
    let (start, end, mut bytes) = (first_from(positions.start), first_from(positions.end), 0);
    let fills_task = |(taken, item): &(usize, &T)| {
        bytes += extent(item).len();
        *taken == CANDIDATES_PER_TASK || bytes > LARGEST_WINDOW_BYTES as usize
    };
    // Items that start at the same position must all go to the same task.
    let last = all[start..end].iter().enumerate().find(fills_task);
    positions.start = last.map_or(positions.end, |(_, item)| extent(item).start + 1);
    (start < end).then(|| all[start..first_from(positions.start)].to_vec())
}
