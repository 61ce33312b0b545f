//! Changing a store.
//!
//! A `Transaction` keeps a `PendingCollection` for each collection that it touches. A `DraftFiller`
//! puts records into that collection's drafts, and the `Workspace` builds them into segments. At
//! the commit, `merge_policy` says which segments to build again, and `rewrite` does so.

pub(crate) mod budget;
pub(crate) mod builders;
pub(crate) mod draft_filler;
pub(crate) mod garbage;
pub(crate) mod maintain;
pub(crate) mod merge_policy;
pub(crate) mod pending;
pub(crate) mod progress;
pub(crate) mod record_writer;
pub(crate) mod registry;
pub(crate) mod report;
pub(crate) mod rewrite;
pub(crate) mod slot;
pub(crate) mod transaction;
pub(crate) mod workspace;
