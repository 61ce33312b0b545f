//! The files that go into one collection.

use std::collections::HashSet;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

use super::naming::resolve;
use crate::input::{Format, ReadOptions, Reader, walk};
use crate::path_bytes::path_of;
use crate::store::AddOptions;
use crate::store::fingerprint::{file_named, metadata};
use crate::store::sources::Source;
use crate::store::write::report::AddReport;
use crate::store::write::workspace::Workspace;
use crate::{Error, Result};

/// How much larger than a compressed file its text is taken to be, when planning segments.
const ASSUMED_EXPANSION: u64 = 4;

/// How many of a directory's largest files are opened, to see whether they are text at all.
const MOST_OPENED: usize = 32;

pub(super) struct ListedFile {
    pub path: PathBuf,
    /// The label, without the collection's name.
    pub label: Vec<u8>,
    pub metadata: Metadata,
    /// Which of the listing's roots it is, or lies under.
    pub root: usize,
    /// Found in a directory, and so skipped if it is binary or broken.
    pub is_walked: bool,
    /// Set for a sequence file in a directory of mostly other files. It is then read as lines.
    pub is_forced_to_lines: bool,
}

impl ListedFile {
    fn expected_bytes(&self) -> u64 {
        let extension = self.path.extension().unwrap_or_default().to_ascii_lowercase();
        let is_compressed =
            ["gz", "bgz", "bz2", "xz", "zst"].iter().any(|known| extension == *known);
        self.metadata.len() * if is_compressed { ASSUMED_EXPANSION } else { 1 }
    }
}

/// A path that the caller named.
pub(super) struct NamedPath {
    /// The label, without the collection's name. For a directory, the start of its files' labels.
    pub label: Vec<u8>,
    pub source: Source,
}

/// What goes into one collection.
#[derive(Default)]
pub(super) struct Listing {
    pub name: Vec<u8>,
    pub roots: Vec<NamedPath>,
    pub files: Vec<ListedFile>,
}

impl Listing {
    pub(super) fn named(name: Vec<u8>) -> Self {
        Listing { name, ..Listing::default() }
    }

    pub(super) fn expected_bytes(&self) -> u64 {
        self.files.iter().map(ListedFile::expected_bytes).sum()
    }

    /// Adds the file at `path`, or the files under it, with labels that start with `label`.
    pub(super) fn add(
        &mut self,
        path: &Path,
        label: Vec<u8>,
        options: &AddOptions,
        store: &Workspace,
        report: &mut AddReport,
    ) -> Result<()> {
        let path = file_named(path, &options.read)?;
        let (metadata, absolute, root) = (metadata(&path)?, resolve(&path)?, self.roots.len());
        let source = if metadata.is_dir() {
            self.add_directory(&path, &label, options, store, report)?;
            Source::Directory { path: absolute, takes_binary: options.walk.takes_binary() }
        } else if store.is_own_file(&path) {
            return Err(Error::invalid("a store cannot be added to itself").at(path.display()));
        } else {
            let source = if metadata.is_file() { Source::File(absolute) } else { Source::Stream };
            let label = label.clone();
            self.files.push(ListedFile {
                path,
                label,
                metadata,
                root,
                is_walked: false,
                is_forced_to_lines: false,
            });
            source
        };
        self.roots.push(NamedPath { label, source });
        Ok(())
    }

    /// The path of each file, with links resolved.
    pub(super) fn canonical_paths(&self) -> HashSet<PathBuf> {
        let roots =
            Vec::from_iter(self.roots.iter().map(|root| root.source.path()?.canonicalize().ok()));
        let path = |file: &ListedFile| {
            let (root, start) = (roots[file.root].clone()?, self.roots[file.root].label.len() + 1);
            Some(if file.is_walked { root.join(path_of(&file.label[start..])) } else { root })
        };
        self.files.iter().filter_map(path).collect()
    }

    fn add_directory(
        &mut self,
        path: &Path,
        label: &[u8],
        options: &AddOptions,
        store: &Workspace,
        report: &mut AddReport,
    ) -> Result<()> {
        let mut found = walk(path, &[&self.name[..], label].concat(), &options.walk)?;
        let count = found.files.len();
        // The `.s` of a run-length pair stands for both halves.
        let is_second_half = |path: &Path| {
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("b"))
                && options.read.format_for(path) == Format::Bwt
        };
        found.files.retain(|file| !store.is_own_file(&file.path) && !is_second_half(&file.path));
        report.added.ignored += found.skipped + (count - found.files.len()) as u64;
        report.added.unreadable += found.warnings.len() as u64;
        report.added.warnings.append(&mut found.warnings);
        if found.files.is_empty() && found.skipped > 0 {
            report.warn(
                path.display(),
                "all that it holds is hidden, ignored or not chosen by a glob",
            );
        }

        let first = self.files.len();
        self.files.extend(found.files.into_iter().map(|file| ListedFile {
            label: [label, b"/", &file.relative].concat(),
            path: file.path,
            metadata: file.metadata,
            root: self.roots.len(),
            is_walked: true,
            is_forced_to_lines: false,
        }));
        let is_sequence = |file: &&mut ListedFile| {
            options.read.explicit_format().is_none()
                && Format::from_path(&file.path).is_sequence()
                && options.read.format_for(&file.path).is_sequence()
        };
        let (sequences, others): (Vec<_>, Vec<_>) =
            self.files[first..].iter_mut().partition(is_sequence);
        if !sequences.is_empty() && !are_most(&sequences, others) {
            report.added.notices.push(format!(
                "{} mixes sequence files with more of others, so the {} sequence file(s) are read as \
                 lines; choose them with -g, or name them",
                path.display(),
                sequences.len(),
            ));
            sequences.into_iter().for_each(|file| file.is_forced_to_lines = true);
        }
        Ok(())
    }
}

/// Whether `sequences` make up most of a directory, by number or by size. Binary files do not
/// count, and nor do those that are named after a sequence file, as its index is.
fn are_most(sequences: &[&mut ListedFile], mut others: Vec<&mut ListedFile>) -> bool {
    let paths: HashSet<&Path> = sequences.iter().map(|file| file.path.as_path()).collect();
    others.retain(|file| !paths.contains(file.path.with_extension("").as_path()));
    others.sort_by_key(|file| std::cmp::Reverse(file.expected_bytes()));
    let is_binary = |path: &Path| match Reader::open_walked(path, &ReadOptions::default()) {
        Ok(Ok(reader)) => reader.is_binary(),
        _ => true,
    };
    let texts =
        others.iter().enumerate().filter(|(at, file)| *at >= MOST_OPENED || !is_binary(&file.path));
    let texts: Vec<u64> = texts.map(|(_, file)| file.expected_bytes()).collect();
    sequences.len() > texts.len()
        || sequences.iter().map(|file| file.expected_bytes()).sum::<u64>() > texts.iter().sum()
}
