//! Where a collection's records came from, so that an update knows where to look for them.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind::{NotADirectory, NotFound};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::flags::Flags;
use crate::Result;
use crate::catalog::{Catalog, rows};
use crate::path_bytes::{self, path_of};
use crate::segment::Fingerprint;
use crate::storage::{Changes, decode, encode};

/// Where the records under one label, or under all the labels below it, came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Source {
    File {
        #[serde(with = "path_bytes")]
        path: PathBuf,
        flags: Arc<Flags>,
    },
    Directory {
        #[serde(with = "path_bytes")]
        path: PathBuf,
        flags: Arc<Flags>,
        /// To tell a directory that has been emptied from the place of a disk that is not mounted.
        device: u64,
    },
    /// A pipe or a program, which cannot be looked at again.
    Stream,
    /// Format 1 did not record sources. A label with no source at all is assumed to come from the
    /// first directory or file that updates it. This marks a label for which that is known to be
    /// wrong.
    Unknown,
}

impl Source {
    pub(super) fn path(&self) -> Option<&Path> {
        match self {
            Source::File { path, .. } | Source::Directory { path, .. } => Some(path),
            Source::Stream | Source::Unknown => None,
        }
    }

    pub(super) fn flags(&self) -> Option<&Arc<Flags>> {
        match self {
            Source::File { flags, .. } | Source::Directory { flags, .. } => Some(flags),
            Source::Stream | Source::Unknown => None,
        }
    }

    pub(super) fn is_same(&self, other: &Source) -> bool {
        match (self.path(), other.path()) {
            (Some(one), Some(other)) => is_same_path(one, other),
            _ => self == other,
        }
    }
}

pub(super) fn is_same_path(one: &Path, other: &Path) -> bool {
    // Comparing opens both, and opening a named pipe would block.
    let can_open = |path: &Path| path.is_file() || path.is_dir();
    one == other
        || (can_open(one)
            && can_open(other)
            && same_file::is_same_file(one, other).unwrap_or(false))
}

/// A source that a label may have come from.
pub(super) struct Claim<'a> {
    pub source: &'a Source,
    /// The label's path inside the source, if that is a directory.
    pub inside: Option<&'a [u8]>,
}

/// What is found where a label came from.
pub(super) enum Presence {
    There(PathBuf, fs::Metadata),
    Gone,
    /// This directory is missing altogether, as on a disk that is not mounted, or cannot be read.
    Unreachable(PathBuf),
    Stream,
    Unknown,
}

impl Claim<'_> {
    pub(super) fn path(&self) -> Option<PathBuf> {
        let root = self.source.path()?;
        Some(self.inside.map_or(root.to_owned(), |inside| root.join(path_of(inside))))
    }

    fn leads_to(&self, file: &Path) -> bool {
        matches!(self.look(), Presence::There(path, _) if is_same_path(&path, file))
    }

    pub(super) fn look(&self) -> Presence {
        let root = match self.source {
            Source::File { path, .. } | Source::Directory { path, .. } => path.as_path(),
            Source::Stream => return Presence::Stream,
            Source::Unknown => return Presence::Unknown,
        };
        let (path, directory) = match self.inside {
            Some(inside) => (root.join(path_of(inside)), root),
            None => (root.to_owned(), root.parent().unwrap_or(root)),
        };
        // A file that was named may be a link, whatever the flags.
        let follows_links = self.source.flags().is_some_and(|flags| flags.walk.follows_links);
        let is_behind_link = || {
            !follows_links
                && path.ancestors().take_while(|path| *path != root).any(Path::is_symlink)
        };
        match fs::metadata(&path) {
            Ok(metadata) if metadata.is_file() && !is_behind_link() => {
                Presence::There(path, metadata)
            }
            Ok(_) => Presence::Gone,
            Err(error)
                if matches!(error.kind(), NotFound | NotADirectory) && directory.exists() =>
            {
                Presence::Gone
            }
            Err(_) => Presence::Unreachable(directory.to_owned()),
        }
    }
}

/// The stamp of a file whose times have changed since it was indexed, and whose content has not.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct NewStamp {
    content: u64,
    stamp: u64,
}

