//! Queries, from what is asked to the stream of results. `docs/architecture.md` follows one
//! through.

mod case;
mod classify;
mod corpus;
mod cursor;
mod hints;
mod label_filter;
mod matcher;
mod narrowing;
mod neighbours;
mod notices;
mod overlap;
mod pattern;
mod plan;
mod request;
mod results;
mod run;
mod scope;
mod sequence_checks;
mod trace;

pub use case::Case;
pub use cursor::Cursor;
pub(crate) use hints::hint;
pub(crate) use label_filter::{LabelFilter, OnDisk, OneGlob};
pub(crate) use neighbours::{Side, neighbours};
pub(crate) use notices::notices;
pub(crate) use overlap::coverage;
pub use overlap::{Coverage, Overlap, ProbeCheck};
pub(crate) use pattern::strand::complement;
pub(crate) use plan::cost::{bulk_threshold, repays_loading};
pub(crate) use plan::counting::is_worth_loading;
pub(crate) use request::LabelChoice;
pub use request::{Plan, Query};
pub use results::hits::{Hit, Hits};
pub use results::matches::Matches;
pub use results::one_match::Match;
pub use results::owned::{OwnedHit, OwnedMatch};
pub(crate) use run::count::{count_by_collection, count_each};
pub(crate) use run::records::RecordStream;
pub(crate) use run::tallies::{for_each_text, tallies_for};
pub(crate) use scope::Scope;
pub(crate) use sequence_checks::{check_sequence_patterns, pattern_name};
pub use trace::{Trace, TraceFigures};
