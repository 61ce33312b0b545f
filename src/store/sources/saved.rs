//! What a collection remembers of its sources, so that an update knows where to look for its records.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::flags::LaterFlags;
use super::{Flags, Landmarks, Removal, is_same_path};
use crate::catalog::{Catalog, rows};
use crate::segment::Fingerprint;
use crate::storage::{Changes, decode, encode};
use crate::values::path_bytes;
use crate::{Error, Result};

/// Where the records under one label, or under all the labels below it, came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum SavedSource {
    File {
        #[serde(with = "path_bytes")]
        path: PathBuf,
        flags: Arc<Flags>,
    },
    Directory {
        #[serde(with = "path_bytes")]
        path: PathBuf,
        flags: Arc<Flags>,
        /// The directory's device, which tells one that has been emptied from the mount point of an unmounted disk.
        device: u64,
    },
    /// A pipe or a program, which cannot be looked at again.
    Stream,
    /// Format 1 did not record sources. A label with no source at all is assumed to come from the
    /// first directory or file that updates it. This marks a label for which that is known to be
    /// wrong.
    Unknown,
    /// A tar or zip file, whose members have the labels below its own.
    Archive {
        #[serde(with = "path_bytes")]
        path: PathBuf,
        flags: Arc<Flags>,
    },
    /// A Git repository, whose files are those of the revision in its flags.
    Repository {
        #[serde(with = "path_bytes")]
        path: PathBuf,
        flags: Arc<Flags>,
    },
}

/// The pattern of the sources that have a path and flags.
macro_rules! on_disk {
    ($($field:ident),+) => {
        SavedSource::File { $($field),+, .. }
            | SavedSource::Directory { $($field),+, .. }
            | SavedSource::Archive { $($field),+, .. }
            | SavedSource::Repository { $($field),+, .. }
    };
}

impl SavedSource {
    pub(crate) fn path(&self) -> Option<&Path> {
        if let on_disk!(path) = self { Some(path) } else { None }
    }

    pub(crate) fn flags(&self) -> Option<&Arc<Flags>> {
        if let on_disk!(flags) = self { Some(flags) } else { None }
    }

    pub(crate) fn is_same(&self, other: &SavedSource) -> bool {
        match (self.path(), other.path()) {
            (Some(one), Some(other)) => is_same_path(one, other),
            _ => self == other,
        }
    }

    pub(crate) fn is_directory(&self) -> bool {
        matches!(self, SavedSource::Directory { .. } | SavedSource::Repository { .. })
    }

    /// Whether its files have labels below its own.
    pub(crate) fn has_members(&self) -> bool {
        self.is_directory() || matches!(self, SavedSource::Archive { .. })
    }

    /// The source itself, or the directory that its file is in.
    pub(super) fn directory(&self) -> Option<&Path> {
        if self.is_directory() { self.path() } else { self.path()?.parent() }
    }
}

/// The stamp of a file whose times have changed since it was indexed, and whose content has not. For a
/// label of several files, both numbers are a hash of all their stamps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NewStamp {
    pub content: u64,
    pub stamp: u64,
}

/// The sources of one collection, and the stamps and removals of its files. Labels here lack the collection's name.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sources {
    by_label: BTreeMap<Vec<u8>, Vec<SavedSource>>,
    /// Keyed by the source's path. Sources that were saved in format 2 have no landmarks.
    pub(super) landmarks: BTreeMap<PathBuf, Landmarks>,
    /// Whether the store has moved. The paths here have then been corrected, and the stored row must be rewritten.
    pub(super) has_moved: bool,
    new_stamps: BTreeMap<Vec<u8>, NewStamp>,
    removals: BTreeMap<Vec<u8>, Vec<Removal>>,
}

#[derive(Serialize, Deserialize)]
struct SourcesRow {
    /// The directory that the store was in, to tell when both have moved together.
    #[serde(with = "path_bytes")]
    store_directory: PathBuf,
    by_label: BTreeMap<Vec<u8>, Vec<SavedSource>>,
}

