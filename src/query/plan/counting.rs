//! How to share out the counting of a batch, and which indexes to load for it.

use super::cost;
use crate::Query;
use crate::segment::Segment;

const PATTERNS_PER_TASK: usize = 1024;

/// Below this many steps on disk, starting threads would take longer than they save.
const PARALLEL_STEPS: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sharing {
    OneThread,
    /// Each task takes this many patterns through all the segments.
    ByPattern(usize),
    /// Each task takes all the patterns through this many segments.
    BySegment(usize),
}

pub(crate) fn sharing(query: &Query, segments: usize, are_resident: bool) -> Sharing {
    let per_task = PATTERNS_PER_TASK >> (3 * query.most_errors().min(2));
    let worthwhile_steps = PARALLEL_STEPS * if are_resident { 4 } else { 1 };
    if query.pattern_count() > per_task {
        Sharing::ByPattern(per_task)
    } else if segments > 1
        && (query.most_errors() > 0 || segments * query.search_steps() > worthwhile_steps)
    {
        Sharing::BySegment(segments.div_ceil(64))
    } else {
        Sharing::OneThread
    }
}

/// Whether the patterns of `query` are so many that loading the index of `segment` is faster.
pub(crate) fn is_worth_loading(query: &Query, segment: &Segment) -> bool {
    cost::repays_loading(segment.index_bytes(), query.search_steps())
}
