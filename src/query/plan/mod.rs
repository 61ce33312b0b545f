//! TODO

pub(crate) mod cost;
