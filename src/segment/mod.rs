//! One index with its records, labels, ids and text: building and reading.
//!
//! A segment's *text* is its records end to end, each followed by a separator. A *position* is an
//! offset into that text, and a *record number* counts the segment's records from 0.

mod boundaries;
mod build;
mod check;
mod codec;
mod collection;
mod contents;
mod draft;
mod handle;
mod kind;
mod list;
mod name_index;
mod part;
mod reader;
mod selection;
mod settings;
mod sketch;
mod text;

pub(crate) use boundaries::RecordPlace;
pub(crate) use collection::{Collection, Piece, Span, StoredSources};
pub(crate) use contents::{Contents, Residency};
pub(crate) use draft::Draft;
pub(crate) use handle::{Segment, SegmentEntry};
pub(crate) use kind::Kind;
pub(crate) use part::{Fingerprint, Part};
pub(crate) use reader::SegmentReader;
pub use selection::Selection;
pub(crate) use selection::Selector;
pub use settings::Profile;
pub(crate) use settings::{Grain, Settings};
pub(crate) use sketch::{Sketch, Trigrams};