/// Labels here are without the collection's name.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sources {
    by_label: BTreeMap<Vec<u8>, Vec<Source>>,
    new_stamps: BTreeMap<Vec<u8>, NewStamp>,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    /// The directory that the store was in, to tell when both have moved together.
    #[serde(with = "path_bytes")]
    store_directory: PathBuf,
    by_label: BTreeMap<Vec<u8>, Vec<Source>>,
}

impl Sources {
    /// Those of the collection `name`, where they are now if they have moved with the store.
    pub(super) fn read(catalog: &Catalog, name: &[u8]) -> Result<Sources> {
        let stamps = catalog.map().get(&rows::stamps_key(name))?;
        let new_stamps = stamps.map(|bytes| decode(&bytes)).transpose()?.unwrap_or_default();
        Ok(Sources { new_stamps, ..Sources::read_without_stamps(catalog, name)? })
    }

    pub(super) fn read_without_stamps(catalog: &Catalog, name: &[u8]) -> Result<Sources> {
        let Some(bytes) = catalog.map().get(&rows::sources_key(name))? else {
            return Ok(Sources::default());
        };
        let (Saved { store_directory: then, by_label }, now) =
            (decode(&bytes)?, catalog.directory());
        let mut sources = Sources { by_label, ..Sources::default() };
        for path in sources.paths_mut().filter(|_| now != then) {
            let has_parent = |path: &Path| path.parent().is_some_and(Path::exists);
            let is_likelier =
                |new: &PathBuf| new.exists() || (has_parent(new) && !has_parent(path));
            if let Some(new) = moved(path, &then, now).filter(is_likelier) {
                *path = new;
            }
        }
        Ok(sources)
    }

    /// The rows of the collection `name` that differ from what `saved` has, in the store of `catalog`.
    pub(super) fn into_rows(
        self,
        name: &[u8],
        saved: Option<&Sources>,
        catalog: &Catalog,
    ) -> Changes {
        let mut changes = Changes::new();
        if saved.is_none_or(|saved| saved.new_stamps != self.new_stamps) {
            let stamps = (!self.new_stamps.is_empty()).then(|| encode(&self.new_stamps));
            changes.insert(rows::stamps_key(name), stamps);
        }
        if saved.is_none_or(|saved| !saved.has_paths_of(&self)) {
            let has_paths = self.paths().next().is_some();
            let store_directory =
                if has_paths { catalog.directory().to_owned() } else { PathBuf::new() };
            changes.insert(
                rows::sources_key(name),
                Some(encode(&Saved { store_directory, by_label: self.by_label })),
            );
        }
        changes
    }

    /// Whether the two differ in nothing but stamps.
    pub(super) fn has_paths_of(&self, other: &Sources) -> bool {
        self.by_label == other.by_label
    }

    pub(super) fn absorb(&mut self, other: Sources) {
        for (label, sources) in other.by_label {
            sources.into_iter().for_each(|source| self.insert(&label, source));
        }
        self.new_stamps.extend(other.new_stamps);
    }

    /// A path that is added with several sets of flags stays a source for each.
    pub(super) fn insert(&mut self, label: &[u8], source: Source) {
        let sources = self.by_label.entry(label.to_vec()).or_default();
        let supersedes = |known: &Source| {
            source.flags().zip(known.flags()).is_none_or(|(new, old)| new.supersede(old))
        };
        match sources.iter_mut().find(|known| known.is_same(&source) && supersedes(known)) {
            Some(known) => *known = source,
            None => sources.push(source),
        }
    }

    /// Each source with its label.
    pub(super) fn all(&self) -> impl Iterator<Item = (&[u8], &Source)> {
        self.by_label
            .iter()
            .flat_map(|(label, all)| all.iter().map(move |source| (&label[..], source)))
    }

    pub(super) fn of_label(&self, label: &[u8]) -> &[Source] {
        self.by_label.get(label).map_or(&[], Vec::as_slice)
    }

    pub(super) fn forget(&mut self, label: &[u8], is_forgotten: impl Fn(&Source) -> bool) {
        if let Some(sources) = self.by_label.get_mut(label) {
            sources.retain(|source| !is_forgotten(source));
        }
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.by_label.values().flatten().filter_map(Source::path)
    }

