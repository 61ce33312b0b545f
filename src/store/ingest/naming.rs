//! The names that paths get as collections.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use crate::{Error, Result};

/// The name that [`Transaction::add_files`](crate::Transaction::add_files) gives each of `paths`:
/// its last component, with as many parents as tell it from the others.
pub fn collection_names(paths: &[impl AsRef<Path>]) -> Result<Vec<Vec<u8>>> {
    let absolute = paths.iter().map(|path| resolve(path.as_ref())).collect::<Result<Vec<_>>>()?;
    let components: Vec<Vec<&[u8]>> = absolute.iter().map(|path| named_components(path)).collect();
    let mut names = vec![Vec::new(); paths.len()];
    let mut undecided: Vec<usize> = (0..paths.len()).collect();
    for depth in 1.. {
        let mut users: HashMap<Vec<u8>, usize> = HashMap::new();
        for &path in &undecided {
            names[path] =
                components[path][components[path].len().saturating_sub(depth)..].join(&b'/');
            *users.entry(names[path].clone()).or_default() += 1;
        }
        undecided.retain(|&path| users[&names[path]] > 1);
        if undecided.is_empty() {
            break;
        }
        if let Some(&path) = undecided.iter().find(|&&path| components[path].len() < depth) {
            return Err(Error::invalid("the path is given twice").in_file(&paths[path]));
        }
    }
    match names.iter().position(Vec::is_empty) {
        Some(root) => Err(Error::invalid("it has no name; give its entries").in_file(&paths[root])),
        None => Ok(names),
    }
}

/// Every name that `path` could have got, longest first.
pub(super) fn name_suffixes(path: &Path) -> Result<Vec<Vec<u8>>> {
    let absolute = resolve(path)?;
    let components = named_components(&absolute);
    Ok((0..components.len()).map(|start| components[start..].join(&b'/')).collect())
}

/// `path` without `.` or `..`. Links are followed only where `..` makes that necessary.
pub(super) fn resolve(path: &Path) -> Result<PathBuf> {
    let resolved = std::path::absolute(path).and_then(|absolute| {
        let mut resolved = PathBuf::new();
        for component in absolute.components() {
            resolved.push(component);
            if component == Component::ParentDir {
                resolved = resolved.canonicalize()?;
            }
        }
        Ok(resolved)
    });
    resolved.map_err(|cause| Error::io_in(path, cause))
}

fn named_components(path: &Path) -> Vec<&[u8]> {
    let named = path.components().filter(|component| matches!(component, Component::Normal(_)));
    named.map(|component| component.as_os_str().as_encoded_bytes()).collect()
}
