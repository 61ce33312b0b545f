//! What `add` and `update` say that they did.

use std::time::Duration;

use anyhow::Result;
use fmstore::json::Text;
use fmstore::{Added, SkipReason};
use serde_json::json;

use crate::args::WriteArgs;
use crate::print::{Output, human, message};

/// The summary names this many of the binary files.
const NAMED_FILES: usize = 3;

/// Prints the warnings and notices, and then the figures as JSON or in `words`.
pub fn report(
    write: &WriteArgs,
    out: &mut Output,
    added: &Added,
    collection: Option<&[u8]>,
    words: String,
) -> Result<()> {
    print_remarks(added);
    let mut fields = json!(fmstore::json::Added::from(added));
    if let Some(name) = collection {
        fields["collection"] = json!(Text::new(name));
    }
    write.summarize(out, &fields, words)
}

pub fn print_remarks(added: &Added) {
    added.diagnostics.iter().for_each(message::diagnostic);
}

pub fn summary(added: &Added, elapsed: Duration) -> String {
    let mut summary = format!(
        "added {} ({}) from {} to {} in {:.1} s",
        human::count(added.records, "record"),
        human::size(added.input_bytes),
        human::count(added.files, "file"),
        human::count(added.collections, "collection"),
        elapsed.as_secs_f64(),
    );
    let binary = added.skipped.iter().filter(|it| it.reason == SkipReason::Binary);
    let named = Vec::from_iter(binary.take(NAMED_FILES).map(|it| it.path.to_string_lossy()));
    let more = if added.binary > NAMED_FILES as u64 { ", ...; --json lists them" } else { "" };
    let binary = format!(": {}{more} (see --binary)", named.join(", "));
    let remarks = [
        (added.unchanged, "kept", "unchanged file", ""),
        (added.dropped, "dropped", "file", " no longer there"),
        (
            added.ignored,
            "skipped",
            "path",
            ": hidden, ignored or a link (see --hidden, --no-ignore, -g, -L)",
        ),
        (added.binary, "skipped", "binary file", &binary[..]),
        (added.unreadable, "skipped", "unreadable file", ""),
        (added.skipped_rows, "skipped", "bad row", ""),
        (added.missing_fields, "left", "record", " empty, as the field is missing or null"),
    ];
    for (number, verb, noun, rest) in remarks {
        if number > 0 {
            summary += &format!("\n{verb} {}{rest}", human::count(number, noun));
        }
    }
    summary
}
