//! The files of a directory, chosen as ripgrep chooses them.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use ignore::{DirEntry, WalkBuilder, WalkParallel, WalkState};

use super::globs;
use crate::{Error, Result};

/// On a cold disk they mostly wait, so they may be more than the cores.
const THREADS: usize = 4;

/// Which files of a directory to take. The default leaves out hidden, ignored and binary ones.
#[derive(Clone, Debug, Default)]
pub struct WalkOptions {
    hidden: bool,
    no_ignore: bool,
    binary: bool,
    globs: Vec<String>,
}

impl WalkOptions {
    /// Takes hidden files and directories too.
    #[must_use]
    pub fn hidden(mut self, yes: bool) -> Self {
        self.hidden = yes;
        self
    }

    /// Disregards `.gitignore`, `.ignore`, `.rgignore` and Git's exclude files.
    #[must_use]
    pub fn no_ignore(mut self, yes: bool) -> Self {
        self.no_ignore = yes;
        self
    }

    /// Takes files with a NUL in their first 64 KiB too.
    #[must_use]
    pub fn binary(mut self, yes: bool) -> Self {
        self.binary = yes;
        self
    }

    /// Takes only files that match one of the globs; a glob that starts with `!` leaves files out.
    /// Globs are written as in a `.gitignore` in the walked directory, and later ones win. They may
    /// also start with the directory's path as it was given, or with its label.
    #[must_use]
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.globs.push(glob.into());
        self
    }

    pub(crate) fn takes_binary(&self) -> bool {
        self.binary
    }

    fn walker(&self, dir: &Path, label: &[u8]) -> Result<WalkParallel, ignore::Error> {
        let globs = globs::overrides(&self.globs, dir, label)?;
        let mut builder = WalkBuilder::new(dir);
        builder.standard_filters(!self.no_ignore).hidden(!self.hidden).overrides(globs);
        if !self.no_ignore {
            builder.add_custom_ignore_filename(".rgignore");
        }
        Ok(builder.threads(THREADS).build_parallel())
    }
}

#[derive(Debug, Default)]
pub(crate) struct Walked {
    /// In the order of their `relative` bytes.
    pub files: Vec<WalkedFile>,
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

/// Lists the regular files under `dir`, following no link but `dir` itself. Their labels will
/// start with `label` and a slash.
pub(crate) fn walk(dir: &Path, label: &[u8], options: &WalkOptions) -> Result<Walked> {
    // The walker would take a directory named `-` for standard input.
    let dir = if dir == Path::new("-") { Path::new("./-") } else { dir };
    let seen = count_entries(dir).map_err(|cause| Error::io(dir.display(), cause))?;
    let shared = Mutex::new(Walking { seen, ..Walking::default() });
    options.walker(dir, label).map_err(Error::invalid)?.run(|| {
        Box::new(|entry| {
            let found = look_at(entry);
            shared.lock().unwrap_or_else(PoisonError::into_inner).absorb(found);
            WalkState::Continue
        })
    });
    let Walking { mut files, mut warnings, seen, taken } =
        shared.into_inner().unwrap_or_else(PoisonError::into_inner);
    files.sort_unstable_by(|a, b| a.relative.cmp(&b.relative));
    warnings.sort();
    Ok(Walked { files, skipped: seen.saturating_sub(taken), warnings })
}

/// What some entries gave. The walker keeps quiet about what it leaves out, so the entries that are
/// `seen` in directories are counted apart from it.
#[derive(Default)]
struct Walking {
    files: Vec<WalkedFile>,
    warnings: Vec<String>,
    seen: u64,
    taken: u64,
}

impl Walking {
    fn absorb(&mut self, mut other: Walking) {
        self.files.append(&mut other.files);
        self.warnings.append(&mut other.warnings);
        (self.seen, self.taken) = (self.seen + other.seen, self.taken + other.taken);
    }
}

fn count_entries(dir: &Path) -> std::io::Result<u64> {
    fs::read_dir(dir).map(|entries| entries.count() as u64)
}

fn look_at(entry: Result<DirEntry, ignore::Error>) -> Walking {
    let entry = match entry {
        Ok(entry) => entry,
        Err(error) => return Walking { warnings: vec![error.to_string()], ..Walking::default() },
    };
    let mut found = Walking::default();
    found.warnings.extend(entry.error().map(ToString::to_string));
    let Some(kind) = entry.file_type().filter(|_| entry.depth() > 0) else { return found };
    found.taken = u64::from(kind.is_dir() || kind.is_file());
    if kind.is_dir() {
        found.seen = count_entries(entry.path()).unwrap_or(0);
    } else if kind.is_file() {
        match entry.metadata() {
            Ok(metadata) => {
                let relative = last_parts(entry.path(), entry.depth());
                found.files.push(WalkedFile { path: entry.into_path(), relative, metadata });
            }
            Err(error) => found.warnings.push(error.to_string()),
        }
    }
    found
}

fn last_parts(path: &Path, count: usize) -> Vec<u8> {
    let parts: Vec<&[u8]> = path.iter().map(|part| part.as_encoded_bytes()).collect();
    parts[parts.len().saturating_sub(count)..].join(&b'/')
}
