//! A query as the engine takes it: what to look for, in which records, and what to make of what is found.
//!
//! The three are independent. `checks.rs` refuses only the combinations that have no meaning.

mod checks;
pub(super) mod codes;
mod edges;
mod output;
mod pattern;
mod running;
mod selection;
pub(super) mod written;

pub(super) use checks::shown;
pub(crate) use edges::Edges;
pub(crate) use output::{Collected, Output};
pub(crate) use pattern::{Errors, MAX_ERRORS, Pattern, PatternList, Syntax};
pub use running::Plan;
pub(crate) use running::{Running, Thresholds};
pub(crate) use selection::{LabelChoice, RecordChoice};

#[derive(Clone, Debug, Default)]
pub(crate) struct Question {
    pub pattern: Pattern,
    pub selection: RecordChoice,
    pub output: Output,
    pub running: Running,
}

impl Question {
    /// Whether every record that matches holds an occurrence of one of the patterns.
    pub(super) fn needs_occurrence(&self) -> bool {
        !(self.pattern.is_regex() || self.selection.invert || self.pattern.may_be_empty())
    }

    /// Whether a record of the chosen fields matches exactly when one of the patterns occurs in it.
    pub(super) fn is_about_occurrences(&self) -> bool {
        self.needs_occurrence()
            && self.pattern.edges == Edges::Anywhere
            && !self.selection.has_terms()
    }

    /// Whether each occurrence that the index finds must still be tested for its edges, terms or field. If so, the
    /// index alone cannot count the hits.
    pub(super) fn tests_hits(&self) -> bool {
        self.selection.tests_records() || self.pattern.edges_to_test() != Edges::Anywhere
    }

    /// A question for all the records that pass this one's selection, whether or not they hold its patterns.
    pub(super) fn for_selected_records(&self) -> Question {
        let list = std::sync::Arc::new(PatternList::of([""]));
        let syntax = match &self.pattern.syntax {
            Syntax::Near(errors) if errors.has_codes => {
                Syntax::Near(Errors { has_codes: true, ..Errors::default() })
            }
            Syntax::Regex => Syntax::Regex,
            _ => Syntax::Literal,
        };
        let pattern = Pattern::new(list, syntax, false, self.pattern.both_strands, Edges::Anywhere);
        Question { pattern, output: Output { ids_only: true, ..Output::default() }, ..self.clone() }
    }
}
