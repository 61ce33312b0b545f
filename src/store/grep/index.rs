//! What a store spares a search of one directory: files that need no reading, and directories that need no walk.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Files, TextMatcher};
use crate::catalog::Catalog;
use crate::collection::{Collection, Piece};
use crate::input::{
    ChangedDirectories, Inside, NameFilter, inside_of, joined, label_under, parent_and_name,
};
use crate::store::Snapshot;
use crate::store::sources::{Directory, KnownTree, SavedSource, Sources, has_bytes_of};
use crate::values::path_bytes::path_of;
use crate::{Error, Result};

const STORE_NAME: &str = ".fmstore";

/// The nearest store in or above `directory`, which has its links resolved.
pub(super) fn nearest_store(directory: &Path) -> Option<PathBuf> {
    directory.ancestors().map(|it| it.join(STORE_NAME)).find(|it| it.is_file())
}

/// Fails if someone who could not change the files of `directory` has made `store`, and so could hide matches.
fn check_owner(store: &Path, directory: &Path) -> Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let owner =
            |path| fs::metadata(path).map(|it| it.uid()).map_err(|cause| Error::io_in(path, cause));
        if ![0, rustix::process::geteuid().as_raw(), owner(directory)?].contains(&owner(store)?) {
            return Err(Error::invalid("it belongs to another user").in_file(store));
        }
    }
    Ok(())
}

/// All its paths are relative to the directory that is searched.
#[derive(Default)]
pub(super) struct Shortcut {
    /// The files that need no reading for as long as they have these stamps.
    pub stamps: HashMap<Inside, u64>,
    /// Set if only some directories have to be walked.
    pub known: Option<Known>,
}

pub(super) struct Known {
    /// The files that have to be read in the directories that are not walked.
    pub files: Vec<Inside>,
    /// The searched directory's path in the tree, which is what `changed` goes by.
    pub prefix: Inside,
    pub changed: Arc<ChangedDirectories>,
    pub changed_count: usize,
    pub is_watched: bool,
}

/// A search of one directory.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub files: &'a Files,
    pub names: &'a NameFilter,
    pub matcher: &'a TextMatcher,
    /// The directory as it was given, and with its links resolved.
    pub given: &'a Path,
    pub resolved: &'a Path,
}

/// The part of a source directory that a search covers.
struct Part<'a> {
    catalog: &'a Catalog,
    collection: Collection,
    /// The label of the source, and the searched directory's path in it.
    label: &'a [u8],
    prefix: Inside,
    /// The source's path in the searched directory, if it lies below that.
    place: Inside,
}

fn below<'p>(path: &'p [u8], directory: &[u8]) -> Option<&'p [u8]> {
    let rest = path.strip_prefix(directory)?;
    if directory.is_empty() || rest.is_empty() { Some(rest) } else { rest.strip_prefix(b"/") }
}

impl Part<'_> {
    /// The path in the source of the file with `label`.
    fn inside<'l>(&self, label: &'l [u8]) -> &'l [u8] {
        label.get(self.label.len() + 1..).unwrap_or_default()
    }

    /// Notes the stamps of those files among `pieces` whose bytes the index has, and that are no `candidates`.
    fn add_stamps(
        &self,
        pieces: &[Piece],
        candidates: &BTreeSet<Vec<u8>>,
        stamps: &mut HashMap<Inside, u64>,
    ) -> Result<()> {
        let sources = if pieces.is_empty() {
            return Ok(());
        } else {
            Sources::read(self.catalog, &self.collection.name)?
        };
        for own in Piece::by_label(pieces).filter(|own| !candidates.contains(&own[0].part.label)) {
            let label = &own[0].part.label;
            if let Some(known) = Piece::fingerprint_of(own)
                && let (Some(stamp), Some(digest)) =
                    (sources.restamped(label, known).stamp, known.digest)
                && has_bytes_of(own, digest.file_bytes, |piece| {
                    Some(self.collection.segment(piece.segment))
                })?
                && let Some(relative) = below(self.inside(label), &self.prefix)
            {
                stamps.insert(joined(&self.place, relative), stamp);
            }
        }
        Ok(())
    }
}

