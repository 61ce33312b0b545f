//! Whether the sequence files of a directory are read as sequences or as lines.

use std::collections::HashSet;
use std::path::Path;

use super::listing::ListedFile;
use crate::DiagnosticKind::Reading;
use crate::diagnostics::{Setting, message};
use crate::input::{Format, ReadOptions};
use crate::store::sources::Content;
use crate::store::write::report::AddReport;

/// How many of a directory's largest files are opened, to see whether they are text at all.
const MOST_OPENED: usize = 32;

/// Marks the sequence files among the `files` of a `directory` to be read as lines, unless they are most of it.
pub(super) fn settle_sequences(directory: &Path, files: &mut [ListedFile], report: &mut AddReport) {
    let is_sequence = |file: &&mut ListedFile| {
        file.options().explicit_format().is_none()
            && Format::from_path(&file.path).is_sequence()
            && file.options().format_for(&file.path).is_sequence()
    };
    let (sequences, others): (Vec<_>, Vec<_>) = files.iter_mut().partition(is_sequence);
    if !sequences.is_empty() && !are_most(&sequences, others) {
        let count = sequences.len();
        let remark = message!(
            "it mixes sequence files with more of others, so the {count} sequence file(s) are read as \
             lines; choose them with ",
            Setting::Glob,
            ", or name them"
        );
        report.remark(Reading, directory.display(), remark);
        sequences.into_iter().for_each(|file| file.is_forced_to_lines = true);
    }
}

/// Whether `sequences` make up most of a directory, by number or by size. Binary files do not
/// count, and nor do those that are named after a sequence file, as its index is.
fn are_most(sequences: &[&mut ListedFile], mut others: Vec<&mut ListedFile>) -> bool {
    let paths: HashSet<&Path> = sequences.iter().map(|file| file.path.as_path()).collect();
    others.retain(|file| !paths.contains(file.path.with_extension("").as_path()));
    others.sort_by_key(|file| std::cmp::Reverse(file.expected_bytes()));
    let is_text = |file: &ListedFile| {
        let content = file.root.source.open(file, &ReadOptions::default());
        matches!(content, Ok(Content::Records(reader)) if !reader.is_binary())
    };
    let texts = others.iter().enumerate().filter(|(at, file)| *at >= MOST_OPENED || is_text(file));
    let texts: Vec<u64> = texts.map(|(_, file)| file.expected_bytes()).collect();
    sequences.len() > texts.len()
        || sequences.iter().map(|file| file.expected_bytes()).sum::<u64>() > texts.iter().sum()
}
