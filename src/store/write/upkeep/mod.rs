//! Keeping segments few and full.
//!
//! `merge_policy` says which segments to build again, `maintain` has `rewrite` do so, and `garbage` lists what the
//! commit then deletes.

pub(crate) mod garbage;
pub(crate) mod maintain;
pub(crate) mod merge_policy;
pub(crate) mod rewrite;
