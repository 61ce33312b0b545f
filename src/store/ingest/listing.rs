//! The files that go into one collection.

use std::collections::HashSet;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::naming::resolve;
use crate::DiagnosticKind::{LeftOut, Reading, Unreadable};
use crate::diagnostics::{Diagnostic, Setting, message};
use crate::input::COMPRESSION_EXTENSIONS;
use crate::input::{Format, ReadOptions, Reader, walk};
use crate::path_bytes::path_of;
use crate::storage::is_file_of_store;
use crate::store::fingerprint::{file_named, metadata, stamp};
use crate::store::flags::Flags;
use crate::store::sources::Source;
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::{Error, Result};

/// How much larger than a compressed file its text is taken to be, when planning segments.
const ASSUMED_EXPANSION: u64 = 4;

/// Of a table from this size on, a sample is read: a share of it, up to a limit.
const SMALLEST_SAMPLED: u64 = 2 << 20;
const SAMPLED_SHARE: u64 = 16;
const LARGEST_SAMPLE: u64 = 2 << 20;

/// How many of a directory's largest files are opened, to see whether they are text at all.
const MOST_OPENED: usize = 32;

pub(super) struct ListedFile {
    pub path: PathBuf,
    /// The label, without the collection's name.
    pub label: Vec<u8>,
    pub metadata: Box<Metadata>,
    pub flags: Arc<Flags>,
    /// Which of the listing's roots it is, or lies under.
    pub root: usize,
    /// Found in a directory, and so skipped if it is binary or broken.
    pub is_walked: bool,
    /// Set for a sequence file in a directory of mostly other files. It is then read as lines.
    pub is_forced_to_lines: bool,
}

impl ListedFile {
    pub(super) fn read_options(&self) -> ReadOptions {
        if self.is_forced_to_lines {
            self.flags.read().format(Format::Lines)
        } else {
            self.flags.read()
        }
    }

    /// Opens it. The inner error is the format of a walked file that is left out, as it is not text.
    pub(super) fn open(
        &self,
        options: &ReadOptions,
    ) -> Result<Result<Reader<'static>, &'static str>> {
        if !self.is_walked {
            return Reader::open(&self.path, options).map(Ok);
        }
        let is_taken = |reader: &Reader| self.flags.walk.binary || !reader.is_binary();
        Ok(Reader::open_walked(&self.path, options)?
            .and_then(|it| if is_taken(&it) { Ok(it) } else { Err("binary") }))
    }

    /// The bytes that its first records give for each of its own. A fault is left for the real reading.
    fn sample(&self, max_record_bytes: usize) -> Option<f64> {
        let options =
            self.read_options().max_record_bytes(max_record_bytes.min(8 * LARGEST_SAMPLE as usize));
        let mut reader = self.open(&options).ok()?.ok()?;
        let (wanted, mut bytes, mut taken) =
            ((self.metadata.len() / SAMPLED_SHARE).min(LARGEST_SAMPLE), 0, 0);
        // The file is taken in blocks, and one is used up when the next is begun.
        while let Some(record) = reader.next_record().ok()? {
            let weight = record.text.len()
                + 1
                + if record.repeats_payload { 0 } else { record.payload.len() / 2 };
            if (reader.raw_bytes() > taken && taken >= wanted) || bytes > 8 * LARGEST_SAMPLE {
                break;
            }
            (bytes, taken) = (bytes + weight as u64, reader.raw_bytes());
        }
        (taken > 0).then(|| bytes as f64 / taken as f64)
    }

    fn expected_bytes(&self) -> u64 {
        let extension = self.path.extension().unwrap_or_default();
        let is_compressed =
            COMPRESSION_EXTENSIONS.iter().chain(&["parquet"]).any(|it| extension == *it);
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
    /// Where a change could add a file to the listing, or change one.
    pub directories: Vec<PathBuf>,
    /// Whether to count the entries that are left out, which takes time.
    pub counts_skipped: bool,
    /// The bytes of records for each byte of its files, if a sample has shown that.
    pub sampled_yield: Option<f64>,
}

impl Listing {
    pub(super) fn named(name: Vec<u8>) -> Self {
        Listing { name, counts_skipped: true, ..Listing::default() }
    }

    pub(super) fn expected_bytes(&self) -> u64 {
        match self.sampled_yield {
            Some(share) => {
                (share * self.files.iter().map(|it| it.metadata.len()).sum::<u64>() as f64) as u64
            }
            None => self.files.iter().map(ListedFile::expected_bytes).sum(),
        }
    }

    /// Fields may be any share of their files. A guess that is too high gives fewer segments than threads.
    pub(super) fn sample_fields(&mut self, max_record_bytes: usize) {
        let largest = self.files.iter().max_by_key(|file| file.metadata.len());
        let is_table = |file: &&ListedFile| {
            file.metadata.is_file()
                && file.metadata.len() >= SMALLEST_SAMPLED
                && file.flags.read().has_fields()
        };
        self.sampled_yield =
            largest.filter(is_table).and_then(|file| file.sample(max_record_bytes));
    }

