//! What a collection's sources hold now, and how that differs from the collection.

use std::path::Path;
use std::{fmt, fs};

use super::listing::{ListedFile, Listing, device};
use crate::diagnostics::{Setting, message};
use crate::path_bytes::quoted;
use crate::store::Snapshot;
use crate::store::fingerprint::{FileState, combine, stamp};
use crate::store::sources::{Claim, Presence, Source, Sources, is_same_path};
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::{Added, Diagnostic, DiagnosticKind, Error, ErrorKind, Result};

/// How collections differ from their sources; see [`Snapshot::changes`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// By collection, then label.
    pub files: Vec<Change>,
    /// What could not be looked at, and the collections that have no sources.
    pub diagnostics: Vec<Diagnostic>,
    /// The text of the warnings among those.
    pub warnings: Vec<String>,
}

/// One file that an update would index or drop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The name of its collection.
    pub collection: Vec<u8>,
    /// Its label, which starts with that name.
    pub label: Vec<u8>,
    /// What has happened to it.
    pub kind: ChangeKind,
}

/// What has happened to a file since it was indexed. It prints as one word in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeKind {
    /// The collection does not have it yet.
    New,
    /// Its content is no longer what was indexed.
    Changed,
    /// It is gone, or is now ignored.
    Gone,
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            ChangeKind::New => "new",
            ChangeKind::Changed => "changed",
            ChangeKind::Gone => "gone",
        })
    }
}

pub(crate) struct Survey {
    pub sources: Sources,
    /// Its files are in the order of their labels. One label may have several, to be joined.
    pub(super) listing: Listing,
    /// One for each source that is missing altogether. Their labels are left as they are.
    pub missing: Vec<Error>,
    absent: Vec<Source>,
}

impl Survey {
    /// Walks the `sources` of the collection `name`. It reads nothing of the `store`, and needs no lock.
    pub(crate) fn new(name: &[u8], sources: Sources, store: &Path, report: &mut AddReport) -> Self {
        let mut listing = Listing { name: name.to_vec(), ..Listing::default() };
        let (mut missing, mut absent) = (Vec::new(), Vec::new());
        for (label, source) in sources.all() {
            let (Some(path), Some(flags)) = (source.path(), source.flags()) else { continue };
            let is_in_directory = || sources.claims(label).any(|claim| claim.inside.is_some());
            let listed = match check_presence(source, path, name) {
                Err(_) if matches!(source, Source::File { .. }) && is_in_directory() => continue,
                present => {
                    present.and_then(|()| listing.add(path, label.to_vec(), flags, store, report))
                }
            };
            if let Err(error) = listed {
                missing.push(error);
                absent.push(source.clone());
            }
        }
        if sources.paths().next().is_none() {
            let remark = message!(
                "passed over, as a stream or fmstore 0.1 leaves no sources; to give some, use ",
                Setting::AddFiles,
                " with the paths, the options and ",
                Setting::UpdateMode
            );
            report.remark(DiagnosticKind::Stale, String::from_utf8_lossy(name), remark);
        }
        listing.files.sort_by(|a, b| a.label.cmp(&b.label));
        if listing.roots.len() > 1 {
            listing.files = without_repeats(std::mem::take(&mut listing.files));
        }
        Survey { sources, listing, missing, absent }
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.listing.name
    }

    #[cfg(feature = "watch")]
    pub(crate) fn directories(&self) -> &[std::path::PathBuf] {
        &self.listing.directories
    }

    /// Whether `label` has records that no listed file would give back.
    pub(super) fn must_keep(&self, label: &[u8]) -> bool {
        let is_kept = |source: &Source| *source == Source::Stream || self.absent.contains(source);
        self.sources.claims(label).any(|claim| is_kept(claim.source))
    }

    /// The files of each label.
    pub(super) fn labels(&self) -> impl Iterator<Item = &[ListedFile]> {
        self.listing.files.chunk_by(|a, b| a.label == b.label)
    }

    /// The labels of `pending` that its sources no longer give.
    pub(super) fn gone(&self, pending: &PendingCollection) -> Vec<Vec<u8>> {
        let mut listed = self.listing.files.iter().map(|file| &file.label).peekable();
        let is_unlisted = |label: &&Vec<u8>| {
            while listed.next_if(|listed| listed < label).is_some() {}
            listed.next_if_eq(label).is_none()
        };
        let is_gone = |label: &&Vec<u8>| {
            let mut claims = self.sources.claims(label).peekable();
            claims.peek().is_some() && claims.all(has_ended) && !self.must_keep(label)
        };
        pending.labels().filter(is_unlisted).filter(is_gone).cloned().collect()
    }