/// Decodes a row of format 2, and then the fields that format 3 appends, which are defaults if they are absent.
fn decode_with_more<Row: DeserializeOwned, More: DeserializeOwned + Default>(
    bytes: &[u8],
) -> Result<(Row, More)> {
    let undecodable = |_| Error::damaged("a collection's sources do not decode");
    let (row, rest) = postcard::take_from_bytes(bytes).map_err(undecodable)?;
    Ok((row, if rest.is_empty() { More::default() } else { decode(rest)? }))
}

impl Sources {
    /// Reads the sources of the collection `name`, with their new paths if they have moved with the store.
    pub(crate) fn read(catalog: &Catalog, name: &[u8]) -> Result<Sources> {
        let row = catalog.map().get(&rows::stamps_key(name))?;
        let (new_stamps, removals) =
            row.map(|bytes| decode_with_more(&bytes)).transpose()?.unwrap_or_default();
        Ok(Sources { new_stamps, removals, ..Sources::read_without_stamps(catalog, name)? })
    }

    /// As `read`, but without the new stamps and the removals of the files.
    pub(crate) fn read_without_stamps(catalog: &Catalog, name: &[u8]) -> Result<Sources> {
        let Some(bytes) = catalog.map().get(&rows::sources_key(name))? else {
            return Ok(Sources::default());
        };
        let (SourcesRow { store_directory: then, by_label }, (landmarks, later)): (
            _,
            (Vec<Landmarks>, Vec<LaterFlags>),
        ) = decode_with_more(&bytes)?;
        let mut sources = Sources { by_label, ..Sources::default() };
        sources.landmarks = sources.paths().map(Path::to_owned).zip(landmarks).collect();
        for (flags, later) in
            sources.flags_mut().zip(later).filter(|(flags, later)| flags.later != *later)
        {
            Arc::make_mut(flags).later = later;
        }
        if sources.paths().next().is_some() && then != catalog.directory() {
            let collection = catalog.collection(name)?;
            // Damaged pieces count as none here. The damage is reported where they are read for their own sake.
            let pieces = || collection.as_ref().and_then(|it| it.pieces().ok()).unwrap_or_default();
            sources.follow_store(&then, catalog.directory(), pieces);
        }
        Ok(sources)
    }

    /// The rows of the collection `name` that differ from what `saved` has, in the store of `catalog`.
    pub(crate) fn into_rows(
        self,
        name: &[u8],
        saved: Option<&Sources>,
        catalog: &Catalog,
    ) -> Changes {
        let mut changes = Changes::new();
        let of_files = (&self.new_stamps, &self.removals);
        if saved.is_none_or(|saved| (&saved.new_stamps, &saved.removals) != of_files) {
            let is_empty = self.new_stamps.is_empty() && self.removals.is_empty();
            changes.insert(rows::stamps_key(name), (!is_empty).then(|| encode(&of_files)));
        }
        if self.has_moved || saved.is_none_or(|saved| !saved.has_places_of(&self)) {
            let landmarks_of = |path| self.landmarks.get(path).cloned().unwrap_or_default();
            let landmarks = Vec::from_iter(self.paths().map(landmarks_of));
            let store_directory =
                if landmarks.is_empty() { PathBuf::new() } else { catalog.directory().to_owned() };
            let later =
                Vec::from_iter(self.all().filter_map(|(_, it)| Some(it.flags()?.later.clone())));
            let row = SourcesRow { store_directory, by_label: self.by_label };
            changes.insert(rows::sources_key(name), Some(encode(&(row, landmarks, later))));
        }
        changes
    }

    /// Whether both have the same sources and landmarks. Stamps and removals are not compared.
    pub(crate) fn has_places_of(&self, other: &Sources) -> bool {
        self.by_label == other.by_label && self.landmarks == other.landmarks
    }

    /// Whether saving these sources would change the rows that were read as `saved`.
    pub(crate) fn differ_from(&self, saved: Option<&Sources>) -> bool {
        self.has_moved || saved != Some(self)
    }

    pub(crate) fn absorb(&mut self, other: Sources) {
        for (label, sources) in other.by_label {
            sources.into_iter().for_each(|source| self.insert(&label, source));
        }
        self.landmarks.extend(other.landmarks);
        self.new_stamps.extend(other.new_stamps);
        for (label, removals) in other.removals {
            self.add_removals(&label, removals);
        }
    }

