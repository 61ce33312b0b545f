//! One index with its records, labels, ids and text: building and reading.
//!
//! A segment's *text* is its records end to end, each followed by a separator. A *position* is an
//! offset into that text, and a *record number* counts the segment's records from 0.

mod build;
mod check;
mod components;
mod contents;
mod entry;
mod facts;
mod kind;
mod segment_reader;
pub(crate) mod settings;
mod unclassified;

pub(crate) use build::draft::Draft;
pub(crate) use components::boundaries::RecordPlace;
pub(crate) use components::part::Ids;
pub(crate) use components::part::{Digest, Fingerprint, Hint, Part, Prefix};
pub(crate) use components::sketch::{Sketch, Trigrams};
pub(crate) use contents::Residency;
pub(crate) use entry::{Segment, SegmentEntry};
pub(crate) use facts::{CopyFacts, SegmentFacts};
pub(crate) use kind::Kind;
pub(crate) use segment_reader::SegmentReader;
pub(crate) use settings::Codec;
pub use settings::Profile;
pub(crate) use settings::{Settings, Tuning};