    pub(super) fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.by_label.values_mut().flatten().filter_map(|source| match source {
            Source::File { path, .. } | Source::Directory { path, .. } => Some(path),
            Source::Stream | Source::Unknown => None,
        })
    }

    /// The sources of `label` itself, and the directories that it lies in.
    pub(super) fn claims<'a>(&'a self, label: &'a [u8]) -> impl Iterator<Item = Claim<'a>> {
        memchr::memchr_iter(b'/', label).chain([label.len()]).flat_map(move |end| {
            let inside = label.get(end + 1..);
            let fits = move |source: &&Source| {
                matches!(source, Source::Directory { .. }) == inside.is_some()
            };
            self.of_label(&label[..end])
                .iter()
                .filter(fits)
                .map(move |source| Claim { source, inside })
        })
    }

    /// Looks for the file of `label` in each of its sources, and gives the first sign of it. It
    /// counts as gone only if it is gone from all of them.
    pub(super) fn look_for(&self, label: &[u8]) -> Presence {
        if self.of_label(label).contains(&Source::Stream) {
            return Presence::Stream;
        }
        let mut found = self.claims(label).map(|claim| claim.look()).peekable();
        let otherwise = if found.peek().is_some() { Presence::Gone } else { Presence::Unknown };
        found.find(|presence| !matches!(presence, Presence::Gone)).unwrap_or(otherwise)
    }

    pub(super) fn forget_directory(&mut self, directory: &Path) {
        self.by_label.values_mut().for_each(|all| all.retain(|it| it.path() != Some(directory)));
    }

    /// Whether the records of `label` may have come from the file at `path`.
    pub(super) fn may_have_read(&self, label: &[u8], path: &Path) -> bool {
        let is_it = |claim: Claim| claim.leads_to(path) || *claim.source == Source::Unknown;
        self.claims(label).next().is_none() || self.claims(label).any(is_it)
    }

    /// Marks those of `labels` that have no source, so that a source that is added later is not
    /// mistaken for theirs.
    pub(super) fn mark_unknown<'a>(&mut self, labels: impl Iterator<Item = &'a Vec<u8>>) {
        for label in labels {
            if self.claims(label).next().is_none() {
                self.insert(label, Source::Unknown);
            }
        }
    }

    /// `indexed`, with the stamp that its file was last seen to have.
    pub(super) fn restamped(&self, label: &[u8], indexed: Fingerprint) -> Fingerprint {
        let newer = self.new_stamps.get(label).filter(|newer| newer.content == indexed.content);
        Fingerprint { stamp: newer.map(|newer| newer.stamp).or(indexed.stamp), ..indexed }
    }

    pub(super) fn set_stamp(&mut self, label: &[u8], content: u64, stamp: u64) {
        self.new_stamps.insert(label.to_vec(), NewStamp { content, stamp });
    }

    /// Whether the label of several files has been noted with this hash of all their stamps.
    pub(super) fn has_joint_stamp(&self, label: &[u8], stamp: u64) -> bool {
        self.new_stamps.get(label) == Some(&NewStamp { content: stamp, stamp })
    }

    pub(super) fn forget_stamp(&mut self, label: &[u8]) {
        self.new_stamps.remove(label);
    }

    /// Forgets what is known of the labels that are not `present`. Directories are kept.
    pub(super) fn retain_labels(&mut self, present: impl Fn(&[u8]) -> bool) {
        self.new_stamps.retain(|label, _| present(label));
        self.by_label.retain(|label, sources| {
            sources.retain(|source| matches!(source, Source::Directory { .. }) || present(label));
            !sources.is_empty()
        });
    }
}

/// Where `path` is if it has moved along with a directory that was `then` and is `now`.
fn moved(path: &Path, then: &Path, now: &Path) -> Option<PathBuf> {
    let (old, new) =
        then.ancestors().zip(now.ancestors()).find(|(old, _)| path.starts_with(old))?;
    // Two paths that share only the root have nothing to do with each other.
    let is_named = old.components().any(|component| matches!(component, Component::Normal(_)));
    is_named.then(|| new.join(path.strip_prefix(old).unwrap_or(path)))
}
