//! A plan that has been carried out as far as it can be for a whole segment, and is then cut into
//! tasks span by span.

use std::ops::Range;
use std::sync::Arc;

use super::task::Work;
use crate::query::pattern::occurrence::{Occurrence, place};
use crate::query::plan::choice::{FIRST_WINDOW_BYTES, Reading, SegmentPlan};
use crate::query::plan::planner::Planned;
use crate::query::trace::Counter;
use crate::segment::{RecordPlace, Segment};
use crate::{Query, Result};

const CANDIDATES_PER_TASK: usize = 256;

/// About what is read to find where a span starts and ends.
const READ_BYTES_PER_SPAN: usize = 32 << 10;
const LARGEST_WINDOW_BYTES: u32 = 1 << 20;

pub(crate) struct Prepared {
    /// The segment to read from, with whatever the plan has loaded.
    segment: Arc<Segment>,
    targets: Targets,
}

/// Both lists are in the order of their positions.
enum Targets {
    Nothing,
    Hits {
        hits: Vec<Occurrence>,
        /// The record of each, if spans are so many that most have no hit.
        records: Option<Vec<u32>>,
    },
    Records {
        records: Vec<RecordPlace>,
        are_sure: bool,
    },
    Text {
        /// What is left to read before bulk reading pays.
        bulk_from: Option<u64>,
        starts_in_bulk: bool,
    },
}

/// The size of the next window of a scan. It grows, so that a query that stops early has read
/// little.
pub(super) struct WindowSize(u32);

impl Default for WindowSize {
    fn default() -> Self {
        WindowSize(FIRST_WINDOW_BYTES)
    }
}

/// Locates the candidates of `planned`, and gives them with the segment that they were located in.
pub(super) fn locate_candidates(
    query: &Query,
    segment: &Arc<Segment>,
    planned: &Planned,
) -> Result<(Vec<Occurrence>, Arc<Segment>)> {
    let mut source = Arc::clone(segment);
    if let SegmentPlan::Locate { loads_index: true, .. } = planned.plan {
        query.note(Counter::Loaded, 1);
        source = segment.load_index()?;
    }
    Ok((place(query, &source, &planned.found)?, source))
}

impl Prepared {
    pub(super) fn new(query: &Query, segment: &Arc<Segment>, planned: Planned) -> Result<Self> {
        let (reading, bulk_from) = match planned.plan {
            SegmentPlan::Skip => {
                return Ok(Prepared { segment: Arc::clone(segment), targets: Targets::Nothing });
            }
            SegmentPlan::Scan { bulk_from, starts_in_bulk, .. } => {
                return Ok(Prepared {
                    segment: Arc::clone(segment),
                    targets: Targets::Text { bulk_from, starts_in_bulk },
                });
            }
            SegmentPlan::Locate { reading, bulk_from, .. } => (reading, bulk_from),
        };
        let (hits, located_in) = locate_candidates(query, segment, &planned)?;
        // A loaded index is kept only if text is going to be read from it.
        let reads_index = matches!(reading, Reading::Excerpts(_) | Reading::Records)
            && segment.facts()?.copy.is_none();
        let mut segment = if reads_index { located_in } else { Arc::clone(segment) };
        if let Reading::Positions | Reading::Excerpts(_) = reading {
            return Ok(Prepared { segment, targets: Targets::Hits { hits, records: None } });
        }
        let mut records = records_of(&segment, &hits)?;
        records.dedup();
        let bytes: u64 = records.iter().map(|record| record.positions().len() as u64).sum();
        if bulk_from.is_some_and(|bulk_from| bytes >= bulk_from) {
            segment = segment.for_bulk_reading(usize::MAX)?;
        }
        Ok(Prepared {
            segment,
            targets: Targets::Records { records, are_sure: reading == Reading::RecordIds },
        })
    }

    pub(super) fn scan_all(segment: &Arc<Segment>) -> Result<Self> {
        let planned =
            Planned { plan: SegmentPlan::scan(&segment.facts()?, None), found: Vec::new() };
        Prepared::new(&Query::default(), segment, planned)
    }

    /// Gets ready to be cut up by so many `spans`. Sharing and removals can make them thousands.
    pub(super) fn for_spans(mut self, spans: usize) -> Result<Self> {
        match &mut self.targets {
            Targets::Hits { hits, records } if hits.len() + 1 < 4 * spans && spans > 1 => {
                *records =
                    Some(records_of(&self.segment, hits)?.iter().map(|it| it.number).collect());
            }
            Targets::Hits { .. } | Targets::Text { .. }
                if spans * READ_BYTES_PER_SPAN > self.segment.open()?.resident_record_bytes()
                    && spans > 1 =>
            {
                self.segment = self.segment.load_records()?;
            }
            _ => {}
        }
        Ok(self)
    }

    /// The positions within `records` that tasks have to cover.
    pub(super) fn positions(&self, records: Range<u32>) -> Result<Range<u32>> {
        match &self.targets {
            Targets::Nothing => return Ok(0..0),
            Targets::Records { records: all, .. } => {
                let [start, end] = [records.start, records.end]
                    .map(|bound| all.partition_point(|it| it.number < bound));
                return Ok(if start < end { all[start].start..all[end - 1].end + 1 } else { 0..0 });
            }
            Targets::Hits { hits, records: Some(numbers) } => {
                let [start, end] = [records.start, records.end]
                    .map(|bound| numbers.partition_point(|&it| it < bound));
                return Ok(if start < end {
                    hits[start].position..hits[end - 1].position + 1
                } else {
                    0..0
                });
            }
            _ => {}
        }
        self.segment.reader()?.positions(records)
    }

    /// Takes one task's work off the front of `positions`, which is not empty. It may find none.
    /// `bulk_memory` is what may go to speeding up a scan.
    pub(super) fn cut(
        &mut self,
        positions: &mut Range<u32>,
        window: &mut WindowSize,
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
                let end = positions.end.min((positions.start / window.0 + 1) * window.0);
                *bulk_from =
                    bulk_from.map(|left| left.saturating_sub((end - positions.start).into()));
                window.0 = LARGEST_WINDOW_BYTES.min(2 * window.0);
                Some(Work::Window(std::mem::replace(&mut positions.start, end)..end))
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
    // Those that start at the same position must all go to the same task.
    let last = all[start..end].iter().enumerate().find(fills_task);
    positions.start = last.map_or(positions.end, |(_, item)| extent(item).start + 1);
    (start < end).then(|| all[start..first_from(positions.start)].to_vec())
}
