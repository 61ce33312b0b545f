//! The FM-index: C, Occ, samples, backward search, locate and extract.
//!
//! The indexed text is a sequence of records, each followed by a separator that is no byte and
//! sorts first. So no pattern can match across two records, whatever bytes they hold.

mod alphabet;
mod backward_search;
mod batch;
mod build;
mod check;
pub mod classic;
mod extract;
mod flat;
mod index;
mod inverse;
mod locate;
mod occ;
mod pairs;
mod prefixes;
mod rows;
#[cfg(test)]
mod tests;

pub(crate) use alphabet::FILLER;
pub(crate) use build::fitting::Room;
pub(crate) use build::log_marks::is_like_a_log;
pub(crate) use build::marking::{MarkedWords, Marking};
pub(crate) use build::workshop::Workshop;
pub(crate) use build::{IndexShape, build};
pub(crate) use index::{Index, IndexLayout, IndexReader};
pub(crate) use inverse::Inverse;
pub(crate) use locate::Walk;
pub(crate) use occ::marks::MarkKind;
pub(crate) use rows::Rows;
