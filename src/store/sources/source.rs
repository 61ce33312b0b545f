//! The one way from a path that a user names to files and their bytes.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Flags, Landmarks, SavedSource};
use crate::input::{ReadOptions, Reader};
use crate::storage::Readers;
use crate::{Diagnostic, Result};

/// Lists files with their stamps, and opens them. All code that decides what to do with a file goes through this.
pub(crate) trait Source: Send + Sync {
    fn list(&self, request: &ListRequest) -> Result<Listed>;

    fn open(&self, file: &SourceFile, options: &ReadOptions) -> Result<Content>;

    /// The file's bytes, before decompression.
    fn bytes(&self, file: &SourceFile) -> Result<Box<dyn Read>>;

    /// A hint that `file` will soon be opened.
    fn fetch_ahead(&self, _file: &SourceFile) {}
}

pub(crate) struct ListRequest<'a> {
    pub path: &'a Path,
    pub flags: &'a Arc<Flags>,
    /// The prefix of the labels that the files will get, which globs may name.
    pub label: &'a [u8],
    /// The store's own file, which is never listed.
    pub store: &'a Path,
    /// Whether to find out what is left out and who may read each file, which takes time.
    pub is_thorough: bool,
}

pub(crate) struct Listed {
    /// How the store is to remember this source.
    pub saved: SavedSource,
    pub landmarks: Landmarks,
    /// Sorted by their paths inside the source.
    pub files: Vec<SourceFile>,
    pub skipped: Vec<Skipped>,
    /// The paths that could not be read, so that nothing is known of the files there. Each starts with the saved path.
    pub blind_spots: Vec<PathBuf>,
    pub diagnostics: Vec<Diagnostic>,
    /// The directories in which a change could alter this list.
    pub directories: Vec<PathBuf>,
}

pub(crate) struct SourceFile {
    /// The path as messages show it.
    pub path: PathBuf,
    /// Its path inside the source, with `/` between the parts; `None` for a file that was named itself.
    pub inside: Option<Vec<u8>>,
    pub bytes: u64,
    /// Changes whenever the content does. `None` if nothing but the content can tell.
    pub stamp: Option<u64>,
    /// False for a pipe, which one reading uses up.
    pub can_reopen: bool,
    pub readers: Readers,
    /// The other half of a run-length pair, which is read with it.
    pub partner: Option<Box<SourceFile>>,
}

pub(crate) enum Content {
    Records(Box<Reader<'static>>),
    /// The name of a format that is not read. Only a file found in a directory gives this; a named one is an error.
    Foreign(&'static str),
}

/// An entry of a directory that was not indexed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The entry's path, starting with the directory's path as it was given. A directory stands for all that is in it.
    pub path: PathBuf,
    /// Why it was left out.
    pub reason: SkipReason,
}

/// Why an entry of a directory was not indexed. It prints as one word in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SkipReason {
    /// It is hidden, ignored, not chosen by the options, or no regular file.
    Ignored,
    /// It is a symbolic link, and links are not followed.
    Link,
    /// It is not text.
    Binary,
    /// It could not be read; a warning says why.
    Unreadable,
}

impl std::fmt::Display for SkipReason {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            SkipReason::Ignored => "ignored",
            SkipReason::Link => "link",
            SkipReason::Binary => "binary",
            SkipReason::Unreadable => "unreadable",
        })
    }
}
