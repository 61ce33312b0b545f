//! What an addition tells its caller.

use std::fmt::Display;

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
    /// Their bytes in the input, after decompression.
    pub input_bytes: u64,
    /// Entries of walked directories that are hidden, ignored, excluded, links or special files.
    pub ignored: u64,
    /// Files of walked directories left out as binary.
    pub binary: u64,
    /// Entries of walked directories that could not be read; each has a warning.
    pub unreadable: u64,
    /// Files that an update found as they were.
    pub unchanged: u64,
    /// Files that an update dropped.
    pub dropped: u64,
    /// Records that are empty because their field is absent or null.
    pub missing_fields: u64,
    /// Rows that could not be parsed, and were passed over as the options asked.
    pub skipped_rows: u64,
    /// What could not be read, and where the collection is not as its files are.
    pub warnings: Vec<String>,
    /// What was read, but perhaps not as the user meant, so that searches may miss.
    pub notices: Vec<String>,
}

/// A message names this many of the files that it is about, and counts the rest.
const NAMED_FILES: usize = 5;

/// An [`Added`] in the making. What is said of many files is said once.
#[derive(Default)]
pub(crate) struct AddReport {
    pub added: Added,
    warnings: Remarks,
    notices: Remarks,
}

/// Each remark, with the files that it is about.
#[derive(Default)]
struct Remarks(std::collections::BTreeMap<String, Files>);

#[derive(Default)]
struct Files {
    first: Vec<String>,
    others: u64,
}

impl Remarks {
    fn add(&mut self, file: impl Display, remark: impl Into<String>) {
        let files = self.0.entry(remark.into()).or_default();
        if files.first.len() < NAMED_FILES {
            files.first.push(file.to_string());
        } else {
            files.others += 1;
        }
    }

    fn into_messages(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(remark, Files { first, others })| match others {
            0 => format!("{}: {remark}", first.join(", ")),
            _ => format!("{} and {others} more: {remark}", first.join(", ")),
        })
    }
}

impl AddReport {
    pub(crate) fn warn(&mut self, file: impl Display, remark: impl Into<String>) {
        self.warnings.add(file, remark);
    }

    pub(crate) fn notice(&mut self, file: impl Display, remark: impl Into<String>) {
        self.notices.add(file, remark);
    }

    pub(crate) fn finish(mut self) -> Added {
        self.added.warnings.extend(self.warnings.into_messages());
        self.added.notices.extend(self.notices.into_messages());
        self.added
    }
}
