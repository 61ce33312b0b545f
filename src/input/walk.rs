//! The files of a directory, chosen as ripgrep chooses them.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf, is_separator};
use std::sync::Mutex;

use ignore::{DirEntry, WalkState};
use rayon::slice::ParallelSliceMut;

use super::walk_options::FileChoice;
use crate::poison::DespitePoison;
use crate::{Error, Result};

/// On a cold disk they mostly wait, so they may be more than the cores.
const THREADS: usize = 4;
const FEW_FILES: usize = 4096;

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
    /// Boxed, so that sorting moves less.
    pub metadata: Box<Metadata>,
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
    let seen = count_entries(dir).map_err(|cause| Error::io_in(dir, cause))?;
    let prefix_len = dir.join("x").as_os_str().len() - 1;
    let shared = Mutex::new(Walking { seen, ..Walking::default() });
    options.walker(dir, label).map_err(Error::refused)?.threads(THREADS).build_parallel().run(
        || {
            let mut found = Share { walking: Walking::default(), all: &shared };
            Box::new(move |entry| {
                let found = &mut found;
                found.walking.look_at(entry, prefix_len, counts_skipped);
                WalkState::Continue
            })
        },
    );
    let Walking { mut files, directories, mut warnings, seen, taken } =
        shared.into_inner().despite_poison();
    let order = |a: &WalkedFile, b: &WalkedFile| a.relative.cmp(&b.relative);
    if files.len() > FEW_FILES {
        files.par_sort_unstable_by(order)
    } else {
        files.sort_unstable_by(order)
    }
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

/// What one thread has found, which joins the rest when the thread ends.
struct Share<'a> {
    walking: Walking,
    all: &'a Mutex<Walking>,
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        let (mut all, own) = (self.all.lock().despite_poison(), &mut self.walking);
        all.files.append(&mut own.files);
        all.directories.append(&mut own.directories);
        all.warnings.append(&mut own.warnings);
        (all.seen, all.taken) = (all.seen + own.seen, all.taken + own.taken);
    }
}

fn count_entries(dir: &Path) -> std::io::Result<u64> {
    fs::read_dir(dir).map(|entries| entries.count() as u64)
}

impl Walking {
    /// The path of the walked directory takes the first `prefix_len` bytes of the entry's.
    fn look_at(
        &mut self,
        entry: Result<DirEntry, ignore::Error>,
        prefix_len: usize,
        counts_skipped: bool,
    ) {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => return self.warnings.push(error.to_string()),
        };
        self.warnings.extend(entry.error().map(ToString::to_string));
        let Some(kind) = entry.file_type().filter(|_| entry.depth() > 0) else { return };
        self.taken += u64::from(kind.is_dir() || kind.is_file());
        if kind.is_dir() {
            self.seen += if counts_skipped { count_entries(entry.path()).unwrap_or(0) } else { 0 };
            self.directories.push(entry.into_path());
        } else if kind.is_file() {
            let metadata = match entry.metadata() {
                Ok(metadata) => Box::new(metadata),
                Err(error) => return self.warnings.push(error.to_string()),
            };
            let target = entry.path_is_symlink().then(|| entry.path().canonicalize().ok());
            self.directories.extend(target.flatten().and_then(|it| Some(it.parent()?.to_owned())));
            let inside = entry.path().as_os_str().as_encoded_bytes()[prefix_len..].iter();
            let relative =
                inside.map(|&byte| if is_separator(byte.into()) { b'/' } else { byte }).collect();
            self.files.push(WalkedFile { path: entry.into_path(), relative, metadata });
        }
    }
}
