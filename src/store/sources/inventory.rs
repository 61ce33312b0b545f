//! What each directory of a large tree held when its collection last agreed with it.
//!
//! Comparing that with the disk takes a `stat` of each file, but no ignore rule and no label. Only the directories that
//! differ then have to be walked.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, DirEntry, FileType, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::ignore_rules::{bears_on_rules, rules_in};
use super::stamps::{settles_at, stamp_now, stamp_of_entry};
use crate::Result;
use crate::catalog::{Catalog, rows};
use crate::input::{ChangedDirectories, Inside, Walked, inside_of, joined, parent_and_name};
use crate::storage::{Changes, decode, encode, is_file_of_store};
use crate::values::path_bytes::path_of;

type Name = Vec<u8>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Directory {
    pub inside: Inside,
    /// The sum of [`entry_hash`] over its entries. `None` if it could not be read, or changed while it was.
    entries: Option<u64>,
    /// The [`rules_in`] it, or 0 if it has none.
    rules: u64,
    /// The entries that the walk did not take, sorted.
    pub left_out: Vec<Name>,
    /// The number of files that it took, and their bytes.
    pub files: u64,
    pub bytes: u64,
    /// Those of the files whose bytes the index does not have as they are, such as binary and compressed ones.
    pub uncovered: Vec<Name>,
    /// Whether an update would have nothing to do or say here, as long as the directory stays as it is.
    pub is_settled: bool,
    /// Whether it can change with no notification, through a hard link or a file of rules that lies elsewhere.
    is_unwatchable: bool,
    remembered: Option<Remembered>,
}

/// What lets a directory be compared without being listed again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Remembered {
    /// The directory's own stamp.
    stamp: u64,
    /// The names of the files that were taken, each followed by a slash, and the wrapping sum of their stamps.
    names: String,
    stamps: u64,
}

impl Remembered {
    /// `None` if a name is not UTF-8.
    fn of(directory: &Metadata, files: &BTreeMap<&[u8], &Metadata>) -> Option<Self> {
        let names = String::from_utf8(
            files.keys().flat_map(|name| [name, &b"/"[..]]).flatten().copied().collect(),
        );
        let stamps =
            files.values().try_fold(0u64, |sum, it| Some(sum.wrapping_add(stamp_now(it)?)))?;
        Some(Remembered { stamp: stamp_of_entry(directory)?, names: names.ok()?, stamps })
    }

    /// Whether the directory at `path` is sure to have the same entries, and the same files.
    #[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
    fn still_holds(&self, path: &Path) -> bool {
        #[cfg(target_os = "linux")]
        return super::local_disk::sum_of_stamps(
            path,
            self.stamp,
            self.names.split_terminator('/'),
        ) == Some(self.stamps);
        #[cfg(not(target_os = "linux"))]
        return false;
    }
}

/// The part of an inventory that is all that is read while a watch reports no change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Overview {
    /// A hash of the whole inventory.
    pub id: u64,
    pub outer_rules: u64,
    /// Whether some file is named as a sequence file. How those are read depends on all the other files.
    pub has_sequences: bool,
    /// The paths of all the [`Directory::uncovered`] files.
    pub uncovered: Vec<Inside>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Inventory {
    pub outer_rules: u64,
    pub has_sequences: bool,
    /// Sorted by path.
    pub directories: Vec<Directory>,
}

/// A directory that is a source, with its links resolved, and the store's own file, which is no part of it.
#[derive(Clone)]
pub(crate) struct Tree {
    pub root: PathBuf,
    pub store: PathBuf,
}

/// `stamp` is that of a file which the walk took. Of any other entry only the name and the type count.
fn entry_hash(name: &[u8], kind: FileType, stamp: Option<u64>) -> u64 {
    xxh3_64_with_seed(
        name,
        stamp.unwrap_or(u64::from(kind.is_dir()) + 2 * u64::from(kind.is_file())),
    )
}

fn has_other_links(metadata: &Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::nlink(metadata) > 1;
    #[cfg(not(unix))]
    return metadata.is_file();
}

impl Tree {
    fn entries(&self, directory: &Path) -> Option<Vec<(Name, FileType, DirEntry)>> {
        let own = self.store.file_name().unwrap_or_default().as_encoded_bytes();
        let mut entries = Vec::new();
        for entry in fs::read_dir(directory).ok()? {
            let entry = entry.ok()?;
            let name = entry.file_name().into_encoded_bytes();
            let may_be_store = name == own || name.get(1..).is_some_and(|it| it.starts_with(own));
            if !(may_be_store && is_file_of_store(&entry.path(), &self.store)) {
                entries.push((name, entry.file_type().ok()?, entry));
            }
        }
        Some(entries)
    }

