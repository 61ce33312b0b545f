//! Changing a store.
//!
//! A `Transaction` keeps a `PendingCollection` for each collection that it touches. A `DraftFiller`
//! puts records into drafts, and the `Workspace` builds those into segments. At the commit, `accounts`
//! works out who holds what of each segment, `merge_policy` says which segments to build again,
//! `rewrite` does so, `formulas` keeps counts exact, and `publish` writes the rows that have changed.

pub(crate) mod accounts;
pub(crate) mod budget;
pub(crate) mod builders;
pub(crate) mod collections;
mod copying;
pub(crate) mod draft_filler;
pub(crate) mod formulas;
pub(crate) mod garbage;
pub(crate) mod known_files;
pub(crate) mod maintain;
pub(crate) mod merge_policy;
mod notes;
pub(crate) mod pending;
pub(crate) mod progress;
pub(crate) mod publish;
pub(crate) mod record_writer;
pub(crate) mod report;
pub(crate) mod rewrite;
pub(crate) mod slots;
pub(crate) mod transaction;
pub(crate) mod workspace;
