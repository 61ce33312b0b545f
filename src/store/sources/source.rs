//! The one way from a path that a user names to files and their bytes.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{FileSystem, Flags, Inventory, Landmarks, SavedSource, Unchanged};
use crate::input::{ReadOptions, Reader};
use crate::storage::Readers;
use crate::{Diagnostic, Result};

/// Lists the files that `request` names with their stamps, and gives the source that opens them.
pub(crate) fn source_for(request: &ListRequest) -> Result<(Listed, Box<dyn Source>)> {
    match &request.flags.later.revision {
        None => Ok((FileSystem::list(request)?, Box::new(FileSystem))),
        #[cfg(feature = "git")]
        Some(revision) => super::git::list(request, revision),
        #[cfg(not(feature = "git"))]
        Some(_) => Err(crate::Error::invalid("revisions are read only with the cargo feature git")),
    }
}

/// Opens listed files. All code that decides what to do with a file goes through this.
pub(crate) trait Source: Send + Sync {
    fn open(&self, file: &SourceFile, options: &ReadOptions) -> Result<Content>;

    /// The file's bytes, before decompression.
    fn bytes(&self, file: &SourceFile) -> Result<Box<dyn Read>>;

    /// A hint that `file` will soon be opened.
    fn fetch_ahead(&self, _file: &SourceFile) {}

    /// Whether files with equal stamps have equal bytes, whatever their paths.
    fn stamps_content(&self) -> bool {
        false
    }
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
    /// The directories whose files are to be left off the list, since the collection has them as they are.
    pub unchanged: Option<&'a Unchanged>,
    /// An inventory is taken of a tree with at least this many files.
    pub inventoried_files: u64,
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
    pub inventory: Option<Inventory>,
}

impl Listed {
    pub(super) fn new(
        saved: SavedSource,
        files: Vec<SourceFile>,
        directories: Vec<PathBuf>,
    ) -> Self {
        let (skipped, blind_spots, diagnostics, inventory) = Default::default();
        let landmarks = Landmarks::of(&saved, []);
        Listed {
            saved,
            landmarks,
            files,
            skipped,
            blind_spots,
            diagnostics,
            directories,
            inventory,
        }
    }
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

impl Content {
    pub(super) fn of(opened: Result<Reader<'static>, &'static str>) -> Self {
        opened.map_or_else(Content::Foreign, |reader| Content::Records(Box::new(reader)))
    }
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
