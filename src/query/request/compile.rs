//! From the builder's options to a question.

use super::Query;
use crate::query::question::{
    Collected, Edges, Errors, LabelChoice, Output, Pattern, Question, RecordChoice, Running, Syntax,
};
use crate::{Error, Result};

impl Query {
    /// Turns the query into a question, and checks that it makes sense for results of the kind `collected`.
    pub(crate) fn compile(self, collected: Collected) -> Result<Question> {
        let fault = if self.mismatches > 0 && self.edits > 0 {
            "allow mismatches or edits, not both"
        } else if self.regex && (self.mismatches > 0 || self.edits > 0 || self.degenerate) {
            "mismatches, edits and degenerate codes are for literal patterns, not regexes"
        } else if self.exact.is_some_and(|(start, end)| end.is_some_and(|end| start > end)) {
            "the exact part starts past its end"
        } else {
            let question = self.unchecked();
            return question.check(collected).map(|()| question);
        };
        Err(Error::invalid(fault))
    }

    /// Turns the query into a question without checking it. Notices use this, since they are given for invalid queries
    /// too.
    pub(crate) fn unchecked(self) -> Question {
        let errors = Errors {
            most: self.mismatches.max(self.edits),
            has_gaps: self.edits > 0,
            exact: self.exact.map_or(0..0, |(start, end)| start..end.unwrap_or(usize::MAX)),
            has_codes: self.degenerate,
        };
        let syntax = match self.regex {
            true => Syntax::Regex,
            false if errors.most > 0 || errors.has_codes => Syntax::Near(errors),
            false => Syntax::Literal,
        };
        let term_edges = if self.word { Edges::Word } else { Edges::Anywhere };
        let (edges, ignores_case) =
            (if self.whole_record { Edges::Record } else { term_edges }, self.ignores_case());
        let signed = |name: String| match name.strip_prefix('!') {
            Some(name) => (name.to_owned(), false),
            None => (name, true),
        };
        let left_out = self.type_not.into_iter().map(|name| (name, false));
        let mut pattern =
            Pattern::new(self.pattern, syntax, ignores_case, self.both_strands, edges);
        pattern.spans_lines = self.multiline;
        pattern.dot_matches_newline = self.multiline && self.multiline_dotall;
        Question {
            pattern,
            selection: RecordChoice {
                collections: self.collections,
                is_fresh: self.fresh,
                labels: LabelChoice {
                    globs: self.glob,
                    caseless_globs: self.iglob,
                    types: self.types.into_iter().map(signed).chain(left_out).collect(),
                    paths: self.under,
                    globs_match_paths: self.globs_match_paths,
                },
                fields: self.field,
                required: self.all_of,
                forbidden: self.none_of,
                term_case: self.case,
                term_edges,
                invert: self.invert,
            },
            output: Output {
                limit: self.limit,
                max_per_label: self.max_per_label,
                before: self.before,
                after: self.after,
                snippet: self.snippet,
                ids_only: self.ids_only,
                byte_offsets: self.byte_offsets,
                file_offsets: self.file_offsets,
                payloads: self.payloads,
            },
            running: Running { has_checked_letters: self.has_checked_letters, ..self.running },
        }
    }
}
