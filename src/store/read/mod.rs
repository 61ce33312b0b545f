//! Snapshots, and all that they answer besides queries.

mod diagnose;
pub(crate) mod export;
pub(crate) mod fetch;
mod glob_notices;
pub(crate) mod inspect;
mod named_paths;
pub(crate) mod regions;
pub(crate) mod resident;
pub(crate) mod snapshot;
pub(crate) mod source_files;
