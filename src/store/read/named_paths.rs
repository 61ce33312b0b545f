//! The indexed files that lie under the paths that a query names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::source_files::{SourceFiles, resolved};
use crate::collection::Collection;
use crate::diagnostics::DiagnosticKind::Stale;
use crate::diagnostics::{Setting, message};
use crate::values::path_bytes::path_of;
use crate::{Diagnostic, Error, ErrorKind, Result};

/// A label, or the directory of some labels, with its place on disk.
pub(super) struct Root {
    collection: Arc<Collection>,
    /// The label, without the collection's name.
    label: Vec<u8>,
    path: PathBuf,
    /// Whether the collection has no sources, so that its labels are taken for paths.
    is_by_label: bool,
}

impl Root {
    /// Gives `visit` the full label and the path of each file here, for as long as it answers true.
    pub(super) fn for_each_file(
        &self,
        mut visit: impl FnMut(&[u8], PathBuf) -> bool,
    ) -> Result<()> {
        let Root { collection, label, path, .. } = self;
        let own = [&collection.name, &label[..]].concat();
        let mut is_file = false;
        collection.pieces_from(label, |first| {
            is_file = first == label;
            false
        })?;
        if is_file && !visit(&own, path.clone()) {
            return Ok(());
        }
        let directory = [label, &b"/"[..]].concat();
        let is_wanted = |label: &[u8]| {
            label.strip_prefix(&directory[..]).is_some_and(|inside| {
                visit(&[&collection.name, label].concat(), path.join(path_of(inside)))
            })
        };
        collection.pieces_from(&directory, is_wanted).map(drop)
    }

    fn first_file(&self) -> Result<Option<(Vec<u8>, PathBuf)>> {
        let mut first = None;
        self.for_each_file(|label, path| first.replace((label.to_vec(), path)).is_some())?;
        Ok(first)
    }
}

impl SourceFiles {
    /// The absolute forms of `path` that files may lie under.
    pub(super) fn forms_of(&self, path: &Path) -> Vec<PathBuf> {
        let given = self.working_directory().join(path).components().collect::<PathBuf>();
        let mut forms = vec![resolved(&given), given];
        forms.dedup();
        forms
    }

    /// What each source has under one of `places`, or all of each source.
    pub(super) fn roots(&self, places: Option<&[PathBuf]>) -> Result<Vec<Root>> {
        let (mut roots, mut names) = (Vec::new(), self.snapshot.scope.names(&[], |_| true)?);
        names.sort();
        names.dedup();
        for name in names {
            let mut sources = self.source_paths(&name)?;
            let is_by_label = sources.is_empty();
            if is_by_label {
                sources.push((Vec::new(), self.working_directory().join(path_of(&name))));
            }
            for (label, source) in &sources {
                let within = |place: &PathBuf| match place.strip_prefix(source) {
                    _ if source.starts_with(place) => Some((label.clone(), source.clone())),
                    Ok(inside) => {
                        let steps = inside.iter().flat_map(|step| [b"/", step.as_encoded_bytes()]);
                        Some((
                            label.iter().chain(steps.flatten()).copied().collect(),
                            place.clone(),
                        ))
                    }
                    Err(_) => None,
                };
                for (label, path) in
                    places.unwrap_or(std::slice::from_ref(source)).iter().filter_map(within)
                {
                    let collection = self.snapshot.collection(&name)?;
                    roots.push(Root { collection, label, path, is_by_label });
                }
            }
        }
        Ok(roots)
    }

    /// The [`SourceFiles::forms_of`] `path`. Fails if no collection has any files there.
    pub(super) fn places(&self, path: &Path) -> Result<Vec<PathBuf>> {
        // The path of a member leads through its archive.
        let exists = path.symlink_metadata().is_ok() || path.ancestors().any(Path::is_file);
        let places = self.forms_of(path);
        let roots = self.roots(Some(&places))?;
        for root in roots.iter().filter(|root| exists || root.is_by_label) {
            if root.first_file()?.is_some() {
                return Ok(places);
            }
        }
        let why = match (roots.is_empty(), exists) {
            (true, _) if !self.snapshot.scope.is_whole() => message!(
                "no selected collection has files there; ",
                Setting::ListSources,
                " shows their sources"
            ),
            (true, _) => message!(
                "no collection has files there; ",
                Setting::ListSources,
                " shows their sources"
            ),
            (false, true) => message!(
                "no collection has files there; it was left out of its source, as hidden, ignored and \
                 binary files are, or it is new and needs ",
                Setting::Update
            ),
            (false, false) => "no such file or directory".into(),
        };
        Err(Error::new(ErrorKind::NotFound, why).in_file(path))
    }

    /// A warning about those of `paths` that are files, and have changed since they were indexed.
    pub(super) fn stale_warning(&self, paths: &[PathBuf]) -> Result<Option<Diagnostic>> {
        let mut changed = Vec::new();
        for path in paths.iter().filter(|path| path.is_file()) {
            for root in self.roots(Some(&self.forms_of(path)))? {
                if let Some((label, _)) = root.first_file()?
                    && self.has_label_changed(&root.collection.name, &label, None)?
                {
                    changed.push(path.display());
                    break;
                }
            }
        }
        let remark = message!("changed since indexing; run ", Setting::Update);
        Ok((!changed.is_empty()).then(|| Diagnostic::new(Stale, remark).at(changed)))
    }
}
