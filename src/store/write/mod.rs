//! TODO

pub(crate) mod draft_filler;
pub(crate) mod maintain;
pub(crate) mod pending;
pub(crate) mod pipeline;
pub(crate) mod record_writer;
pub(crate) mod report;
pub(crate) mod transaction;
