//! Which options go together, and with which questions.

use std::ops::Range;

use super::{MAX_ERRORS, Query};
use crate::input::MAX_PATTERN_BYTES;
use crate::path_bytes::quoted;
use crate::query::case::has_unicode_case;
use crate::{Error, ErrorKind, Result};

/// How much of a pattern an error shows.
const SHOWN_BYTES: usize = 60;

pub(in crate::query) fn shown(pattern: &[u8]) -> String {
    quoted(&pattern[..pattern.len().min(SHOWN_BYTES)])
}

impl Query {
    pub(in crate::query) fn validate_for_search(&self) -> Result<()> {
        self.refuse_long_patterns()?;
        self.validate_errors()
    }

    fn refuse_long_patterns(&self) -> Result<()> {
        let terms = self.required.iter().chain(&self.forbidden);
        let longest = terms.map(Vec::len).fold(self.longest, usize::max);
        if longest > MAX_PATTERN_BYTES {
            let message = format!("a pattern of {longest} bytes is past the limit of 1 MiB");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        Ok(())
    }

    fn validate_errors(&self) -> Result<()> {
        if self.most_errors() > MAX_ERRORS {
            let message = format!("at most {MAX_ERRORS} mismatches or edits can be allowed");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        if self.mismatches > 0 && self.edits > 0 {
            return Err(Error::invalid("allow mismatches or edits, not both"));
        }
        if self.is_regex && self.is_approximate() {
            return Err(Error::invalid(
                "mismatches, edits and degenerate codes are for literal patterns, not regexes",
            ));
        }
        if self.exact.start > self.exact.end {
            return Err(Error::invalid("the exact part starts past its end"));
        }
        if !self.exact.is_empty() {
            self.patterns().try_for_each(|pattern| self.check_exact_part(pattern))?;
        }
        if self.mismatches > 0 && self.ignores_case() && self.patterns().any(has_unicode_case) {
            return Err(Error::invalid(
                "mismatches are counted in bytes, so only ASCII case can be ignored; use edits",
            ));
        }
        Ok(())
    }

    pub(in crate::query) fn check_exact_part(&self, pattern: &[u8]) -> Result<()> {
        let Range { start, end } = self.exact;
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

    pub(in crate::query) fn validate_for_locate(&self) -> Result<()> {
        if self.is_approximate() || self.is_regex {
            self.refuse_long_patterns()?;
        }
        self.validate_errors()?;
        if self.has_empty {
            return Err(Error::invalid("the empty pattern cannot be counted or located"));
        }
        self.refuse_search_options()
    }

    pub(in crate::query) fn refuse_search_options(&self) -> Result<()> {
        let options = [
            (!self.required.is_empty() || !self.forbidden.is_empty(), "a boolean query"),
            (self.word || self.whole_record, "matching whole words or records"),
            (self.invert, "inverting"),
            (self.snippet.is_some(), "a snippet"),
            (self.before > 0 || self.after > 0, "context"),
            (self.max_per_label.is_some(), "a maximum for each label"),
        ];
        match options.into_iter().find(|&(is_set, _)| is_set) {
            Some((_, what)) => Err(Error::invalid(format_args!(
                "{what} goes with a search for records, not with counting or locating"
            ))),
            None => Ok(()),
        }
    }

    /// For questions that only the index answers, with its exact counts.
    pub(in crate::query) fn require_plain_literals(&self, what: &str) -> Result<()> {
        self.refuse_search_options()?;
        self.refuse_limit_and_filters()?;
        match self.is_approximate() || self.is_regex {
            true => Err(Error::invalid(format_args!(
                "{what} are for exact patterns, with no errors, codes or regex"
            ))),
            false => Ok(()),
        }
    }

    pub(in crate::query) fn refuse_limit_and_filters(&self) -> Result<()> {
        if self.limit.is_some() || !self.labels.is_all() || !self.fields.is_empty() {
            return Err(Error::invalid(
                "counts, neighbours and overlaps cover whole collections: they have no limit, glob or field",
            ));
        }
        Ok(())
    }
}
