//! The files on disk that labels came from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fmt, fs};

use crate::collection::Piece;
use crate::input::ReadOptions;
use crate::segment::Fingerprint;
use crate::store::Snapshot;
use crate::store::sources::{FileSystem, SavedSource, Sources};
use crate::threads::poison::DespitePoison;
use crate::values::path_bytes::relative;
use crate::{Error, Match, Result};

/// Finds the files that labels came from; see [`Snapshot::source_files`].
pub struct SourceFiles {
    pub(super) snapshot: Snapshot,
    working_directory: PathBuf,
    /// A cache by collection name, with the links in the sources' paths resolved.
    origins: Mutex<HashMap<Vec<u8>, Arc<Origins>>>,
}

/// Where a collection came from, in all the stores that have a share of it.
#[derive(Default)]
struct Origins {
    sources: Sources,
    /// Whether a share is from fmstore 0.1, which kept no sources.
    has_unknown_share: bool,
}

impl Snapshot {
    /// The files and directories that a collection was added from. Streams have none.
    pub fn sources(&self, name: impl AsRef<[u8]>) -> Result<Vec<PathBuf>> {
        self.named_or_all(&[&name])?;
        let mut paths =
            Vec::from_iter(self.read_origins(name.as_ref())?.sources.paths().map(Path::to_owned));
        paths.dedup();
        Ok(paths)
    }

    /// Makes a lookup from labels to the paths of their files, as seen from the present working directory.
    pub fn source_files(&self) -> Result<SourceFiles> {
        let working_directory =
            fs::canonicalize(".").map_err(|cause| Error::io("the working directory", cause))?;
        Ok(SourceFiles { snapshot: self.clone(), working_directory, origins: Mutex::default() })
    }

    fn read_origins(&self, name: &[u8]) -> Result<Origins> {
        let mut joined = Origins::default();
        for catalog in self.scope.catalogs() {
            let sources = Sources::read_without_stamps(catalog, name)?;
            joined.has_unknown_share |=
                sources.all().next().is_none() && catalog.collection(name)?.is_some();
            joined.sources.absorb(sources);
        }
        Ok(joined)
    }
}

/// `path` with links resolved. For a file only the links above it are, so a link to a file stays one.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let in_parent = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.is_dir()
        .then(|| path.canonicalize().ok())
        .flatten()
        .or_else(in_parent)
        .unwrap_or(path.to_owned())
}

fn has_content(path: &Path, known: Fingerprint) -> bool {
    FileSystem::has_content(path, &ReadOptions::default(), known)
}

impl SourceFiles {
    fn origins_of(&self, name: &[u8]) -> Result<Arc<Origins>> {
        let mut known = self.origins.lock().despite_poison();
        if !known.contains_key(name) {
            let mut origins = self.snapshot.read_origins(name)?;
            origins.sources.paths_mut().for_each(|path| *path = resolved(path));
            known.insert(name.to_vec(), Arc::new(origins));
        }
        Ok(Arc::clone(&known[name]))
    }

    /// The label, without the collection's name, and the path of each of a collection's sources.
    pub(super) fn source_paths(&self, name: &[u8]) -> Result<Vec<(Vec<u8>, PathBuf)>> {
        let origins = self.origins_of(name)?;
        let all = origins.sources.all();
        Ok(all
            .filter_map(|(label, source)| Some((label.to_vec(), source.path()?.to_owned())))
            .collect())
    }

    pub(super) fn working_directory(&self) -> &Path {
        &self.working_directory
    }

    /// The file of `label`, with `None` for one that has no path. If the records of several were joined under
    /// it, all that it may have come from.
    pub(super) fn files_of(&self, collection: &[u8], label: &[u8]) -> Result<Vec<Option<PathBuf>>> {
        let (origins, inside) = (self.origins_of(collection)?, label.strip_prefix(collection));
        let claims = origins.sources.claims(inside.unwrap_or(label));
        let mut files = Vec::from_iter(claims.map(|claim| claim.path()));
        if files.is_empty() || origins.has_unknown_share {
            files.push(None);
        }
        files.dedup();
        if files.len() > 1
            && let Some(known) = self.fingerprint(collection, label)?
        {
            // The likeliest is first: one with that content, one that exists, and then one that has no path.
            files.sort_by_cached_key(|file| match file {
                Some(path) if has_content(path, known) => 0,
                Some(path) if path.exists() => 1,
                None => 2,
                Some(_) => 3,
            });
            files.truncate(1);
        }
        Ok(files)
    }

    fn only_file_of(&self, collection: &[u8], label: &[u8]) -> Result<Option<PathBuf>> {
        let (mut files, origins) =
            (self.files_of(collection, label)?, self.origins_of(collection)?);
        // The file that a checkout has at that path is another one.
        let mut claims = origins.sources.claims(label.strip_prefix(collection).unwrap_or(label));
        let is_revision =
            claims.any(|claim| matches!(claim.source, SavedSource::Repository { .. }));
        Ok(files.pop().flatten().filter(|_| files.is_empty() && !is_revision))
    }

    fn fingerprint(&self, collection: &[u8], label: &[u8]) -> Result<Option<Fingerprint>> {
        Ok(Piece::fingerprint_of(&self.snapshot.collection(collection)?.pieces_of(label)?))
    }

    /// The path of a label's file from the working directory. `None` if its records came from a stream, a revision or
    /// fmstore 0.1, or from several files, as when stores that share the label are read as one.
    pub fn path(&self, collection: &[u8], label: &[u8]) -> Result<Option<PathBuf>> {
        let file = self.only_file_of(collection, label)?;
        Ok(file.map(|path| relative(&path, &self.working_directory)))
    }

    /// Whether the file of `found` is gone, or no longer has the content that was indexed. It is read only
    /// if its times cannot tell. A label that has no file, or several, has not changed.
    pub fn has_changed(&self, found: &Match) -> Result<bool> {
        self.has_label_changed(found.collection(), found.label(), found.stamp())
    }

    /// Whether the file of `label` is gone or has changed. If `known_stamp` is still the file's stamp, the label need
    /// not be looked up.
    pub(super) fn has_label_changed(
        &self,
        collection: &[u8],
        label: &[u8],
        known_stamp: Option<u64>,
    ) -> Result<bool> {
        let Some(path) = self.only_file_of(collection, label)? else { return Ok(false) };
        let Ok(file) = FileSystem::file(&path, &ReadOptions::default()) else {
            // A member of an archive has no file of its own to compare with.
            return Ok(!path.ancestors().any(Path::is_file));
        };
        if known_stamp.is_some() && known_stamp == file.stamp {
            return Ok(false);
        }
        let known = self.fingerprint(collection, label)?;
        Ok(known.is_some_and(|known| !has_content(&path, known)))
    }
}

impl fmt::Debug for SourceFiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SourceFiles")
            .field("working_directory", &self.working_directory)
            .finish_non_exhaustive()
    }
}