    /// Adds the file at `path`, or the files under it, with labels that start with `label`.
    pub(super) fn add(
        &mut self,
        path: &Path,
        label: Vec<u8>,
        flags: &Arc<Flags>,
        store: &Path,
        report: &mut AddReport,
    ) -> Result<()> {
        let path = file_named(path, &flags.read())?;
        let (metadata, absolute, root) = (metadata(&path)?, resolve(&path)?, self.roots.len());
        let source = if metadata.is_dir() {
            self.add_directory(&path, &label, flags, store, report)?;
            Source::Directory {
                path: absolute,
                flags: Arc::clone(flags),
                device: device(&metadata),
            }
        } else if is_file_of_store(&path, store) {
            return Err(Error::invalid("a store cannot be added to itself").in_file(&path));
        } else {
            let places = [
                Some(absolute.clone()),
                absolute.is_symlink().then(|| absolute.canonicalize().ok()).flatten(),
            ];
            self.directories
                .extend(places.iter().flatten().filter_map(|it| Some(it.parent()?.to_owned())));
            let flags = Arc::clone(flags);
            // These name another file in each process.
            let is_descriptor = ["/dev/stdin", "/dev/fd", "/proc/self/fd"]
                .iter()
                .any(|it| absolute.starts_with(it));
            let source = match metadata.is_file() && !is_descriptor {
                true => Source::File { path: absolute, flags: Arc::clone(&flags) },
                false => Source::Stream,
            };
            let label = label.clone();
            self.files.push(ListedFile {
                path,
                label,
                metadata: Box::new(metadata),
                flags,
                root,
                is_walked: false,
                is_forced_to_lines: false,
            });
            source
        };
        self.roots.push(NamedPath { label, source });
        Ok(())
    }

    /// For each file, `None` if its stamp shows that `pending` has it as it is, and otherwise the file.
    pub(super) fn to_read(&self, pending: Option<&PendingCollection>) -> Vec<Option<&ListedFile>> {
        let Some(pending) = pending else { return self.files.iter().map(Some).collect() };
        // Both are in the order of their labels.
        let (mut known, mut signature) = (pending.fingerprints().peekable(), None);
        let is_current = |file: &ListedFile| {
            while known.next_if(|(label, _)| **label < file.label).is_some() {}
            let way = (Arc::as_ptr(&file.flags), file.is_forced_to_lines);
            signature.take_if(|(last, _)| *last != way);
            let (_, options) =
                *signature.get_or_insert_with(|| (way, file.read_options().signature()));
            known.peek().is_some_and(|(label, known)| {
                **label == file.label
                    && known.options == options
                    && known.stamp.is_some()
                    && known.stamp == stamp(&file.metadata)
            }) && file.flags.molecule().is_none()
                && Format::from_path(&file.path) != Format::Bwt
        };
        self.files
            .iter()
            .zip(self.files.iter().map(is_current))
            .map(|(file, is_current)| (!is_current).then_some(file))
            .collect()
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
        flags: &Arc<Flags>,
        store: &Path,
        report: &mut AddReport,
    ) -> Result<()> {
        let mut found =
            walk(path, &[&self.name[..], label].concat(), &flags.walk, self.counts_skipped)?;
        let (count, read) = (found.files.len(), flags.read());
        self.directories.extend(found.directories.into_iter().chain([path.to_owned()]));
        self.directories.extend(
            resolve(path)?.ancestors().map(|it| it.join(".git/info")).find(|it| it.is_dir()),
        );
        // The `.s` of a run-length pair stands for both halves.
        let is_second_half =
            |path: &Path| has_suffix(path, ".b") && read.format_for(path) == Format::Bwt;
        found
            .files
            .retain(|file| !is_file_of_store(&file.path, store) && !is_second_half(&file.path));
        report.added.ignored += found.skipped + (count - found.files.len()) as u64;
        report.added.unreadable += found.warnings.len() as u64;
        found.warnings.into_iter().for_each(|it| report.push(Diagnostic::new(Unreadable, it)));
        if found.files.is_empty() && found.skipped > 0 {
            report.remark(
                LeftOut,
                path.display(),
                "all that it holds is hidden, ignored or not chosen by a glob",
            );
        }

        let first = self.files.len();
        self.files.extend(found.files.into_iter().map(|file| ListedFile {
            label: [label, b"/", &file.relative].concat(),
            path: file.path,
            metadata: file.metadata,
            flags: Arc::clone(flags),
            root: self.roots.len(),
            is_walked: true,
            is_forced_to_lines: false,
        }));
        let is_sequence = |file: &&mut ListedFile| {
            read.explicit_format().is_none()
                && Format::from_path(&file.path).is_sequence()
                && read.format_for(&file.path).is_sequence()
        };
        let (sequences, others): (Vec<_>, Vec<_>) =
            self.files[first..].iter_mut().partition(is_sequence);
        if !sequences.is_empty() && !are_most(&sequences, others) {
            let count = sequences.len();
            let remark = message!(
                "it mixes sequence files with more of others, so the {count} sequence file(s) are read as \
                 lines; choose them with ",
                Setting::Glob,
                ", or name them"
            );
            report.remark(Reading, path.display(), remark);
            sequences.into_iter().for_each(|file| file.is_forced_to_lines = true);
        }
        Ok(())
    }
}

/// Whatever its case.
#[inline]
fn has_suffix(path: &Path, suffix: &str) -> bool {
    let path = path.as_os_str().as_encoded_bytes();
    path[path.len().saturating_sub(suffix.len())..].eq_ignore_ascii_case(suffix.as_bytes())
}

pub(super) fn device(metadata: &Metadata) -> u64 {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::dev(metadata);
    #[cfg(not(unix))]
    return u64::from(metadata.is_dir());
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
