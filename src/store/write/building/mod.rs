//! From records to built segments.
//!
//! A `DraftFiller` puts records into drafts, and the `Workspace` has its `builders` sort those into segments,
//! within the `budget`.

pub(crate) mod budget;
pub(crate) mod builders;
pub(crate) mod draft_filler;
pub(crate) mod progress;
pub(crate) mod slots;
pub(crate) mod workspace;
