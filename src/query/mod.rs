//! What is asked, the planner, and the matchers.
//!
//! A *probe* is a literal pattern whose occurrences the index finds exactly. A *filter* is what
//! the index can tell about any other pattern, and a *matcher* confirms it on the record.

mod batch;
mod case;
mod context;
mod cost;
mod count;
mod cursor;
mod edits;
mod excerpts;
mod filter;
mod hamming;
mod hits;
mod label_globs;
mod locate;
mod locate_many;
mod matcher;
mod matches;
mod needle;
mod neighbours;
mod ordered;
mod overlap;
mod per_label;
mod probes;
mod records;
mod regex_set;
mod request;
mod results;
mod search;
mod strand;
mod syntax;
mod trace;
mod walk;

use std::sync::Arc;

pub use case::Case;
pub(crate) use cost::{should_load, should_read_in_bulk};
pub(crate) use count::{count_by_collection, count_each};
pub use cursor::Cursor;
pub use hits::{Hit, Hits};
pub use matches::Match;
pub(crate) use neighbours::{Side, neighbours};
pub use overlap::Overlap;
pub(crate) use overlap::overlap;
pub(crate) use records::RecordStream;
pub use request::{Plan, Query};
pub use results::Matches;
pub(crate) use strand::{classified, notices};
pub use trace::Trace;

use crate::segment::Collection;

/// The collections that a query runs on, in the order of their names.
pub(crate) type Corpus = Arc<[Arc<Collection>]>;
