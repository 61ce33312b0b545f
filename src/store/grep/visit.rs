//! Goes through the files that a search has to read.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use ignore::{DirEntry, WalkState};
use rayon::prelude::*;

use super::index::{Search, Shortcut, nearest_store};
use super::{Files, TextMatcher};
use crate::input::{NameFilter, inside_of, joined};
use crate::storage::is_file_of_store;
use crate::store::Snapshot;
use crate::store::sources::stamp_now;
use crate::values::path_bytes::path_of;
use crate::{Diagnostic, DiagnosticKind, Error, Result};

/// Starting threads costs more than reading this many files.
const FEW_FILES: usize = 4;

/// What [`Files::visit`] comes upon.
#[derive(Debug)]
#[non_exhaustive]
pub enum Found<'a> {
    /// A file that has to be read.
    #[non_exhaustive]
    File {
        /// It starts with the path that was given.
        path: &'a Path,
        /// Whether the file itself was given.
        is_named: bool,
    },
    /// Something that could not be listed, so that the answer may lack matches.
    Error(Error),
    /// A fault that leaves the answer whole, such as a store that cannot be used.
    Warning(Diagnostic),
}

/// What [`Files::visit`] has done.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Visited {
    /// Whether there is any file to search, be it one that the index has ruled out.
    pub has_files: bool,
    /// A line for each directory, on how it was searched.
    pub plans: Vec<String>,
}

type Visitor<'a> = &'a (dyn Fn(Found) -> bool + Sync);

struct Visit<'a> {
    files: &'a Files,
    matcher: Option<&'a TextMatcher>,
    visitor: Visitor<'a>,
    names: NameFilter,
    working_directory: PathBuf,
    has_files: AtomicBool,
    has_stopped: AtomicBool,
}

impl Files {
    /// Calls `visitor`, on several threads and while it returns true, with each file that `matcher` may select a line
    /// of. With no matcher, that is every file. A store is never written to, and is itself no file to search.
    pub fn visit(
        &self,
        matcher: Option<&TextMatcher>,
        visitor: &(dyn Fn(Found) -> bool + Sync),
    ) -> Result<Visited> {
        let working_directory =
            std::env::current_dir().map_err(|cause| Error::io_in(".", cause))?;
        let (names, (has_files, has_stopped)) =
            (self.name_filter(&working_directory)?, Default::default());
        let visit = Visit {
            files: self,
            matcher,
            visitor,
            names,
            working_directory,
            has_files,
            has_stopped,
        };
        let (mut snapshots, mut plans) = (HashMap::new(), Vec::new());
        if let Some(store) = &self.store {
            snapshots.insert(store.clone(), Ok(Snapshot::open(store)?));
        }
        let here = [PathBuf::from("./")];
        let paths = if self.paths.is_empty() { &here[..] } else { &self.paths };
        let paths = Vec::from_iter(paths.iter().map(|path| (path, path.is_dir())));
        for group in
            paths.chunk_by(|a, b| !a.1 && !b.1).take_while(|_| !visit.has_stopped.load(Relaxed))
        {
            match group {
                [(directory, true)] => plans.push(visit.directory(directory, &mut snapshots)),
                named => visit.each(named, |(path, _)| visit.file(path, true)),
            }
        }
        Ok(Visited { has_files: visit.has_files.into_inner(), plans })
    }
}

