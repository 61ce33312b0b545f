//! Snapshots, and all that they answer besides queries.

pub(crate) mod export;
pub(crate) mod fetch;
pub(crate) mod inspect;
pub(crate) mod regions;
pub(crate) mod resident;
pub(crate) mod snapshot;
pub(crate) mod source_files;
