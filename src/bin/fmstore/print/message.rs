//! Errors, warnings and summaries, on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use super::{escape, flags};

/// Prints `text` behind the program's name.
pub fn note(text: impl Display) {
    line(format_args!("fmstore: {text}"));
}

pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// Prints `text`, which may quote file names and records.
pub fn line(text: impl Display) {
    let mut bytes = flags::in_place_of_options(format!("{text}\n")).into_bytes();
    if io::stderr().is_terminal() {
        let raw = std::mem::take(&mut bytes);
        escape::for_terminal(&mut bytes, &raw, &['\t', '\n']);
    }
    // There is nowhere left to report a failure.
    let _ = io::stderr().write_all(&bytes);
}