impl Visit<'_> {
    fn give(&self, found: Found) -> bool {
        if !self.has_stopped.load(Relaxed) && !(self.visitor)(found) {
            self.has_stopped.store(true, Relaxed);
        }
        !self.has_stopped.load(Relaxed)
    }

    fn warn(&self, error: Error) {
        self.give(Found::Warning(Diagnostic::of_error(DiagnosticKind::Unreadable, &error)));
    }

    fn file(&self, path: &Path, is_named: bool) -> bool {
        self.has_files.store(true, Relaxed);
        let path = if self.files.paths.is_empty() {
            path.strip_prefix("./").unwrap_or(path)
        } else {
            path
        };
        self.give(Found::File { path, is_named })
    }

    fn each<T: Sync>(&self, all: &[T], visit: impl Fn(&T) -> bool + Sync + Send) {
        _ = match self.files.threads == 1 || all.len() <= FEW_FILES {
            true => all.iter().all(visit),
            false => all.par_iter().all(visit),
        };
    }

    /// Visits the files under `given`, and says how.
    fn directory(
        &self,
        given: &Path,
        snapshots: &mut HashMap<PathBuf, Result<Snapshot>>,
    ) -> String {
        let resolved = given.canonicalize().unwrap_or_else(|_| given.to_owned());
        let store = self.files.store.clone().or_else(|| nearest_store(&resolved));
        let mut shortcut = Shortcut::default();
        if let (Some(store), Some(matcher)) = (&store, self.matcher) {
            let search = Search {
                files: self.files,
                names: &self.names,
                matcher,
                given,
                resolved: &resolved,
            };
            let snapshot = snapshots.entry(store.clone()).or_insert_with(|| Snapshot::open(store));
            match snapshot.clone().and_then(|it| search.shortcut(&it, store)) {
                Ok(found) => shortcut = found,
                Err(error) => self.warn(error.adding("the files are searched without the store")),
            }
        }
        let store = store.and_then(|it| it.canonicalize().ok());
        let place = |inside: &[u8]| resolved.join(path_of(inside));
        let is_store = |inside: &[u8]| {
            store.as_ref().is_some_and(|store| is_file_of_store(&place(inside), store))
        };
        if let Some(known) = &shortcut.known {
            self.each(&known.files, |it| self.file(&given.join(path_of(it)), false));
        }
        if shortcut.known.as_ref().is_none_or(|it| it.changed_count > 0) {
            self.walk(given, &shortcut, &is_store);
        }
        if shortcut.known.is_some() && !self.has_files.load(Relaxed) {
            self.has_files.store(self.has_any_file(given), Relaxed);
        }
        let how = match (&shortcut.known, &store) {
            (Some(known), _) => format!(
                "{} files from the index; {} directories walked, {}",
                known.files.len(),
                known.changed_count,
                if known.is_watched { "as the watch said" } else { "after a survey" }
            ),
            (None, Some(_)) => {
                format!("walked whole; the index rules out {} files", shortcut.stamps.len())
            }
            (None, None) => "scanned, with no store".into(),
        };
        format!("{}: {how}", given.display())
    }

    fn has_any_file(&self, given: &Path) -> bool {
        let is_filtered = self.files.goes_by_names()
            || self.files.max_depth.is_some()
            || self.files.max_filesize.is_some();
        let walk = || self.files.walker(given, &self.names, &self.working_directory).0.build();
        !is_filtered
            || walk().flatten().any(|entry| entry.file_type().is_some_and(|it| it.is_file()))
    }

    fn walk(&self, given: &Path, shortcut: &Shortcut, is_store: &(dyn Fn(&[u8]) -> bool + Sync)) {
        let (mut walker, faults) = self.files.walker(given, &self.names, &self.working_directory);
        faults.into_iter().for_each(|fault| self.warn(Error::refused(fault)));
        if let Some(known) = &shortcut.known {
            let (changed, prefix, given) =
                (Arc::clone(&known.changed), known.prefix.clone(), given.to_owned());
            walker.filter_entry(move |entry| {
                let is_directory = entry.file_type().is_some_and(|it| it.is_dir());
                changed.admits(&joined(&prefix, &inside_of(&given, entry.path())), is_directory)
            });
        }
        let take = |entry: Result<DirEntry, ignore::Error>| {
            let entry = match entry {
                Ok(entry) => entry,
                Err(fault) => return self.give(Found::Error(Error::refused(fault))),
            };
            entry.error().inspect(|&fault| self.warn(Error::refused(fault.clone())));
            if !entry.file_type().is_some_and(|it| it.is_file()) {
                return true;
            }
            let inside = inside_of(given, entry.path());
            let is_as_indexed =
                |stamp: &u64| entry.metadata().is_ok_and(|it| stamp_now(&it) == Some(*stamp));
            if shortcut.stamps.get(&inside).is_some_and(is_as_indexed) {
                self.has_files.store(true, Relaxed);
                return !self.has_stopped.load(Relaxed);
            }
            is_store(&inside) || self.file(entry.path(), false)
        };
        if self.files.threads == 1 {
            _ = walker.build().all(take);
        } else {
            walker.build_parallel().run(|| {
                Box::new(|it| if take(it) { WalkState::Continue } else { WalkState::Quit })
            });
        }
    }
}
