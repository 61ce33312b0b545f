//! Why a search may have found nothing.

use std::io::{self, IsTerminal};

use fmstore::{Query, Snapshot};

use crate::print::{message, settings};

/// Strings that hardly occur in a pattern unless it is meant as a regular expression.
const REGEX_SIGNS: [&str; 11] =
    ["|", ".*", ".+", "(?", r"\w", r"\d", r"\s", r"\b", r"\.", "]+", "]*"];

/// Prints a hint, if there is one and someone is there to read it.
pub fn explain_no_match(query: &Query, is_regex: bool) {
    if (io::stdout().is_terminal() || io::stderr().is_terminal())
        && let Some(hint) = query.patterns().find_map(|pattern| hint(pattern, is_regex))
    {
        message::say(format_args!("nothing found; {hint}"));
    }
}

/// Prints, at most once, the library's hint about patterns that have found nothing. It does so off a terminal too,
/// since a script would take the count of 0 for a real answer.
#[derive(Default)]
pub struct Unmatched {
    is_explained: bool,
}

impl Unmatched {
    pub fn explain(&mut self, snapshot: &Snapshot, unmatched: &Query) -> fmstore::Result<()> {
        if !self.is_explained
            && let Some(hint) = snapshot.diagnose_no_match(unmatched)?
        {
            let hint = hint.spelt(settings::spell);
            message::say(format_args!("nothing found for a pattern; {hint}"));
            self.is_explained = true;
        }
        Ok(())
    }
}

fn hint(pattern: &[u8], is_regex: bool) -> Option<&'static str> {
    let pattern = String::from_utf8_lossy(pattern);
    let unescaped = pattern.replace(r"\\", "").replace(r"[^\n", "[^");
    if pattern.contains('\n') || (is_regex && unescaped.contains(r"\n")) {
        Some(
            "no match spans two records, and a line end is no part of a line (see add --format files)",
        )
    } else if is_regex {
        let is_basic = [r"\|", r"\{"].iter().any(|sign| unescaped.contains(sign));
        is_basic
            .then_some(r"with -E, \| and \{ are those characters, and | and { are the operators")
    } else {
        let has_range = pattern
            .split('[')
            .skip(1)
            .any(|rest| rest.split_once(']').is_some_and(|(class, _)| class.contains('-')));
        let is_anchored = pattern.starts_with('^') || pattern.ends_with('$');
        (has_range || is_anchored || REGEX_SIGNS.iter().any(|sign| pattern.contains(sign)))
            .then_some("patterns are literal, and query -E takes a regular expression")
    }
}
