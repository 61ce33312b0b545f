//! All that depends on redb's private file layout and locks. Any redb 5 may be linked, so `header`
//! checks each file as it is opened, and `probe` checks the linked redb before anything is written.
//!
//! redb follows a damaged pointer without a check, and serves no reader after a writer's crash.
//! These files stand between it and the disk, so that neither can cost data.

pub(crate) mod backend;
pub(crate) mod file;
pub(crate) mod header;
pub(crate) mod leaves;
pub(crate) mod memory_file;
pub(crate) mod overlay;
pub(crate) mod probe;
mod rollback;
mod sparse;
pub(crate) mod tree;
pub(crate) mod write_filter;
