//! Where a collection's records came from, so that an update knows where to look for them.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind::{NotADirectory, NotFound};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::catalog::Catalog;
use crate::path_bytes::{self, path_of};
use crate::segment::Fingerprint;
use crate::storage::{decode, encode};

/// Where the records under one label, or under all the labels below it, came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Source {
    File(#[serde(with = "path_bytes")] PathBuf),
    Directory {
        #[serde(with = "path_bytes")]
        path: PathBuf,
        takes_binary: bool,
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
            Source::File(path) | Source::Directory { path, .. } => Some(path),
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
    inside: Option<&'a [u8]>,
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
    fn leads_to(&self, file: &Path) -> bool {
        matches!(self.look(), Presence::There(path, _) if is_same_path(&path, file))
    }

    pub(super) fn look(&self) -> Presence {
        let root = match self.source {
            Source::File(path) | Source::Directory { path, .. } => path.as_path(),
            Source::Stream => return Presence::Stream,
            Source::Unknown => return Presence::Unknown,
        };
        let (path, directory) = match self.inside {
            Some(inside) => (root.join(path_of(inside)), root),
            None => (root.to_owned(), root.parent().unwrap_or(root)),
        };
        // A walk follows no link, but a file that was named may be one.
        let is_behind_link =
            || path.ancestors().take_while(|path| *path != root).any(Path::is_symlink);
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
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sources {
    by_label: BTreeMap<Vec<u8>, Vec<Source>>,
    new_stamps: BTreeMap<Vec<u8>, NewStamp>,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    /// The directory that the store was in, to tell when both have moved together.
    #[serde(with = "path_bytes")]
    store_directory: PathBuf,
    sources: Sources,
}

impl Sources {
    /// Those of the collection `name`, where they are now if they have moved with the store.
    pub(super) fn read(catalog: &Catalog, name: &[u8]) -> Result<Sources> {
        let Some(bytes) = catalog.sources(name)? else { return Ok(Sources::default()) };
        let (Saved { store_directory: then, mut sources }, now) =
            (decode(&bytes)?, catalog.directory());
        for source in sources.by_label.values_mut().flatten().filter(|_| now != then) {
            if let Source::File(path) | Source::Directory { path, .. } = source {
                let has_parent = |path: &Path| path.parent().is_some_and(Path::exists);
                let is_likelier =
                    |new: &PathBuf| new.exists() || (has_parent(new) && !has_parent(path));
                if let Some(new) = moved(path, &then, now).filter(is_likelier) {
                    *path = new;
                }
            }
        }
        Ok(sources)
    }

    /// The bytes for the store of `catalog`.
    pub(super) fn into_bytes(self, catalog: &Catalog) -> Vec<u8> {
        let has_paths = self.paths().next().is_some();
        let store_directory =
            if has_paths { catalog.directory().to_owned() } else { PathBuf::new() };
        encode(&Saved { store_directory, sources: self })
    }

    pub(super) fn absorb(&mut self, other: Sources) {
        for (label, sources) in other.by_label {
            sources.into_iter().for_each(|source| self.insert(&label, source));
        }
        self.new_stamps.extend(other.new_stamps);
    }

    pub(super) fn insert(&mut self, label: &[u8], mut source: Source) {
        if let Source::File(path) = &source
            && self.claims(label).any(|claim| claim.inside.is_some() && claim.leads_to(path))
        {
            return;
        }
        let sources = self.by_label.entry(label.to_vec()).or_default();
        for known in sources.extract_if(.., |known| known.is_same(&source)).collect::<Vec<_>>() {
            if let (
                Source::Directory { takes_binary: true, .. },
                Source::Directory { takes_binary, .. },
            ) = (known, &mut source)
            {
                *takes_binary = true;
            }
        }
        sources.push(source);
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
