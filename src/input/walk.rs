//! The files of a directory, chosen as ripgrep chooses them.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf, is_separator};
use std::sync::{Arc, Mutex};

use ignore::{DirEntry, WalkState};
use rayon::slice::ParallelSliceMut;

use super::changed::ChangedDirectories;
use super::walk_options::FileChoice;
use crate::threads::poison::DespitePoison;
use crate::values::path_bytes::path_of;
use crate::{Error, Result};

/// The threads that walk a directory. On a cold disk they mostly wait, so there may be more of them than cores.
const THREADS: usize = 4;
const FEW_FILES: usize = 4096;

/// A path inside the walked directory, with `/` between its parts.
pub(crate) type Inside = Vec<u8>;

#[derive(Debug, Default)]
pub(crate) struct Walked {
    /// The files that were taken, sorted by their `relative` bytes.
    pub files: Vec<WalkedFile>,
    /// The directories that were entered, and those in which the targets of linked files lie.
    pub directories: Vec<PathBuf>,
    /// Hidden, ignored and excluded entries and special files. A directory stands for all that is in it.
    pub ignored: Vec<Inside>,
    /// The symbolic links that would have been taken if they were followed.
    pub links: Vec<Inside>,
    pub faults: Vec<WalkFault>,
}

#[derive(Debug)]
pub(crate) struct WalkedFile {
    /// The file's path, which starts with the directory's path as the caller gave it.
    pub path: PathBuf,
    pub relative: Inside,
    /// The metadata is boxed, so that sorting the files moves fewer bytes.
    pub metadata: Box<Metadata>,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WalkFault {
    /// The path at which the fault lies. Empty if that is not known.
    pub inside: Inside,
    /// Whether files may be missing from the list because of the fault. False for a fault in an ignore file.
    pub hides_files: bool,
    pub message: String,
}

/// Lists the regular files under `dir`, whose labels will start with `label` and a slash. Ignored entries and
/// unfollowed links are listed only if `names_ignored` is set, which takes longer. With `changed`, only the files of
/// those directories and of new ones are listed.
pub(crate) fn walk(
    dir: &Path,
    label: &[u8],
    options: &FileChoice,
    names_ignored: bool,
    changed: Option<&Arc<ChangedDirectories>>,
) -> Result<Walked> {
    // Walk the canonical path, so that ignore files match the same paths however the directory was named.
    let root = dir.canonicalize().and_then(|root| fs::read_dir(&root).map(|_| root));
    let root = &root.map_err(|cause| Error::io_in(dir, cause))?;
    let (walker, shared) =
        (&Walker { given: dir, root, names_ignored }, Mutex::<Walked>::default());
    let mut builder = options.walker(root, label).map_err(Error::refused)?;
    if let Some(changed) = changed.cloned() {
        let root = root.clone();
        builder.filter_entry(move |entry| {
            let is_directory = entry.file_type().is_some_and(|kind| kind.is_dir());
            changed.admits(&inside_of(&root, entry.path()), is_directory)
        });
    }
    builder.threads(THREADS).build_parallel().run(|| {
        let mut share = Share { found: Walked::default(), all: &shared };
        Box::new(move |entry| {
            walker.look_at(entry, share.found());
            WalkState::Continue
        })
    });
    let mut found = shared.into_inner().despite_poison();
    let order = |a: &WalkedFile, b: &WalkedFile| a.relative.cmp(&b.relative);
    if found.files.len() > FEW_FILES {
        found.files.par_sort_unstable_by(order)
    } else {
        found.files.sort_unstable_by(order)
    }
    if names_ignored {
        let entered = Vec::from_iter(found.directories.iter().map(|it| walker.inside(it)));
        let mut taken = HashSet::<&Inside>::from_iter(entered.iter().chain(&found.links));
        taken.extend(found.files.iter().map(|it| &it.relative));
        taken.extend(found.faults.iter().map(|it| &it.inside));
        found.ignored.retain(|it| !taken.contains(it));
    }
    found.ignored.sort();
    found.links.sort();
    found.faults.sort();
    Ok(found)
}

/// What one thread has found, which joins the rest when the thread ends.
struct Share<'a> {
    found: Walked,
    all: &'a Mutex<Walked>,
}

