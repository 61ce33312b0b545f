//! The planner: every choice of cost is made here, and none changes an answer.
//!
//! `planner` counts a segment's candidates, and `choice` turns that count and the segment's facts
//! into a `SegmentPlan`, going by the model in `cost`.

pub(crate) mod choice;
pub(crate) mod cost;
pub(crate) mod counting;
pub(crate) mod planner;
pub(crate) mod probe;
