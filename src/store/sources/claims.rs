//! The sources that a label may have come from, and what is found there now.

use std::fs;
use std::io::ErrorKind::{NotADirectory, NotFound};
use std::path::{Path, PathBuf};

use super::landmarks::{device, is_empty};
use super::{SavedSource, Sources};
use crate::values::path_bytes::path_of;

/// A source that a label may have come from.
pub(crate) struct Claim<'a> {
    pub source: &'a SavedSource,
    /// The label's path inside the source, if that is a directory.
    pub inside: Option<&'a [u8]>,
}

/// What is found where a label came from.
pub(crate) enum Presence {
    There(PathBuf),
    Gone,
    /// This directory is missing altogether, as on a disk that is not mounted, or cannot be read.
    Unreachable(PathBuf),
    Stream,
    Unknown,
}

impl Claim<'_> {
    pub(crate) fn path(&self) -> Option<PathBuf> {
        let root = self.source.path()?;
        Some(self.inside.map_or(root.to_owned(), |inside| root.join(path_of(inside))))
    }
}

impl Sources {
    /// The sources of `label` itself, and the directories that it lies in.
    pub(crate) fn claims<'a>(&'a self, label: &'a [u8]) -> impl Iterator<Item = Claim<'a>> {
        memchr::memchr_iter(b'/', label).chain([label.len()]).flat_map(move |end| {
            let inside = label.get(end + 1..);
            let sources = self.of_label(&label[..end]).iter();
            let fitting = sources.filter(move |source| source.has_members() == inside.is_some());
            fitting.map(move |source| Claim { source, inside })
        })
    }

    pub(crate) fn look(&self, claim: &Claim) -> Presence {
        let source = claim.source;
        let (Some(root), Some(directory), Some(path)) =
            (source.path(), source.directory(), claim.path())
        else {
            return if *source == SavedSource::Stream {
                Presence::Stream
            } else {
                Presence::Unknown
            };
        };
        // A file that was named may be a link, whatever the flags.
        let follows_links = source.flags().is_some_and(|flags| flags.walk.follows_links);
        let is_behind_link = || {
            !follows_links
                && path.ancestors().take_while(|path| *path != root).any(Path::is_symlink)
        };
        let has_archives = matches!(source, SavedSource::Archive { .. })
            || source.flags().is_some_and(|flags| flags.later.archives);
        if has_archives && let Some(archive) = path.ancestors().skip(1).find(|it| it.is_file()) {
            return Presence::There(archive.to_owned());
        }
        match fs::metadata(&path) {
            // What a checkout has says nothing of a revision.
            _ if matches!(source, SavedSource::Repository { .. }) && root.exists() => {
                Presence::Gone
            }
            Ok(metadata) if metadata.is_file() && !is_behind_link() => Presence::There(path),
            Ok(_) => Presence::Gone,
            Err(error)
                if matches!(error.kind(), NotFound | NotADirectory)
                    && directory.exists()
                    && !source.is_unmounted() =>
            {
                let landmarks = self.landmarks.get(root);
                let unmounted = landmarks.and_then(|it| it.unmounted_above(directory, &path));
                unmounted.map_or(Presence::Gone, Presence::Unreachable)
            }
            Err(_) => Presence::Unreachable(directory.to_owned()),
        }
    }

    /// Whether the records of `label` may have come from the file at `path`.
    pub(crate) fn may_have_read(&self, label: &[u8], path: &Path) -> bool {
        let is_it = |claim: Claim| match self.look(&claim) {
            Presence::There(found) => is_same_path(&found, path),
            other => matches!(other, Presence::Unknown),
        };
        self.claims(label).next().is_none() || self.claims(label).any(is_it)
    }

    /// Gives `SavedSource::Unknown` to those of `labels` that have no source, so that a source that is added later is
    /// not mistaken for theirs.
    pub(crate) fn mark_unknown<'a>(&mut self, labels: impl Iterator<Item = &'a Vec<u8>>) {
        for label in labels {
            if self.claims(label).next().is_none() {
                self.insert(label, SavedSource::Unknown);
            }
        }
    }
}

impl SavedSource {
    /// Whether the source is a directory that is empty and on another file system than before.
    pub(crate) fn is_unmounted(&self) -> bool {
        let SavedSource::Directory { path, device: then, .. } = self else { return false };
        fs::metadata(path).is_ok_and(|now| device(&now) != *then) && is_empty(path)
    }
}

pub(crate) fn is_same_path(one: &Path, other: &Path) -> bool {
    // `is_same_file` opens both paths, and opening a named pipe would block.
    let can_open = |path: &Path| path.is_file() || path.is_dir();
    one == other
        || (can_open(one)
            && can_open(other)
            && same_file::is_same_file(one, other).unwrap_or(false))
}
