//! Refuses questions that exceed a limit, or whose options make no sense together.

use std::ops::Range;

use super::{Collected, Edges, MAX_ERRORS, Question, Syntax};
use crate::input::MAX_PATTERN_BYTES;
use crate::query::case::has_unicode_case;
use crate::values::path_bytes::quoted;
use crate::{Error, ErrorKind, Result};

/// How much of a pattern an error shows.
const SHOWN_BYTES: usize = 60;

pub(in crate::query) fn shown(pattern: &[u8]) -> String {
    quoted(&pattern[..pattern.len().min(SHOWN_BYTES)])
}

impl Question {
    pub(crate) fn check(&self, collected: Collected) -> Result<()> {
        self.check_limits(collected)?;
        self.meaningless(collected).map_or(Ok(()), |fault| Err(Error::invalid(fault)))?;
        if self.pattern.errors().exact.is_empty() {
            return Ok(());
        }
        self.pattern.iter().try_for_each(|pattern| self.check_exact_part(pattern))
    }

    fn check_limits(&self, collected: Collected) -> Result<()> {
        // A literal that is only looked up in the index is never compiled, so it may have any length.
        let is_compiled = self.pattern.syntax != Syntax::Literal
            || matches!(collected, Collected::Records | Collected::Neighbours);
        let longest = if is_compiled { self.pattern.longest } else { 0 };
        let longest = self.selection.terms().map(<[u8]>::len).fold(longest, usize::max);
        let fault = if longest > MAX_PATTERN_BYTES {
            format!("a pattern of {longest} bytes is past the limit of 1 MiB")
        } else if self.pattern.errors().most > MAX_ERRORS {
            format!("at most {MAX_ERRORS} mismatches or edits can be allowed")
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::TooLarge, fault))
    }

    /// The reason why the question makes no sense for results of the kind `collected`, or `None` if it does make sense.
    fn meaningless(&self, collected: Collected) -> Option<String> {
        use Collected::{Counts, Hits, Neighbours, Overlaps, Records};
        let Question { pattern, selection, output, .. } = self;
        let errors = pattern.errors();
        let is_plain = pattern.syntax == Syntax::Literal && pattern.edges == Edges::Anywhere;
        let of_records = [
            (selection.invert, "inverting"),
            (output.snippet.is_some(), "a snippet"),
            (output.before > 0 || output.after > 0, "context"),
        ];
        if let Some((_, what)) = of_records.iter().find(|it| it.0 && collected != Records) {
            return Some(format!(
                "{what} goes with a search for records, not with counting or locating"
            ));
        }
        let fault = match collected {
            _ if errors.most > 0
                && !errors.has_gaps
                && pattern.ignores_case
                && pattern.iter().any(has_unicode_case) =>
            {
                "mismatches are counted in bytes, so only ASCII case can be ignored; use edits"
            }
            Hits | Neighbours | Overlaps if pattern.spans_lines => {
                "a match across lines has no place in one record; search for it or count it"
            }
            _ if pattern.spans_lines && (selection.has_terms() || output.snippet.is_some()) => {
                "further terms and snippets are about one record, so they do not go with matching across lines"
            }
            _ if pattern.spans_lines
                && pattern.is_approximate()
                && pattern.edges == Edges::Record =>
            {
                "across lines, a whole line cannot be matched with mismatches or edits"
            }
            Counts | Neighbours | Overlaps if output.limit.or(output.max_per_label).is_some() => {
                "counts, neighbours and overlaps take in all that is selected, so they have no limit"
            }
            Counts | Hits if pattern.has_empty => "the empty pattern cannot be counted or located",
            Neighbours
                if pattern.has_empty
                    && (!is_plain || pattern.both_strands || pattern.len() > 1) =>
            {
                "the empty pattern has neighbours only alone, and as a plain literal"
            }
            Overlaps if !is_plain => {
                "overlaps are of exact text, with no errors, codes, regex or whole words"
            }
            _ => return None,
        };
        Some(fault.into())
    }

    pub(in crate::query) fn check_exact_part(&self, pattern: &[u8]) -> Result<()> {
        let Range { start, end } = self.pattern.errors().exact;
        let last = if end == usize::MAX { start.saturating_add(1) } else { end };
        if start < end && pattern.len() < last {
            return Err(Error::invalid(format_args!(
                "the exact part reaches past the end of the pattern {}, which has {} bytes",
                shown(pattern),
                pattern.len()
            )));
        }
        Ok(())
    }
}
