//! What an addition tells its caller.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use crate::diagnostics::Message;
use crate::store::sources::{SkipReason, Skipped};
use crate::{Diagnostic, DiagnosticKind, Error, Result};

/// What one addition did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Added {
    /// Collections created or changed, or found to be up to date.
    pub collections: u64,
    /// Files and streams indexed.
    pub files: u64,
    /// Records indexed.
    pub records: u64,
    /// The bytes that those records took in the input, after decompression.
    pub input_bytes: u64,
    /// Entries of walked directories that are hidden, ignored, excluded, links or special files.
    pub ignored: u64,
    /// Files of walked directories left out as binary.
    pub binary: u64,
    /// Entries of walked directories that could not be read; each has a warning.
    pub unreadable: u64,
    /// The entries that `ignored`, `binary` and `unreadable` count. [`Transaction::update`](crate::Transaction::update)
    /// counts and lists none that is hidden or ignored.
    pub skipped: Vec<Skipped>,
    /// Files that an update found as they were.
    pub unchanged: u64,
    /// Files that an update dropped.
    pub dropped: u64,
    /// Records that are empty because their field is absent or null.
    pub missing_fields: u64,
    /// Rows that could not be parsed, and were passed over as the options asked.
    pub skipped_rows: u64,
    /// The warnings, and then the notices.
    pub diagnostics: Vec<Diagnostic>,
    /// The text of the warnings: what could not be read, and where the collection is not as its files are.
    pub warnings: Vec<String>,
    /// The text of the notices: what was read, but perhaps not as the user meant.
    pub notices: Vec<String>,
}

impl Added {
    pub(crate) fn set_diagnostics(&mut self, mut diagnostics: Vec<Diagnostic>) {
        diagnostics.sort_by_key(|it| !it.is_warning());
        let (warnings, notices) =
            diagnostics.split_at(diagnostics.partition_point(Diagnostic::is_warning));
        [self.warnings, self.notices] =
            [warnings, notices].map(|all| all.iter().map(Diagnostic::to_string).collect());
        self.diagnostics = diagnostics;
    }
}

/// Collects an [`Added`]. A remark that applies to many files becomes one diagnostic.
#[derive(Default)]
pub(crate) struct AddReport {
    pub added: Added,
    /// Each remark, with the files that it is about.
    remarks: BTreeMap<(DiagnosticKind, Message), BTreeSet<String>>,
    /// For each kept column that some files lack: the error for the first such file, and the number of such files.
    absent_kept: BTreeMap<String, (Error, u64)>,
    files_with_rows: u64,
}

impl AddReport {
    pub(crate) fn remark(
        &mut self,
        kind: DiagnosticKind,
        file: impl Display,
        remark: impl Into<Message>,
    ) {
        self.remarks.entry((kind, remark.into())).or_default().insert(file.to_string());
    }

    pub(crate) fn push(&mut self, diagnostic: Diagnostic) {
        self.added.diagnostics.push(diagnostic);
    }

    pub(crate) fn skip(&mut self, skipped: Skipped) {
        *match skipped.reason {
            SkipReason::Ignored | SkipReason::Link => &mut self.added.ignored,
            SkipReason::Binary => &mut self.added.binary,
            SkipReason::Unreadable => &mut self.added.unreadable,
        } += 1;
        self.added.skipped.push(skipped);
    }

    /// Adds what a listing has put into a report of its own.
    pub(crate) fn absorb_listing(&mut self, other: AddReport) {
        other.added.skipped.into_iter().for_each(|skipped| self.skip(skipped));
        self.added.diagnostics.extend(other.added.diagnostics);
        other
            .remarks
            .into_iter()
            .for_each(|(remark, files)| self.remarks.entry(remark).or_default().extend(files));
    }

    /// Takes back the [`AddReport::skip`] of a binary file that is read after all.
    pub(crate) fn unskip_binary(&mut self, path: &std::path::Path) {
        self.added.binary -= 1;
        self.added.skipped.retain(|skipped| skipped.path != path);
    }

    /// Notes the kept columns that `file` lacks. Call it once for each file that has records.
    pub(crate) fn note_absent_kept(&mut self, file: &str, absent: Vec<(String, Error)>) {
        self.files_with_rows += 1;
        for (name, error) in absent {
            self.remark(
                DiagnosticKind::Reading,
                file,
                format!("it has no '{name}', which is kept as null"),
            );
            self.absent_kept.entry(name).or_insert((error, 0)).1 += 1;
        }
    }

    /// Fails if no file had some kept column, since its name is then likely a mistake.
    pub(crate) fn check_kept_was_found(&self) -> Result<()> {
        let mistaken = self.absent_kept.values().find(|(_, files)| *files == self.files_with_rows);
        mistaken.map_or(Ok(()), |(error, _)| Err(error.clone()))
    }

    /// Warns of an input that `error` keeps from being read.
    pub(crate) fn warn_unreadable(&mut self, error: &Error) {
        self.push(Diagnostic::of_error(DiagnosticKind::Unreadable, error));
    }

    pub(crate) fn finish(mut self) -> Added {
        let mut all = std::mem::take(&mut self.added.diagnostics);
        let remarks = self.remarks.into_iter();
        // A survey and the update that follows it may both have met a fault.
        all.sort();
        all.dedup();
        all.extend(remarks.map(|((kind, remark), files)| Diagnostic::new(kind, remark).at(files)));
        self.added.set_diagnostics(all);
        self.added
    }
}
