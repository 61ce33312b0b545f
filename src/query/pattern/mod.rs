//! Patterns in the forms that an index can look up.
//!
//! `Forms` find every occurrence. A pattern with codes or errors is a `SetPattern`, whose `Automaton`
//! walks the index to find `seeds`, and walks text to find where to align it. A query for records gives a
//! `Prefilter`, which finds those that may match.

pub(crate) mod aligner;
pub(crate) mod automaton;
pub(crate) mod expression;
pub(crate) mod form;
pub(crate) mod forms;
pub(crate) mod occurrence;
pub(crate) mod prefilter;
pub(crate) mod seeds;
pub(crate) mod set_pattern;
pub(crate) mod spellings;
pub(crate) mod strand;
pub(crate) mod successive;
pub(crate) mod symbols;
pub(crate) mod syntax;
pub(crate) mod verify;
