//! Counting in part of a segment, although an index counts only in all of its text.
//!
//! Each holder of a segment has a `Formula`: a weighted sum of the counts in the segment and in its *tallies*,
//! which are small indexes of some of its records. A writer works out the formulas from the `Ledger`, which says
//! how often each record is held. A reader gathers those of what it has selected into `CountTerms`, and adds them up
//! in a `Sum`.

pub(crate) mod holders;
mod sum;
mod tallies;
mod terms;
pub(crate) mod weights;

pub(crate) use holders::{Formula, Holders, Ledger, NamedHolder};
pub(crate) use sum::Sum;
pub(crate) use tallies::{nearest_formula, tallies_for};
pub(crate) use terms::{CountTerms, Weighted};
pub(crate) use weights::Weights;
