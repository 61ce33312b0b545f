//! What the messages of several parsers have in common.

use crate::diagnostics::{Message, Setting, message};

pub(super) fn skip_bad() -> Message {
    message!(Setting::SkipBad, " passes over such rows")
}

/// How many names an error message lists.
pub(super) const MOST_LISTED: usize = 50;

/// Names for an error message, kept short and on one line.
pub(super) fn list<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let more = if names.len() > MOST_LISTED { ", ..." } else { "" };
    let shown = names.take(MOST_LISTED).map(|name| {
        let short: String = name.chars().take(60).collect();
        format!("'{}'", short.replace(char::is_control, " "))
    });
    shown.collect::<Vec<_>>().join(", ") + more
}
