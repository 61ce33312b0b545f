//! TODO

pub(crate) mod count;
pub(crate) mod hit_batch;
pub(crate) mod locate;
pub(crate) mod locate_many;
pub(crate) mod match_batch;
pub(crate) mod names;
pub(crate) mod ordered;
pub(crate) mod records;
pub(crate) mod scheduler;
pub(crate) mod search;