impl Search<'_> {
    pub(super) fn shortcut(self, snapshot: &Snapshot, store: &Path) -> Result<Shortcut> {
        if self.files.store.is_none() {
            check_owner(store, self.resolved)?;
        }
        let mut shortcut = Shortcut::default();
        for catalog in snapshot.scope().catalogs() {
            for name in catalog.names(&[])? {
                let sources = Sources::read_without_stamps(catalog, &name)?;
                for (label, source) in sources.all() {
                    let SavedSource::Directory { path, flags, .. } = source else { continue };
                    let is_related = |root: &PathBuf| {
                        root.starts_with(self.resolved) || self.resolved.starts_with(root)
                    };
                    let Some(root) = path.canonicalize().ok().filter(is_related) else { continue };
                    let Some(whole) = catalog.collection(&name)? else { continue };
                    let (prefix, place) =
                        (inside_of(&root, self.resolved), inside_of(self.resolved, &root));
                    let collection = whole.under(&label_under(label, &prefix))?;
                    let part = Part { catalog, collection, label, prefix, place };
                    let choice = &flags.walk;
                    let takes_as_many = self.files.ignores_as(choice.no_ignore)
                        && (self.files.hidden || !choice.hidden)
                        && !(self.files.follow
                            || choice.goes_by_names()
                            || flags.read().has_fields())
                        && part.place.is_empty();
                    let tree = takes_as_many
                        .then(|| KnownTree::of(catalog, &name, &sources))
                        .transpose()?
                        .flatten();
                    let compare = || {
                        tree.as_ref()
                            .map(|it| self.compare(it, &part.prefix, choice.hidden))
                            .transpose()
                    };
                    let (candidates, known) =
                        rayon::join(|| self.matcher.candidates_in(&part.collection), compare);
                    let Some(candidates) = candidates? else { return Ok(shortcut) };
                    match (known?.flatten(), &tree) {
                        (Some(known), Some(tree)) => {
                            return self.with_known(known, tree, &part, &candidates);
                        }
                        _ => part.add_stamps(
                            part.collection.pieces()?,
                            &candidates,
                            &mut shortcut.stamps,
                        )?,
                    }
                }
            }
        }
        Ok(shortcut)
    }

    /// Finds the directories at and under `prefix` that have to be walked. `None` if the inventory lacks that one.
    fn compare(&self, tree: &KnownTree, prefix: &[u8], has_hidden: bool) -> Result<Option<Known>> {
        let (touched, wants_hidden) = (tree.touched(), self.files.hidden && !has_hidden);
        let takes_more = wants_hidden || self.files.goes_by_names();
        let mut directories = Vec::new();
        if takes_more || !prefix.is_empty() || touched.as_ref().is_none_or(|it| !it.is_empty()) {
            directories = tree.directories()?;
            directories
                .retain(|it| below(&it.inside, prefix).or(below(prefix, &it.inside)).is_some());
            if !directories.iter().any(|it| it.inside == prefix) {
                return Ok(None);
            }
        }
        // A glob overrules the ignore files, and a type lets hidden files in.
        let is_wanted = |directory: &Directory| {
            let is_taken = |name: &Vec<u8>| {
                let path = self.given.join(path_of(&joined(
                    below(&directory.inside, prefix).unwrap_or_default(),
                    name,
                )));
                let NameFilter { globs, types } = self.names;
                (name.starts_with(b".")
                    && (wants_hidden || types.matched(&path, false).is_whitelist()))
                    || [false, true]
                        .iter()
                        .any(|&is_directory| globs.matched(&path, is_directory).is_whitelist())
            };
            takes_more && directory.left_out.iter().any(is_taken)
        };
        let changed = tree.tree.changed(&directories, touched.as_deref(), is_wanted);
        let changed_count = changed.iter().filter(|it| below(it, prefix).is_some()).count();
        let (prefix, is_watched) = (prefix.to_vec(), touched.is_some());
        Ok(Some(Known {
            files: Vec::new(),
            prefix,
            changed: Arc::new(changed),
            changed_count,
            is_watched,
        }))
    }

    fn with_known(
        &self,
        mut known: Known,
        tree: &KnownTree,
        part: &Part,
        candidates: &BTreeSet<Vec<u8>>,
    ) -> Result<Shortcut> {
        let uncovered = tree.overview.uncovered.iter().map(Vec::as_slice);
        let all =
            BTreeSet::from_iter(candidates.iter().map(|label| part.inside(label)).chain(uncovered));
        let unwalked =
            all.into_iter().filter(|inside| !known.changed.has(parent_and_name(inside).0));
        known.files = unwalked
            .filter_map(|it| below(it, &part.prefix))
            .filter(|it| self.takes(it))
            .map(<[u8]>::to_vec)
            .collect();
        let changed = known.changed.iter().filter(|it| below(it, &part.prefix).is_some());
        let pieces =
            part.collection.pieces_directly_in(changed.map(|it| label_under(part.label, it)))?;
        let mut stamps = HashMap::new();
        part.add_stamps(&pieces, candidates, &mut stamps)?;
        Ok(Shortcut { stamps, known: Some(known) })
    }

    /// Whether a walk would take the file at `relative`, which no ignore file excludes.
    fn takes(&self, relative: &[u8]) -> bool {
        let (path, depth) =
            (self.given.join(path_of(relative)), memchr::memchr_iter(b'/', relative).count() + 1);
        self.files.max_depth.is_none_or(|most| depth <= most)
            && self.names.allows(&path, depth)
            && self
                .files
                .max_filesize
                .is_none_or(|most| fs::metadata(&path).is_ok_and(|it| it.len() <= most))
    }
}
