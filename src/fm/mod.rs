//! The FM-index: C, Occ, samples, backward search, locate and extract.
//!
//! The indexed text is a sequence of records, each followed by a separator that is no byte and
//! sorts first. So no pattern can match across two records, whatever bytes they hold.

mod alphabet;
mod batch;
mod block;
mod block_encoder;
mod blocks;
mod build;
mod check;
pub mod classic;
mod dna;
mod dna_builder;
mod extract;
mod gaps;
mod halves;
mod index;
mod inverse;
mod locate;
mod occ;
mod pairs;
mod prefixes;
mod search;
mod stretch;
mod suffix_array;
#[cfg(test)]
mod tests;

pub(crate) use alphabet::FILLER;
pub(crate) use build::{IndexShape, build};
pub(crate) use index::{Index, IndexLayout, IndexReader, Rows};
pub(crate) use inverse::Inverse;
