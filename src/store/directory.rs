//! The stores in a directory.

use std::fs;
use std::path::{Path, PathBuf};

use crate::storage::{FileReader, StoreLocation};
use crate::{Error, ErrorKind, Result};

/// `place` itself, or if it is a directory, its `*.fm` files by name.
pub(super) fn stores_at(place: &StoreLocation) -> Result<Vec<StoreLocation>> {
    let Some(path) = place.file().filter(|path| path.is_dir()) else {
        return Ok(vec![place.clone()]);
    };
    let files = stores_in(path)?;
    if files.is_empty() {
        return Err(
            Error::new(ErrorKind::NotAStore, "a directory with no *.fm store in it").in_file(path)
        );
    }
    Ok(files.into_iter().map(StoreLocation::Disk).collect())
}

/// The files that are read as one store when `directory` is opened: its `*.fm` files, by name, less what
/// other programs leave beside them, such as `._a.fm`. There may be none, and a broken store is among them.
pub fn stores_in(directory: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    let path = directory.as_ref();
    let entries =
        fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|cause| Error::io_in(path, cause))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "fm"));
    files.retain(|file| !is_bystander(file));
    files.sort();
    Ok(files)
}

/// What to merge into the store `target` when `others` are named, which are stores or directories of them. A directory
/// that has `target` in it stands for the rest of its stores. It is an error to name `target`, or to leave nothing.
pub fn stores_to_merge(
    target: impl AsRef<Path>,
    others: &[impl AsRef<Path>],
) -> Result<Vec<PathBuf>> {
    let target = target.as_ref();
    // `is_same_file` opens both paths, which would block on a named pipe.
    let is_target = |path: &Path| {
        path.is_file() && target.is_file() && same_file::is_same_file(path, target).unwrap_or(false)
    };
    let refusal = |fault, path| Err(Error::invalid(fault).in_file(path));
    let mut sources = Vec::new();
    for other in others.iter().map(AsRef::as_ref) {
        // If `other` cannot be listed, the error comes later, when it is opened as a store.
        let stores = stores_in(other).unwrap_or_default();
        if is_target(other) {
            return refusal("a store cannot be merged into itself; name only the others", other);
        } else if stores.iter().any(|store| is_target(store)) {
            sources.extend(stores.into_iter().filter(|store| !is_target(store)));
        } else {
            sources.push(other.into());
        }
    }
    if sources.is_empty() && !others.is_empty() {
        return refusal(
            "there is no other store to merge, and it cannot be merged into itself",
            target,
        );
    }
    Ok(sources)
}

/// Whether `path` is surely no store, not even a broken one: it is no file, or it is one of the
/// hidden companions that other programs name after a file, such as `._a.fm` and `.#a.fm`.
fn is_bystander(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let is_hidden = name.starts_with(b".") || name.starts_with(b"~$");
    let is_foreign =
        |error: Error| matches!(error.kind(), ErrorKind::NotAStore | ErrorKind::NotFound);
    fs::metadata(path).is_ok_and(|found| !found.is_file())
        || (is_hidden && FileReader::open(&StoreLocation::of(path)).is_err_and(is_foreign))
}