    /// Adds a source of `label`. A path that is added with several sets of flags stays a source for each.
    pub(crate) fn insert(&mut self, label: &[u8], source: SavedSource) {
        let sources = self.by_label.entry(label.to_vec()).or_default();
        let supersedes = |known: &SavedSource| {
            source.flags().zip(known.flags()).is_none_or(|(new, old)| new.supersede(old))
        };
        match sources.iter_mut().find(|known| known.is_same(&source) && supersedes(known)) {
            Some(known) => *known = source,
            None => sources.push(source),
        }
    }

    /// Saves the latest landmarks of `source`. The mount point of a disk that is not mounted now stays known.
    pub(crate) fn set_landmarks(&mut self, source: &SavedSource, mut landmarks: Landmarks) {
        if let (Some(path), Some(directory)) = (source.path(), source.directory()) {
            self.landmarks.get(path).inspect(|old| landmarks.keep_unmounted(old, directory));
            self.landmarks.insert(path.to_owned(), landmarks);
        }
    }

    pub(crate) fn move_source(&mut self, old: &Path, new: &Path) {
        self.paths_mut().filter(|path| *path == old).for_each(|path| *path = new.to_owned());
        if let Some(landmarks) = self.landmarks.remove(old) {
            self.landmarks.insert(new.to_owned(), landmarks.moved());
        }
    }

    /// Each source with its label.
    pub(crate) fn all(&self) -> impl Iterator<Item = (&[u8], &SavedSource)> {
        self.by_label
            .iter()
            .flat_map(|(label, all)| all.iter().map(move |source| (&label[..], source)))
    }

    pub(crate) fn of_label(&self, label: &[u8]) -> &[SavedSource] {
        self.by_label.get(label).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn forget(&mut self, label: &[u8], is_forgotten: impl Fn(&SavedSource) -> bool) {
        if let Some(sources) = self.by_label.get_mut(label) {
            sources.retain(|source| !is_forgotten(source));
        }
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.by_label.values().flatten().filter_map(SavedSource::path)
    }

    pub(crate) fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let all = self.by_label.values_mut().flatten();
        all.filter_map(|source| if let on_disk!(path) = source { Some(path) } else { None })
    }

    fn flags_mut(&mut self) -> impl Iterator<Item = &mut Arc<Flags>> {
        let all = self.by_label.values_mut().flatten();
        all.filter_map(|source| if let on_disk!(flags) = source { Some(flags) } else { None })
    }

    /// `indexed`, with the stamp that its file was last seen to have.
    pub(crate) fn restamped(&self, label: &[u8], indexed: Fingerprint) -> Fingerprint {
        let newer = self.new_stamps.get(label).filter(|newer| newer.content == indexed.content);
        Fingerprint { stamp: newer.map(|newer| newer.stamp).or(indexed.stamp), ..indexed }
    }

    pub(crate) fn new_stamp(&self, label: &[u8]) -> Option<NewStamp> {
        self.new_stamps.get(label).copied()
    }

    pub(crate) fn set_stamp(&mut self, label: &[u8], stamp: Option<NewStamp>) {
        match stamp {
            Some(stamp) => self.new_stamps.insert(label.to_vec(), stamp),
            None => self.new_stamps.remove(label),
        };
    }

    pub(crate) fn removals(&self, label: &[u8]) -> &[Removal] {
        self.removals.get(label).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn add_removals(&mut self, label: &[u8], removals: Vec<Removal>) {
        if !removals.is_empty() {
            self.removals.entry(label.to_vec()).or_default().extend(removals);
        }
    }

    /// Forgets the new stamp and the removals of the file under `label`.
    pub(crate) fn forget_file(&mut self, label: &[u8]) {
        self.new_stamps.remove(label);
        self.removals.remove(label);
    }

    /// Forgets the sources of the labels that are not `present`. Directories and archives are kept.
    pub(crate) fn retain_labels(&mut self, present: impl Fn(&[u8]) -> bool) {
        self.by_label.retain(|label, sources| {
            sources.retain(|source| source.has_members() || present(label));
            !sources.is_empty()
        });
    }
}
