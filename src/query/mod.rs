//! Queries, from what is asked to the stream of results. `docs/architecture.md` follows one
//! through.

mod candidate_labels;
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
mod question;
mod request;
mod results;
mod run;
mod scope;
mod selected;
mod sequence_checks;
#[cfg(feature = "grep")]
mod text_matcher;
mod trace;

pub use case::Case;
pub use cursor::Cursor;
pub(crate) use hints::hint;
pub(crate) use label_filter::{LabelFilter, OnDisk, OneGlob};
pub(crate) use neighbours::{Side, neighbours};
pub(crate) use notices::notices;
pub(crate) use overlap::coverage;
pub use overlap::{Coverage, Overlap, ProbeCheck};
pub(crate) use pattern::forms::check_expressions;
pub(crate) use pattern::strand::complement;
pub(crate) use plan::cost::{bulk_threshold, repays_loading};
pub(crate) use plan::counting::is_worth_loading;
pub use question::Plan;
#[cfg(test)]
pub(crate) use question::Thresholds;
pub(crate) use question::{Collected, LabelChoice, Question};
pub use request::Query;
pub(crate) use results::across_lines::count_across_lines;
pub use results::hits::{Hit, Hits};
pub use results::matches::Matches;
pub use results::one_match::Match;
pub use results::owned::{OwnedHit, OwnedMatch};
pub(crate) use run::count::{count_by_collection, count_each};
pub(crate) use run::indexes::for_each_text;
pub(crate) use run::records::RecordStream;
pub(crate) use scope::{Overlay, Scope};
pub(crate) use sequence_checks::{check_sequence_patterns, pattern_name};
#[cfg(feature = "grep")]
pub use text_matcher::{Groups, TextMatcher};
pub use trace::{Trace, TraceFigures};
