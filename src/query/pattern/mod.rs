//! Patterns in the forms that an index can look up.
//!
//! `Literals` find their occurrences exactly. Any other kind of pattern gives a `Prefilter`, which
//! finds the records that may match.

pub(crate) mod hamming;
pub(crate) mod literals;
pub(crate) mod occurrence;
pub(crate) mod prefilter;
pub(crate) mod spellings;
pub(crate) mod strand;
pub(crate) mod syntax;
