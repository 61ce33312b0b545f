//! All that depends on redb's private file layout and locks, for which its version is pinned.
//!
//! redb follows a damaged pointer without a check, and serves no reader after a writer's crash.
//! These files stand between it and the disk, so that neither can cost data.

pub(crate) mod backend;
pub(crate) mod file;
pub(crate) mod header;
pub(crate) mod leaves;
pub(crate) mod memory_file;
pub(crate) mod overlay;
mod rollback;
mod sparse;
pub(crate) mod tree;
pub(crate) mod write_filter;