impl Share<'_> {
    /// This is a method so that a closure captures the whole `Share`, whose `drop` hands over the findings. A closure
    /// that named the field would capture only the field.
    fn found(&mut self) -> &mut Walked {
        &mut self.found
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        let (mut all, own) = (self.all.lock().despite_poison(), &mut self.found);
        all.files.append(&mut own.files);
        all.directories.append(&mut own.directories);
        all.ignored.append(&mut own.ignored);
        all.links.append(&mut own.links);
        all.faults.append(&mut own.faults);
    }
}

struct Walker<'a> {
    given: &'a Path,
    root: &'a Path,
    names_ignored: bool,
}

/// The part of `path` below `root`. It is empty if `path` is not below it.
pub(crate) fn inside_of(root: &Path, path: &Path) -> Inside {
    let below =
        path.as_os_str().as_encoded_bytes().strip_prefix(root.as_os_str().as_encoded_bytes());
    let steps = below.unwrap_or_default().iter().skip_while(|&&byte| is_separator(byte.into()));
    steps.map(|&byte| if is_separator(byte.into()) { b'/' } else { byte }).collect()
}

impl Walker<'_> {
    fn inside(&self, path: &Path) -> Inside {
        inside_of(self.root, path)
    }

    fn fault(&self, error: &ignore::Error, hides_files: bool) -> WalkFault {
        let inside = place_of(error).map(|path| self.inside(path)).unwrap_or_default();
        WalkFault { inside, hides_files, message: error.to_string() }
    }

    fn look_at(&self, entry: Result<DirEntry, ignore::Error>, found: &mut Walked) {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => return found.faults.push(self.fault(&error, !is_in_rules(&error))),
        };
        found.faults.extend(entry.error().map(|error| self.fault(error, false)));
        let Some(kind) = entry.file_type() else { return };
        if kind.is_dir() {
            // The walker does not report what it leaves out. So all entries are listed as ignored here, and those that
            // it yields are taken off the list at the end.
            if self.names_ignored {
                let entries = fs::read_dir(entry.path()).into_iter().flatten().flatten();
                found.ignored.extend(entries.map(|it| self.inside(&it.path())));
            }
            found.directories.push(entry.into_path());
        } else if kind.is_symlink() {
            found.links.extend(self.names_ignored.then(|| self.inside(entry.path())));
        } else if kind.is_file() {
            let metadata = match entry.metadata() {
                Ok(metadata) => Box::new(metadata),
                Err(error) => return found.faults.push(self.fault(&error, true)),
            };
            let target = entry.path_is_symlink().then(|| entry.path().canonicalize().ok());
            found.directories.extend(target.flatten().and_then(|it| Some(it.parent()?.to_owned())));
            let relative = self.inside(entry.path());
            let path = match self.given.as_os_str() == self.root.as_os_str() {
                true => entry.into_path(),
                false => self.given.join(path_of(&relative)),
            };
            found.files.push(WalkedFile { path, relative, metadata });
        }
    }
}

fn place_of(error: &ignore::Error) -> Option<&Path> {
    match error {
        ignore::Error::WithPath { path, .. } | ignore::Error::Loop { child: path, .. } => {
            Some(path)
        }
        ignore::Error::WithDepth { err, .. } => place_of(err),
        _ => None,
    }
}

/// Whether `error` is about the lines of an ignore file.
fn is_in_rules(error: &ignore::Error) -> bool {
    match error {
        ignore::Error::WithPath { err, .. } | ignore::Error::WithDepth { err, .. } => {
            is_in_rules(err)
        }
        ignore::Error::WithLineNumber { .. } | ignore::Error::Partial(_) => true,
        _ => false,
    }
}
