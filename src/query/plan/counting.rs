//! How to share out the counting of a batch, and which indexes to load for it.

use super::cost;
use crate::query::question::Question;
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

pub(crate) fn sharing(question: &Question, segments: usize, are_resident: bool) -> Sharing {
    let per_task = PATTERNS_PER_TASK >> (3 * question.pattern.errors().most.min(2));
    let worthwhile_steps = PARALLEL_STEPS * if are_resident { 4 } else { 1 };
    if question.pattern.len() > per_task {
        Sharing::ByPattern(per_task)
    } else if segments > 1
        && (question.pattern.errors().most > 0
            || segments * question.pattern.search_steps() > worthwhile_steps)
    {
        Sharing::BySegment(segments.div_ceil(64))
    } else {
        Sharing::OneThread
    }
}

/// Whether the patterns of `question` are so many that loading the index of `segment` is faster.
pub(crate) fn is_worth_loading(question: &Question, segment: &Segment) -> bool {
    cost::repays_loading(segment.index_bytes(), question.pattern.search_steps())
}