    /// What an update of `pending` would do. Files are read only where their stamps cannot tell.
    fn changes(&self, mut pending: PendingCollection) -> Vec<Change> {
        let mut changed =
            Vec::from_iter(self.gone(&pending).into_iter().map(|it| (it, ChangeKind::Gone)));
        let mut to_read = self.listing.to_read(Some(&pending)).into_iter();
        for files in self.labels() {
            let unsure = to_read.by_ref().take(files.len()).flatten().count();
            if (files.len(), unsure) == (1, 0) || self.must_keep(&files[0].label) {
                continue;
            }
            let (file, options) = (&files[0], files[0].read_options());
            let is_current = match files {
                [_] => FileState::of(&file.path, &file.metadata, &options)
                    .is_ok_and(|it| pending.holds(&file.label, &it)),
                _ => joint_stamp(files)
                    .is_some_and(|it| pending.sources().has_joint_stamp(&file.label, it)),
            };
            if is_current {
                continue;
            }
            let is_text = !matches!(file.open(&options), Ok(Err(_)));
            let kind = match (pending.has_label(&file.label), is_text) {
                (false, false) => continue,
                (false, true) => ChangeKind::New,
                (true, true) => ChangeKind::Changed,
                (true, false) => ChangeKind::Gone,
            };
            changed.push((file.label.clone(), kind));
        }
        changed.sort_by(|a, b| a.0.cmp(&b.0));
        let change = |(label, kind): (Vec<u8>, _)| Change {
            collection: self.name().to_vec(),
            label: pending.full_label(&label),
            kind,
        };
        changed.into_iter().map(change).collect()
    }
}

/// Whether a file that the walk did not give is gone or ignored, and not just in a directory that cannot be listed.
fn has_ended(claim: Claim) -> bool {
    let is_walked = |dir: &&Path| claim.source.path().is_some_and(|root| dir.starts_with(root));
    match claim.look() {
        Presence::Gone => true,
        Presence::There(path, _) => {
            path.ancestors().skip(1).take_while(is_walked).all(|dir| dir.read_dir().is_ok())
        }
        _ => false,
    }
}

/// A hash of the stamps of all `files`, if each has one.
pub(super) fn joint_stamp(files: &[ListedFile]) -> Option<u64> {
    files
        .iter()
        .map(|file| stamp(&file.metadata))
        .collect::<Option<Vec<u64>>>()
        .map(|all| combine(&all))
}

/// Keeps one of the entries that read the same file in the same way for one label: that of the last flags.
fn without_repeats(files: Vec<ListedFile>) -> Vec<ListedFile> {
    let mut kept: Vec<ListedFile> = Vec::with_capacity(files.len());
    for file in files {
        let same_label = kept.iter_mut().rev().take_while(|earlier| earlier.label == file.label);
        let is_repeat = |earlier: &&mut ListedFile| {
            is_same_path(&earlier.path, &file.path)
                && earlier.flags.read().signature() == file.flags.read().signature()
        };
        match { same_label }.find(is_repeat) {
            // A file that is named, or taken though binary, is taken whatever a walk would say.
            Some(earlier)
                if !earlier.is_walked || (earlier.flags.walk.binary && file.is_walked) => {}
            Some(earlier) => *earlier = file,
            None => kept.push(file),
        }
    }
    kept
}

fn check_presence(source: &Source, path: &Path, name: &[u8]) -> Result<()> {
    let is_empty = || fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
    let fault = match (fs::metadata(path), source) {
        (Err(cause), _) if cause.kind() != std::io::ErrorKind::NotFound => {
            return Err(Error::io_in(path, cause));
        }
        (Err(_), _) => "is missing",
        (Ok(found), Source::File { .. }) if !found.is_file() => "is no longer a file",
        (Ok(found), Source::Directory { .. }) if !found.is_dir() => "is no longer a directory",
        (Ok(found), Source::Directory { device: then, .. })
            if device(&found) != *then && is_empty() =>
        {
            "is empty and on another file system than before, as if its disk were not mounted"
        }
        _ => return Ok(()),
    };
    let message = message!(
        "this source of ",
        quoted(name),
        " {fault}; bring it back, give its new path to ",
        Setting::AddFiles,
        " with ",
        Setting::UpdateMode,
        ", or use ",
        Setting::Remove
    );
    Err(Error::new(ErrorKind::NotFound, message).in_file(path))
}

impl Snapshot {
    /// What [`Transaction::update`](crate::Transaction::update) would do to the collections `names`, or to
    /// all if none is given. It takes no lock and changes nothing.
    pub fn changes(&self, names: &[impl AsRef<[u8]>]) -> Result<Changes> {
        let (mut files, mut report) = (Vec::new(), AddReport::default());
        for name in self.named_or_all(names)? {
            for (survey, changes) in self.survey(&name, &mut report)? {
                survey.missing.into_iter().next().map_or(Ok(()), Err)?;
                files.extend(changes);
            }
        }
        let Added { mut diagnostics, warnings, .. } = report.finish();
        diagnostics.retain(Diagnostic::is_warning);
        Ok(Changes { files, diagnostics, warnings })
    }

    /// For each store that has the collection `name`: its sources as they are now, and how they differ.
    pub(crate) fn survey(
        &self,
        name: &[u8],
        report: &mut AddReport,
    ) -> Result<Vec<(Survey, Vec<Change>)>> {
        let mut found = Vec::new();
        for catalog in self.scope().catalogs() {
            let Some(collection) = catalog.collection(name)? else { continue };
            let store = catalog.place().resolved();
            let survey =
                Survey::new(name, Sources::read_without_stamps(catalog, name)?, &store, report);
            let mut changes = Vec::new();
            if !survey.listing.roots.is_empty() {
                changes = survey.changes(PendingCollection::with_pieces(
                    &collection,
                    catalog,
                    collection.pieces()?,
                )?);
            }
            found.push((survey, changes));
        }
        Ok(found)
    }
}
