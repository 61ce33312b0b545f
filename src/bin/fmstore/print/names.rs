//! What stands for a label in the output: itself, or under `--paths` its file's path.

use std::collections::HashSet;
use std::path::Path;

use anyhow::Result;
use fmstore::{Diagnostic, DiagnosticKind, Match, SourceFiles};

use super::{Group, human, message};

/// The warning names this many changed files, and counts the rest.
const NAMED_FILES: usize = 5;

pub struct ShownNames {
    /// `None` if labels are shown rather than paths.
    files: Option<SourceFiles>,
    last: Option<Group>,
    changed: Vec<String>,
    /// The first collection that had a label with no file, or several.
    without_path: Option<String>,
}

impl ShownNames {
    pub fn new(files: Option<SourceFiles>) -> Self {
        ShownNames { files, last: None, changed: Vec::new(), without_path: None }
    }

    #[inline]
    pub fn of<'a>(&'a mut self, found: &'a Match) -> Result<&'a [u8]> {
        let Some(files) = &self.files else { return Ok(found.label()) };
        if !self.last.as_ref().is_some_and(|last| last.holds(found)) {
            let has_changed = files.has_changed(found)?;
            let name = self.of_label(found.collection(), found.label())?;
            self.changed.extend(has_changed.then(|| String::from_utf8_lossy(&name).into_owned()));
            self.last = Some(Group::of(found, &name));
        }
        Ok(self.last.as_ref().map_or(found.label(), |last| &last.name))
    }

    pub fn of_label(&mut self, collection: &[u8], label: &[u8]) -> Result<Vec<u8>> {
        let Some(files) = &self.files else { return Ok(label.to_vec()) };
        let Some(path) = files.path(collection, label)? else {
            self.without_path
                .get_or_insert_with(|| String::from_utf8_lossy(collection).into_owned());
            return Ok(label.to_vec());
        };
        Ok(path.into_os_string().into_encoded_bytes())
    }

    /// Warns of labels that have no path, and of changed files, except those that `told` has named already.
    pub fn warn(mut self, told: &[Diagnostic]) {
        let stale = told.iter().filter(|it| it.kind() == DiagnosticKind::Stale);
        let as_printed = |place| Path::new(place).strip_prefix(".").unwrap_or(Path::new(place));
        let known = HashSet::<&Path>::from_iter(stale.flat_map(Diagnostic::places).map(as_printed));
        self.changed.retain(|path| !known.contains(Path::new(path)));
        if let Some(collection) = self.without_path {
            message::warn(format_args!(
                "some labels of '{collection}' have no path, or join several files, so they are printed as labels"
            ));
        }
        let (named, others) = self.changed.split_at(self.changed.len().min(NAMED_FILES));
        let more = match others.len() as u64 {
            0 => String::new(),
            others => format!(" and {} more", human::number(others)),
        };
        if !named.is_empty() {
            message::warn(format_args!(
                "changed since they were indexed: {}{more}; run `fmstore update`",
                named.join(", ")
            ));
        }
    }
}
