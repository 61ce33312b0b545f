//! The files of a directory, chosen as ripgrep chooses them.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use ignore::WalkBuilder;

use super::globs;
use crate::{Error, Result};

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

    fn walker(&self, dir: &Path, label: &[u8]) -> Result<ignore::Walk, ignore::Error> {
        let globs = globs::overrides(&self.globs, dir, label)?;
        let mut builder = WalkBuilder::new(dir);
        builder.standard_filters(!self.no_ignore).hidden(!self.hidden).overrides(globs);
        if !self.no_ignore {
            builder.add_custom_ignore_filename(".rgignore");
        }
        Ok(builder.build())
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
    // The walker keeps quiet about what it leaves out, so entries are counted apart from it.
    let count_entries = |dir: &Path| fs::read_dir(dir).map(|entries| entries.count() as u64);
    let mut seen = count_entries(dir).map_err(|cause| Error::io(dir.display(), cause))?;
    let mut taken = 0;
    let mut walk = Walked::default();
    for entry in options.walker(dir, label).map_err(Error::invalid)? {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => {
                walk.warnings.push(error.to_string());
                continue;
            }
        };
        walk.warnings.extend(entry.error().map(ToString::to_string));
        let Some(kind) = entry.file_type().filter(|_| entry.depth() > 0) else { continue };
        if kind.is_dir() {
            taken += 1;
            seen += count_entries(entry.path()).unwrap_or(0);
        } else if kind.is_file() {
            taken += 1;
            match entry.metadata() {
                Ok(metadata) => {
                    let relative = last_parts(entry.path(), entry.depth());
                    walk.files.push(WalkedFile { path: entry.into_path(), relative, metadata });
                }
                Err(error) => walk.warnings.push(error.to_string()),
            }
        }
    }
    walk.skipped = seen.saturating_sub(taken);
    walk.files.sort_unstable_by(|a, b| a.relative.cmp(&b.relative));
    Ok(walk)
}

fn last_parts(path: &Path, count: usize) -> Vec<u8> {
    let parts: Vec<&[u8]> = path.iter().map(|part| part.as_encoded_bytes()).collect();
    parts[parts.len().saturating_sub(count)..].join(&b'/')
}
