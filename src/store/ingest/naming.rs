//! The names that paths get as collections.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path};

use crate::store::sources::{SavedSource, Sources, identity, is_same_path, resolve};
use crate::store::{Mode, Transaction};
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

impl Transaction {
    /// Changes each of `names` to that of the collection which its path has gone to before, if there is one.
    pub(super) fn find_existing(
        &self,
        paths: &[impl AsRef<Path>],
        names: &mut [Vec<u8>],
        mode: Mode,
    ) -> Result<()> {
        let (mut taken, mut directories) =
            (HashSet::<Vec<u8>>::from_iter(names.iter().cloned()), None);
        for (path, name) in paths.iter().map(AsRef::as_ref).zip(names) {
            let mut existing = self.named_by_suffix(path, name)?;
            if existing.is_none() && mode == Mode::Update && path.is_dir() {
                let directories = match &mut directories {
                    Some(known) => known,
                    none => none.insert(self.collections_by_directory()?),
                };
                existing = identity(path).and_then(|it| directories.get(&it)).cloned();
            }
            if let Some(existing) = existing.filter(|existing| taken.insert(existing.clone())) {
                *name = existing;
            }
        }
        Ok(())
    }

    /// Chooses among the collections that are named by a suffix of `path`: the one that came from
    /// `path`, or else `name` if it exists, or else the one with the longest name.
    fn named_by_suffix(&self, path: &Path, name: &[u8]) -> Result<Option<Vec<u8>>> {
        let mut existing = Vec::new();
        for suffix in name_suffixes(path)? {
            existing.extend(self.has(&suffix)?.then_some(suffix));
        }
        let came_from_it = |suffix: &&Vec<u8>| {
            let sources = self.sources_of(suffix);
            sources
                .of_label(&[])
                .iter()
                .filter_map(SavedSource::path)
                .any(|it| is_same_path(it, path))
        };
        let by_name = || existing.iter().find(|suffix| *suffix == name);
        let longest = || existing.first().filter(|suffix| suffix.len() > name.len());
        Ok(existing.iter().find(came_from_it).or_else(by_name).or_else(longest).cloned())
    }

    /// The names of the collections that came from a directory, by its identity: that of the directory which is
    /// at its path now, or if there is none, the one that it had.
    fn collections_by_directory(&self) -> Result<HashMap<u64, Vec<u8>>> {
        let mut found = HashMap::new();
        for name in self.names()? {
            let sources: Sources = self.sources_of(&name);
            for source in sources.of_label(&[]).iter().filter(|source| source.is_directory()) {
                let known =
                    source.path().and_then(identity).or_else(|| sources.identity_of(source));
                found.extend(known.map(|identity| (identity, name.clone())));
            }
        }
        Ok(found)
    }
}

/// Every name that `path` could have got, longest first.
fn name_suffixes(path: &Path) -> Result<Vec<Vec<u8>>> {
    let absolute = resolve(path)?;
    let components = named_components(&absolute);
    Ok((0..components.len()).map(|start| components[start..].join(&b'/')).collect())
}

fn named_components(path: &Path) -> Vec<&[u8]> {
    let named = path.components().filter(|component| matches!(component, Component::Normal(_)));
    named.map(|component| component.as_os_str().as_encoded_bytes()).collect()
}
