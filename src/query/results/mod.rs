//! The iterators that callers get, and the stages that a search's results pass through.

pub(crate) mod across_lines;
pub(crate) mod context_after;
pub(crate) mod context_before;
pub(crate) mod context_reader;
pub(crate) mod excerpts;
pub(crate) mod file_offsets;
pub(crate) mod files;
pub(crate) mod hits;
pub(crate) mod matches;
pub(crate) mod one_match;
pub(crate) mod owned;
pub(crate) mod per_label;
pub(crate) mod previous;