    /// Describes the directories of a walk that `began` then. `kept` has those that it passed over as unchanged.
    /// All files count as uncovered, until the collection is known to have them.
    pub(super) fn describe(
        &self,
        walked: &Walked,
        began: SystemTime,
        kept: Vec<Directory>,
    ) -> Vec<Directory> {
        let mut taken = BTreeMap::<Inside, BTreeMap<&[u8], &Metadata>>::new();
        taken.extend(
            walked.directories.iter().map(|it| (inside_of(&self.root, it), BTreeMap::new())),
        );
        for file in walked.files.iter().filter(|file| !is_file_of_store(&file.path, &self.store)) {
            let (parent, name) = parent_and_name(&file.relative);
            taken.get_mut(parent).and_then(|files| files.insert(name, &file.metadata));
        }
        let entered = HashSet::<Inside>::from_iter(
            taken.keys().chain(kept.iter().map(|it| &it.inside)).cloned(),
        );
        kept.iter().for_each(|it| _ = taken.remove(&it.inside));
        let places = walked.faults.iter().map(|fault| &fault.inside[..]);
        let faulty = HashSet::<&[u8]>::from_iter(places.flat_map(|it| [it, parent_and_name(it).0]));
        let describe = |(inside, files): (Inside, BTreeMap<&[u8], &Metadata>)| {
            let mut directory = Directory {
                files: files.len() as u64,
                bytes: files.values().map(|it| it.len()).sum(),
                uncovered: files.keys().map(|it| it.to_vec()).collect(),
                is_unwatchable: files.values().any(|it| has_other_links(it)),
                inside,
                ..Directory::default()
            };
            if !faulty.contains(&directory.inside[..]) {
                directory.entries = self.read_entries(&mut directory, &files, &entered, began);
            }
            directory
        };
        let mut all: Vec<Directory> = taken.into_par_iter().map(describe).collect();
        all.extend(kept);
        all.sort_by(|a, b| a.inside.cmp(&b.inside));
        all
    }

    /// Fills in what the entries of `directory` tell, and gives the sum of their hashes. The walk has read them
    /// earlier, so that is of use only if neither they nor the rules have changed since it `began`.
    fn read_entries(
        &self,
        directory: &mut Directory,
        files: &BTreeMap<&[u8], &Metadata>,
        entered: &HashSet<Inside>,
        began: SystemTime,
    ) -> Option<u64> {
        let path = self.root.join(path_of(&directory.inside));
        let is_old = |metadata: &Metadata| settles_at(metadata).is_some_and(|at| at <= began);
        let (mut sum, mut has_rules) = (0u64, false);
        for (name, kind, _) in self.entries(&path)? {
            let stamp =
                files.get(&name[..]).map(|it| stamp_now(it).filter(|_| is_old(it)).ok_or(()));
            sum = sum.wrapping_add(entry_hash(&name, kind, stamp.transpose().ok()?));
            // The root's rules are among the outer ones.
            if bears_on_rules(&name) && !directory.inside.is_empty() {
                has_rules = true;
                directory.is_unwatchable |= !kind.is_file() || name == b".git";
            }
            if stamp.is_none() && !entered.contains(&joined(&directory.inside, &name)) {
                directory.left_out.push(name);
            }
        }
        directory.left_out.sort();
        if has_rules {
            directory.rules = rules_in(&path, |it| stamp_now(it).filter(|_| is_old(it)))?;
        }
        let own = fs::metadata(&path).ok().filter(is_old)?;
        #[cfg(target_os = "linux")]
        if super::local_disk::is_local(&path) {
            directory.remembered = Remembered::of(&own, files);
        }
        Some(sum)
    }

    /// Whether `directory` has the entries that it had. `None` if it is gone or its rules have changed, so that nothing
    /// under it can be trusted either.
    fn is_unchanged(&self, directory: &Directory) -> Option<bool> {
        let path = self.root.join(path_of(&directory.inside));
        if directory.remembered.as_ref().is_some_and(|it| it.still_holds(&path)) {
            return (directory.rules == 0 || rules_in(&path, stamp_now)? == directory.rules)
                .then_some(true);
        }
        fs::symlink_metadata(&path).ok().filter(Metadata::is_dir)?;
        let (mut sum, mut has_rules) = (0u64, false);
        for (name, kind, entry) in self.entries(&path)? {
            let is_taken = kind.is_file() && directory.left_out.binary_search(&name).is_err();
            let stamp = is_taken.then(|| stamp_now(&entry.metadata().ok()?)).flatten();
            sum = sum.wrapping_add(entry_hash(&name, kind, stamp));
            has_rules |= bears_on_rules(&name) && !directory.inside.is_empty();
        }
        let rules = if has_rules { rules_in(&path, stamp_now)? } else { 0 };
        (rules == directory.rules).then_some(directory.entries == Some(sum))
    }

