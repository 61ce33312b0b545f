//! The files on disk that labels came from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fmt, fs};

use crate::collection::Piece;
use crate::input::ReadOptions;
use crate::path_bytes::{path_of, relative};
use crate::poison::DespitePoison;
use crate::store::Snapshot;
use crate::store::fingerprint::{FileState, stamp};
use crate::store::sources::Sources;
use crate::{Error, ErrorKind, Match, Result};

/// Finds the files that labels came from; see [`Snapshot::source_files`].
pub struct SourceFiles {
    snapshot: Snapshot,
    working_directory: PathBuf,
    /// The sources of each collection that has been asked about, with links resolved.
    sources: Mutex<HashMap<Vec<u8>, Arc<Sources>>>,
}

impl Snapshot {
    /// The files and directories that a collection was added from. Streams have none.
    pub fn sources(&self, name: impl AsRef<[u8]>) -> Result<Vec<PathBuf>> {
        self.named_or_all(&[&name])?;
        let mut paths =
            Vec::from_iter(self.read_sources(name.as_ref())?.paths().map(Path::to_owned));
        paths.dedup();
        Ok(paths)
    }

    /// A way from labels to paths, as seen from the present working directory.
    pub fn source_files(&self) -> Result<SourceFiles> {
        let working_directory =
            fs::canonicalize(".").map_err(|cause| Error::io("the working directory", cause))?;
        Ok(SourceFiles { snapshot: self.clone(), working_directory, sources: Mutex::default() })
    }

    fn read_sources(&self, name: &[u8]) -> Result<Sources> {
        let mut joined = Sources::default();
        for catalog in self.scope.catalogs() {
            joined.absorb(Sources::read_without_stamps(catalog, name)?);
        }
        Ok(joined)
    }
}

/// `path` with the links resolved that lead to its directory, or for a directory to itself.
fn resolved(path: &Path) -> PathBuf {
    let in_parent = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.is_dir()
        .then(|| path.canonicalize().ok())
        .flatten()
        .or_else(in_parent)
        .unwrap_or(path.to_owned())
}

impl SourceFiles {
    fn sources_of(&self, name: &[u8]) -> Result<Arc<Sources>> {
        let mut known = self.sources.lock().despite_poison();
        if !known.contains_key(name) {
            let mut sources = self.snapshot.read_sources(name)?;
            sources.paths_mut().for_each(|path| *path = resolved(path));
            known.insert(name.to_vec(), Arc::new(sources));
        }
        Ok(Arc::clone(&known[name]))
    }

    pub(super) fn working_directory(&self) -> &Path {
        &self.working_directory
    }

    pub(super) fn absolute(&self, collection: &[u8], label: &[u8]) -> Result<Option<PathBuf>> {
        let (sources, inside) = (self.sources_of(collection)?, label.strip_prefix(collection));
        let mut paths =
            Vec::from_iter(sources.claims(inside.unwrap_or(label)).filter_map(|it| it.path()));
        paths.dedup();
        let existing = paths.iter().position(|path| paths.len() == 1 || path.exists());
        Ok(paths.into_iter().nth(existing.unwrap_or(0)))
    }

    /// The path of a label's file from the working directory. `None` if its records came from a stream or
    /// from fmstore 0.1.
    pub fn path(&self, collection: &[u8], label: &[u8]) -> Result<Option<PathBuf>> {
        Ok(self.absolute(collection, label)?.map(|path| relative(&path, &self.working_directory)))
    }

    /// Whether the file of `found` is gone, or no longer has the content that was indexed. It is read only
    /// if its times cannot tell. A label that has no file, or several, has not changed.
    pub fn has_changed(&self, found: &Match) -> Result<bool> {
        let Some(path) = self.absolute(found.collection(), found.label())? else {
            return Ok(false);
        };
        let Ok(metadata) = fs::metadata(&path) else { return Ok(true) };
        if found.stamp().is_some() && found.stamp() == stamp(&metadata) {
            return Ok(false);
        }
        let pieces = self.snapshot.collection(found.collection())?.pieces_of(found.label())?;
        let state = FileState::of(&path, &metadata, &ReadOptions::default());
        Ok(Piece::fingerprint_of(&pieces)
            .is_some_and(|known| !state.is_ok_and(|it| it.has_content_of(known))))
    }

    /// The absolute forms of `path` that files may lie under. It fails if no collection has any there.
    pub(super) fn places(&self, path: &Path) -> Result<Vec<PathBuf>> {
        let given = self.working_directory.join(path).components().collect::<PathBuf>();
        let places = vec![resolved(&given), given];
        let meets =
            |root: &Path| places.iter().any(|it| it.starts_with(root) || root.starts_with(it));
        for name in self.snapshot.scope.names(&[], |_| true)? {
            let sources = self.sources_of(&name)?;
            let is_by_label = sources.paths().next().is_none();
            if sources.paths().any(meets)
                || (is_by_label && meets(&self.working_directory.join(path_of(&name))))
            {
                let is_there = is_by_label || path.symlink_metadata().is_ok();
                return if is_there {
                    Ok(places)
                } else {
                    Err(not_indexed(path, "no such file or directory"))
                };
            }
        }
        Err(not_indexed(
            path,
            "no collection has files there; `Snapshot::sources` shows their sources",
        ))
    }
}

fn not_indexed(path: &Path, why: &str) -> Error {
    Error::new(ErrorKind::NotFound, why).in_file(path)
}

impl fmt::Debug for SourceFiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SourceFiles")
            .field("working_directory", &self.working_directory)
            .finish_non_exhaustive()
    }
}
