//! Notices for globs that were written for paths but are matched against labels, or the other way round.

use std::path::{Path, PathBuf};

use super::source_files::SourceFiles;
use crate::diagnostics::DiagnosticKind::NotInCollections;
use crate::diagnostics::{Setting, message};
use crate::query::{LabelChoice, OneGlob};
use crate::store::Snapshot;
use crate::values::path_bytes::{path_of, relative};
use crate::{Diagnostic, Result};

/// How many labels or paths of each source the quick check looks at.
const QUICK_NAMES: usize = 64;

/// The quick check is skipped if there are more pooled collections than this. The first limit is for a glob that starts
/// with a wildcard, the second for one with a literal start.
const QUICK_COLLECTIONS: [u64; 2] = [16, 256];

/// A notice for each glob of `choice` that fits no label but would fit a path, or the reverse. The check costs a few
/// pages, and misses a glob that starts with a wildcard and fits only files far down the list.
pub(super) fn quick_notices(snapshot: &Snapshot, choice: &LabelChoice) -> Result<Vec<Diagnostic>> {
    let mut notices = Vec::new();
    for glob in &OneGlob::each_of(choice) {
        if is_quick(snapshot, glob)?
            && let Some(names) = Names::new(snapshot, choice, glob)
        {
            notices.extend(names.quick_notice()?);
        }
    }
    Ok(notices)
}

/// The first notice that [`quick_notices`] has missed. It may read every label.
pub(super) fn thorough_notice(
    snapshot: &Snapshot,
    choice: &LabelChoice,
) -> Result<Option<Diagnostic>> {
    for glob in OneGlob::each_of(choice).iter().filter(|glob| glob.is_anchored) {
        if let Some(names) = Names::new(snapshot, choice, glob)
            && (!is_quick(snapshot, glob)?
                || (glob.start.is_empty() && names.quick_notice()?.is_none()))
            && let Some(notice) = names.notice(usize::MAX)?
        {
            return Ok(Some(notice));
        }
    }
    Ok(None)
}

fn is_quick(snapshot: &Snapshot, glob: &OneGlob) -> Result<bool> {
    let pooled = snapshot.scope.segments()?.iter().map(|segment| segment.holders.pooled);
    Ok(pooled.sum::<u64>() <= QUICK_COLLECTIONS[usize::from(!glob.start.is_empty())])
}

/// The labels and the paths that one glob could fit.
struct Names<'a> {
    snapshot: &'a Snapshot,
    files: SourceFiles,
    glob: &'a OneGlob,
    is_held_to_paths: bool,
}

/// What a look through some names has found.
#[derive(Default)]
struct Seen {
    names: usize,
    fitting: Option<PathBuf>,
}

impl<'a> Names<'a> {
    /// `None` if there is no working directory, and so no paths.
    fn new(snapshot: &'a Snapshot, choice: &LabelChoice, glob: &'a OneGlob) -> Option<Self> {
        let files = snapshot.source_files().ok()?;
        Some(Names { snapshot, files, glob, is_held_to_paths: choice.globs_match_paths })
    }

    fn quick_notice(&self) -> Result<Option<Diagnostic>> {
        // A label and its path differ only at their start, so for an unanchored glob one file of each source is enough.
        self.notice(if self.glob.is_anchored { QUICK_NAMES } else { 1 })
    }

    fn notice(&self, most: usize) -> Result<Option<Diagnostic>> {
        let held = self.look(self.is_held_to_paths, most)?;
        if held.fitting.is_some() {
            return Ok(None);
        }
        let other =
            self.look(!self.is_held_to_paths, if held.names == 0 { usize::MAX } else { most })?;
        let Some(example) = other.fitting else { return Ok(None) };
        if self.look(self.is_held_to_paths, usize::MAX)?.fitting.is_some() {
            return Ok(None);
        }
        let (glob, example) = (&self.glob.text, example.display());
        let remark = match self.is_held_to_paths {
            false => message!(
                "the glob '{glob}' fits no label, but would fit the path {example}; ",
                Setting::GlobsMatchPaths,
                " goes by paths"
            ),
            true => message!(
                "the glob '{glob}' fits no path, but would fit the label {example}; without ",
                Setting::GlobsMatchPaths,
                ", globs are held to labels"
            ),
        };
        Ok(Some(Diagnostic::new(NotInCollections, remark)))
    }

    /// Goes through the paths or the labels that start as the glob does, at most `most` of each source.
    fn look(&self, at_paths: bool, most: usize) -> Result<Seen> {
        let (start, mut seen) = (&self.glob.start, Seen::default());
        let mut visit = |name: &Path, count: &mut usize| {
            (seen.names, *count) = (seen.names + 1, *count + 1);
            seen.fitting =
                seen.fitting.take().or_else(|| self.glob.fits(name).then(|| name.to_owned()));
            seen.fitting.is_none() && *count < most
        };
        if at_paths {
            let place = (!start.is_empty()).then(|| self.files.forms_of(Path::new(start)));
            for root in self.files.roots(place.as_deref())? {
                let mut count = 0;
                root.for_each_file(|_, path| {
                    visit(&relative(&path, self.files.working_directory()), &mut count)
                })?;
            }
            return Ok(seen);
        }
        let start = start.as_bytes();
        for name in
            self.snapshot.scope.names(&[], |it| it.starts_with(start) || start.starts_with(it))?
        {
            let (inside, mut count) = (start.get(name.len()..).unwrap_or_default(), 0);
            self.snapshot.collection(&name)?.pieces_from(inside, |label| {
                label.starts_with(inside) && visit(&path_of(&[&name, label].concat()), &mut count)
            })?;
        }
        Ok(seen)
    }
}
