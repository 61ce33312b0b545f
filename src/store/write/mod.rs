//! Changing a store.
//!
//! A `Transaction` keeps a `PendingCollection` for each collection that it touches. `building` turns its records
//! into segments. At the commit, `sharing` works out who holds what of each segment, `upkeep` builds some again,
//! and `publish` writes the rows that have changed.

pub(crate) mod building;
pub(crate) mod collections;
mod copying;
mod notes;
pub(crate) mod pending;
pub(crate) mod publish;
pub(crate) mod record_writer;
pub(crate) mod report;
pub(crate) mod sharing;
pub(crate) mod transaction;
pub(crate) mod trial;
mod upkeep;