    /// Compares `directories` with the disk. If a watch has told which paths were `touched`, only those in and around
    /// which that can show are looked at. A directory that `is_wanted` counts as changed in any case.
    pub(crate) fn changed(
        &self,
        directories: &[Directory],
        touched: Option<&[Inside]>,
        is_wanted: impl Fn(&Directory) -> bool,
    ) -> ChangedDirectories {
        let parents = touched.unwrap_or_default().iter().map(|it| parent_and_name(it).0);
        let parents = HashSet::<&[u8]>::from_iter(parents);
        let touched = touched.map(|all| HashSet::from_iter(all.iter().map(Vec::as_slice)));
        let is_suspect = |directory: &&Directory| {
            parents.contains(&directory.inside[..])
                || touched.as_ref().is_none_or(|all| is_at_or_under(&directory.inside, all))
        };
        let suspects = Vec::from_iter(directories.iter().filter(is_suspect));
        let verdicts =
            suspects.par_iter().with_min_len(4).map(|it| (&it.inside[..], self.is_unchanged(it)));
        let (mut changed, mut with_all_below) = (HashSet::new(), HashSet::new());
        for (inside, verdict) in verdicts.filter(|it| it.1 != Some(true)).collect::<Vec<_>>() {
            if verdict.is_some() { &mut changed } else { &mut with_all_below }.insert(inside);
        }
        ChangedDirectories::new(directories.iter().map(|it| {
            let has_changed =
                changed.contains(&it.inside[..]) || is_at_or_under(&it.inside, &with_all_below);
            (&it.inside, has_changed || is_wanted(it))
        }))
    }
}

fn is_at_or_under(inside: &[u8], paths: &HashSet<&[u8]>) -> bool {
    let mut ends = memchr::memchr_iter(b'/', inside).chain([0, inside.len()]);
    !paths.is_empty() && ends.any(|end| paths.contains(&inside[..end]))
}

impl Inventory {
    /// Reads the overview of the collection `name`, if it has an inventory.
    pub(crate) fn overview(catalog: &Catalog, name: &[u8]) -> Result<Option<Overview>> {
        catalog.map().get(&rows::overview_key(name))?.map(|row| decode(&row)).transpose()
    }

    pub(crate) fn directories(catalog: &Catalog, name: &[u8]) -> Result<Vec<Directory>> {
        let row = catalog.map().get(&rows::directories_key(name))?;
        decode(&row.unwrap_or_default())
    }

    pub(crate) fn read(catalog: &Catalog, name: &[u8]) -> Result<Option<Self>> {
        let Some(Overview { outer_rules, has_sequences, .. }) = Inventory::overview(catalog, name)?
        else {
            return Ok(None);
        };
        Ok(Some(Inventory {
            outer_rules,
            has_sequences,
            directories: Inventory::directories(catalog, name)?,
        }))
    }

    /// The rows that give the collection `name` this inventory, or none.
    pub(crate) fn rows(inventory: Option<&Self>, name: &[u8]) -> Changes {
        let values = inventory.map(|Inventory { outer_rules, has_sequences, directories }| {
            let paths = directories
                .iter()
                .flat_map(|it| it.uncovered.iter().map(|name| joined(&it.inside, name)));
            let (outer_rules, has_sequences, row) =
                (*outer_rules, *has_sequences, encode(directories));
            let id = xxh3_64(&row) ^ outer_rules;
            (encode(&Overview { id, outer_rules, has_sequences, uncovered: paths.collect() }), row)
        });
        let (overview, directories) = values.unzip();
        Changes::from([
            (rows::overview_key(name), overview),
            (rows::directories_key(name), directories),
        ])
    }

    /// This inventory's own description of `other`, if it has the same entries and rules.
    fn agrees_with(&self, other: &Directory) -> Option<&Directory> {
        let own = &self.directories
            [self.directories.binary_search_by(|it| it.inside.cmp(&other.inside)).ok()?];
        (own.entries.is_some() && (own.entries, own.rules) == (other.entries, other.rules))
            .then_some(own)
    }

    /// How many directories a walk could pass over with this inventory, and not with the `earlier` one.
    pub(crate) fn directories_described_anew(&self, earlier: &Option<Inventory>) -> usize {
        let described = self.directories.iter().filter(|it| it.entries.is_some());
        match earlier.as_ref().filter(|it| it.outer_rules == self.outer_rules) {
            Some(earlier) => described.filter(|it| earlier.agrees_with(it).is_none()).count(),
            None => usize::MAX,
        }
    }

    /// A path in each of the `stored` directories that differs from this later inventory, or that a watch cannot see
    /// change.
    #[cfg(all(feature = "watch", target_os = "linux"))]
    pub(crate) fn paths_to_check(&self, stored: &[Directory]) -> Vec<Inside> {
        let is_vouched_for = |old| self.agrees_with(old).is_some_and(|new| !new.is_unwatchable);
        stored.iter().filter(|it| !is_vouched_for(it)).map(|it| joined(&it.inside, b".")).collect()
    }
}
