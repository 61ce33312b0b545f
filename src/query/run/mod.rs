//! Carries out plans, on many threads and in order.
//!
//! The `Scheduler` turns each segment's plan into a `Prepared`, cuts that into tasks, and gives those to a `Job`:
//! `Search`, `Locate`, `EachHit`, or reading all records. Counting in whole segments needs no order, and no scheduler.

pub(crate) mod bundle;
pub(crate) mod count;
pub(crate) mod count_hits;
pub(crate) mod flanks;
pub(crate) mod hit_batch;
mod hit_filter;
pub(crate) mod indexes;
pub(crate) mod locate;
pub(crate) mod locate_many;
pub(crate) mod match_batch;
pub(crate) mod names;
pub(crate) mod ordered;
pub(crate) mod prepared;
pub(crate) mod records;
pub(crate) mod scan;
pub(crate) mod scheduler;
pub(crate) mod search;
pub(super) mod stretches;
pub(crate) mod task;
