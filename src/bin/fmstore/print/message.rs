//! Errors, warnings and summaries, on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use fmstore::Diagnostic;

use super::{escape, settings};

/// Prints `text` behind the program's name.
pub fn say(text: impl Display) {
    line(format_args!("fmstore: {text}"));
}

pub fn warn(text: impl Display) {
    say(format_args!("warning: {text}"));
}

pub fn diagnostic(diagnostic: &Diagnostic) {
    let text = diagnostic.spelt(settings::spell);
    if diagnostic.is_warning() { warn(text) } else { say(text) }
}

/// Prints `text`, which may quote file names and records.
pub fn line(text: impl Display) {
    let mut bytes = format!("{text}\n").into_bytes();
    if io::stderr().is_terminal() {
        let raw = std::mem::take(&mut bytes);
        escape::for_terminal(&mut bytes, &raw, &['\t', '\n']);
    }
    // There is nowhere left to report a failure.
    let _ = io::stderr().write_all(&bytes);
}
