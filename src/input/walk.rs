//! The files of a directory, chosen as ripgrep chooses them.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use ignore::{DirEntry, WalkState};

use super::walk_options::FileChoice;
use crate::{Error, Result};

/// On a cold disk they mostly wait, so they may be more than the cores.
const THREADS: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct Walked {
    /// In the order of their `relative` bytes.
    pub files: Vec<WalkedFile>,
    /// Those below the walked one that were entered, and those that linked files lie in.
    pub directories: Vec<PathBuf>,
    /// Hidden, ignored and excluded entries, links and special files. A directory counts once.
    pub skipped: u64,
    /// What could not be read.
    pub warnings: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct WalkedFile {
    pub path: PathBuf,
    /// The path inside the walked directory, with `/` between its parts.
    pub relative: Vec<u8>,
    pub metadata: Metadata,
}

/// Lists the regular files under `dir`, whose labels will start with `label` and a slash.
/// Unless it `counts_skipped`, which takes longer, it says that none were.
pub(crate) fn walk(
    dir: &Path,
    label: &[u8],
    options: &FileChoice,
    counts_skipped: bool,
) -> Result<Walked> {
    // The walker would take a directory named `-` for standard input.
    let dir = if dir == Path::new("-") { Path::new("./-") } else { dir };
    let seen = count_entries(dir).map_err(|cause| Error::io(dir.display(), cause))?;
    let shared = Mutex::new(Walking { seen, ..Walking::default() });
    options.walker(dir, label).map_err(Error::invalid)?.threads(THREADS).build_parallel().run(
        || {
            Box::new(|entry| {
                let found = look_at(entry, counts_skipped);
                shared.lock().unwrap_or_else(PoisonError::into_inner).absorb(found);
                WalkState::Continue
            })
        },
    );
    let Walking { mut files, directories, mut warnings, seen, taken } =
        shared.into_inner().unwrap_or_else(PoisonError::into_inner);
    files.sort_unstable_by(|a, b| a.relative.cmp(&b.relative));
    warnings.sort();
    let skipped = if counts_skipped { seen.saturating_sub(taken) } else { 0 };
    Ok(Walked { files, directories, skipped, warnings })
}

/// What some entries gave. The walker keeps quiet about what it leaves out, so the entries that are
/// `seen` in directories are counted apart from it.
#[derive(Default)]
struct Walking {
    files: Vec<WalkedFile>,
    directories: Vec<PathBuf>,
    warnings: Vec<String>,
    seen: u64,
    taken: u64,
}

impl Walking {
    fn absorb(&mut self, mut other: Walking) {
        self.files.append(&mut other.files);
        self.directories.append(&mut other.directories);
        self.warnings.append(&mut other.warnings);
        (self.seen, self.taken) = (self.seen + other.seen, self.taken + other.taken);
    }
}

fn count_entries(dir: &Path) -> std::io::Result<u64> {
    fs::read_dir(dir).map(|entries| entries.count() as u64)
}

fn look_at(entry: Result<DirEntry, ignore::Error>, counts_skipped: bool) -> Walking {
    let entry = match entry {
        Ok(entry) => entry,
        Err(error) => return Walking { warnings: vec![error.to_string()], ..Walking::default() },
    };
    let mut found = Walking::default();
    found.warnings.extend(entry.error().map(ToString::to_string));
    let Some(kind) = entry.file_type().filter(|_| entry.depth() > 0) else { return found };
    found.taken = u64::from(kind.is_dir() || kind.is_file());
    if kind.is_dir() {
        found.seen = if counts_skipped { count_entries(entry.path()).unwrap_or(0) } else { 0 };
        found.directories.push(entry.into_path());
    } else if kind.is_file() {
        match entry.metadata() {
            Ok(metadata) => {
                let target = entry.path_is_symlink().then(|| entry.path().canonicalize().ok());
                found
                    .directories
                    .extend(target.flatten().and_then(|it| Some(it.parent()?.to_owned())));
                let relative = last_parts(entry.path(), entry.depth());
                found.files.push(WalkedFile { path: entry.into_path(), relative, metadata });
            }
            Err(error) => found.warnings.push(error.to_string()),
        }
    }
    found
}

fn last_parts(path: &Path, count: usize) -> Vec<u8> {
    let mut parts =
        Vec::from_iter(path.iter().rev().take(count).map(|part| part.as_encoded_bytes()));
    parts.reverse();
    parts.join(&b'/')
}
