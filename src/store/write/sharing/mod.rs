//! Segments that several collections, or several copies of a file, have a part of.
//!
//! `known_files` finds what can be shared. At the commit, `accounts` works out who holds what of each segment,
//! and `formulas` keeps their counts exact.

pub(crate) mod accounts;
pub(crate) mod formulas;
pub(crate) mod known_files;
