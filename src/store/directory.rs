//! The stores in a directory.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind, Result};

/// `path` itself, or if it is a directory, its `*.fm` files by name.
pub(super) fn store_files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let entries =
        fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|cause| Error::io(path.display(), cause))?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "fm"));
    files.sort();
    if files.is_empty() {
        return Err(Error::new(ErrorKind::NotAStore, "a directory with no *.fm store in it")
            .at(path.display()));
    }
    Ok(files)
}
