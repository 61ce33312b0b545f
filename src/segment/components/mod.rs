//! The components of a segment besides its FM-index. Each file writes and reads one of them.

pub(crate) mod boundaries;
pub(crate) mod copy;
pub(crate) mod list;
pub(crate) mod name_index;
pub(crate) mod part;
pub(crate) mod sketch;
pub(crate) mod zstd_frames;
