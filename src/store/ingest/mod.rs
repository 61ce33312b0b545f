//! From sources to collections.
//!
//! A `Listing` has the files of a collection's sources. For each label, a `Judge` makes a `Decision`, which
//! changes nothing, and `reuse` looks for records that the store has already. The `Indexer` alone applies
//! decisions, and drops no record without `Evidence`.

pub(crate) mod add_files;
mod adoption;
mod classifier;
mod decision;
mod digester;
mod evidence;
mod fresh;
mod indexer;
pub(crate) mod input;
mod inventories;
mod listing;
mod mixed_sequences;
pub(crate) mod naming;
mod read_ahead;
mod refresh;
mod refusals;
mod reuse;
mod successors;
pub(crate) mod survey;
