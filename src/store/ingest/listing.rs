//! The files that go into one collection.

use std::collections::HashSet;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::inventories::TreeState;
use super::mixed_sequences::settle_sequences;
use crate::DiagnosticKind::LeftOut;
use crate::diagnostics::{Setting, message};
use crate::input::archive::{Surroundings, Windows};
use crate::input::{COMPRESSION_EXTENSIONS, Format, ReadOptions, Reader};
use crate::store::sources::{
    Archives, Content, FileState, Flags, Landmarks, ListRequest, SavedSource, SkipReason, Skipped,
    Source, SourceFile, source_for,
};
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::values::path_bytes::path_of;
use crate::{Cancel, Error, ErrorKind, Result};

/// How much larger than a compressed file its text is taken to be, when planning segments.
const ASSUMED_EXPANSION: u64 = 4;

/// A table of at least this size is sampled to estimate its text. The sample is the file's size divided by
/// `SAMPLED_SHARE`, and at most `LARGEST_SAMPLE` bytes.
const SMALLEST_SAMPLED: u64 = 2 << 20;
const SAMPLED_SHARE: u64 = 16;
const LARGEST_SAMPLE: u64 = 2 << 20;

/// One source of a listing, or one archive in it.
#[derive(Clone)]
pub(super) struct Root {
    /// The label, without the collection's name. For a directory, the start of its files' labels.
    pub label: Vec<u8>,
    pub saved: SavedSource,
    pub landmarks: Landmarks,
    pub flags: Arc<Flags>,
    pub source: Arc<dyn Source>,
    /// The read options of the source's files: first the usual ones, then those for files that are forced to lines.
    options: [ReadOptions; 2],
}

pub(super) struct ListedFile {
    file: SourceFile,
    /// The label, without the collection's name.
    pub label: Vec<u8>,
    pub root: Arc<Root>,
    /// Set for a sequence file in a directory of mostly other files.
    pub is_forced_to_lines: bool,
}

impl Deref for ListedFile {
    type Target = SourceFile;

    fn deref(&self) -> &SourceFile {
        &self.file
    }
}

impl ListedFile {
    /// Whether the file was found in a directory, and so is skipped if it is binary or broken.
    pub(super) fn is_walked(&self) -> bool {
        self.inside.is_some()
    }

    pub(super) fn options(&self) -> &ReadOptions {
        &self.root.options[usize::from(self.is_forced_to_lines)]
    }

    pub(super) fn state(&self) -> FileState<'_> {
        FileState::new(&*self.root.source, &self.file, self.options())
    }

    pub(super) fn open(&self) -> Result<Content> {
        self.root.source.open(&self.file, self.options())
    }

    /// Opens a file that is known to be read, binary or not.
    pub(super) fn open_records(&self) -> Result<Box<Reader<'static>>> {
        match self.open()? {
            Content::Records(reader) => Ok(reader),
            Content::Foreign(format) => {
                let fault = format!("its format is now {format}, which is not read");
                Err(Error::new(ErrorKind::BadInput, fault).in_file(&self.path))
            }
        }
    }

    /// Whether to index the file: it was named, binary files are wanted, or the first bytes in `reader` look like text.
    pub(super) fn is_taken(&self, reader: &Reader) -> bool {
        !self.is_walked() || self.root.flags.walk.binary || !reader.is_binary()
    }

    /// Estimates the bytes of records for each byte of the file, from its first records. Returns `None` on an error,
    /// which the real reading will report.
    fn sample(&self) -> Option<f64> {
        let mut reader = self.open_records().ok()?;
        let (wanted, mut bytes, mut taken) =
            ((self.bytes / SAMPLED_SHARE).min(LARGEST_SAMPLE), 0, 0);
        // The reader takes the file in blocks, so stop where it begins a new one: only then is `taken` all used.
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

    pub(super) fn expected_bytes(&self) -> u64 {
        let extension = self.path.extension().unwrap_or_default();
        let is_compressed =
            COMPRESSION_EXTENSIONS.iter().chain(&["parquet"]).any(|it| extension == *it);
        self.bytes * if is_compressed { ASSUMED_EXPANSION } else { 1 }
    }
}

/// The circumstances of the add or update that a listing is made for.
#[derive(Clone, Copy)]
pub(crate) struct ListingContext<'a> {
    /// The store's own file.
    pub store: &'a Path,
    pub max_record_bytes: usize,
    /// Ends the wait for a pipe's input.
    pub cancel: &'a Cancel,
    pub windows: &'a Arc<Windows>,
    /// Whether the files are compared with a collection that exists. They may then be logs that are being
    /// written, and one bad row must not keep all later ones out.
    pub is_update: bool,
    /// An inventory is taken of a tree with at least this many files.
    pub inventoried_files: u64,
    /// Whether a running watch may be asked what has changed, in place of the disk.
    pub asks_watch: bool,
}

/// What goes into one collection.
#[derive(Default)]
pub(super) struct Listing {
    pub name: Vec<u8>,
    pub roots: Vec<Arc<Root>>,
    /// In the order of their labels. One label may have several, to be joined.
    pub files: Vec<ListedFile>,
    /// Whether the listing covers all the sources that the collection remembers, rather than paths the caller named.
    pub has_all_sources: bool,
    /// The paths that could not be read, so that nothing is known of the files under them.
    pub blind_spots: Vec<PathBuf>,
    /// The directories to watch: a change in one could add a file to the listing, or change one.
    pub directories: Vec<PathBuf>,
    pub tree: TreeState,
    /// The archives whose members are listed in their place.
    archives: Vec<PathBuf>,
    /// The bytes of records for each byte of its files, if a sample has shown that.
    sampled_yield: Option<f64>,
    /// The path of each file, with links resolved.
    resolved_paths: OnceLock<HashSet<PathBuf>>,
}

impl Listing {
    pub(super) fn new(name: Vec<u8>, has_all_sources: bool) -> Self {
        Listing { name, has_all_sources, ..Listing::default() }
    }

    /// Adds the file at `path`, or the files under it, with labels that start with `label`. `earlier` is what the
    /// collection remembers of it.
    pub(super) fn add(
        &mut self,
        (path, flags): (&Path, &Arc<Flags>),
        (label, earlier): (&[u8], Option<&SavedSource>),
        occasion: ListingContext,
        report: &mut AddReport,
    ) -> Result<()> {
        let request = ListRequest {
            path,
            flags,
            label: &[&self.name[..], label].concat(),
            store: occasion.store,
            is_thorough: !self.has_all_sources,
            unchanged: self.tree.unchanged.as_ref(),
            inventoried_files: occasion.inventoried_files,
        };
        let (mut listed, source) = source_for(&request)?;
        let mut options = flags.read().within_memory(occasion.max_record_bytes);
        let (cancel, windows) = (occasion.cancel.clone(), Arc::clone(occasion.windows));
        let mut archives =
            Archives::new(flags, Surroundings { options: options.clone(), cancel, windows });
        let members = archives.open_in(&mut listed, &*source, earlier)?;
        let count = listed.files.len() + members.iter().map(|(_, it)| it.len()).sum::<usize>();
        if self.tree.unchanged.is_none() {
            warn_of_skipped(path, count, &listed.skipped, report);
        }
        listed.skipped.into_iter().for_each(|skipped| report.skip(skipped));
        listed.diagnostics.into_iter().for_each(|diagnostic| report.push(diagnostic));
        self.blind_spots.extend(listed.blind_spots);
        self.directories.extend(listed.directories);
        self.archives.extend(archives.opened);
        self.tree.inventory = listed.inventory;

        options.may_be_unfinished = occasion.is_update;
        options.keeps_bad_rows = occasion.is_update;
        options.allows_truncated_input = listed.saved.has_members();
        options.kept_may_be_absent = true;
        options.pipe_cancel =
            listed.files.iter().any(|it| !it.can_reopen).then(|| occasion.cancel.clone());
        let root = Arc::new(Root {
            label: label.to_vec(),
            saved: listed.saved,
            landmarks: listed.landmarks,
            flags: Arc::clone(flags),
            source: source.into(),
            options: [options.clone(), options.format(Format::Lines)],
        });
        let (first, has_members) = (self.files.len(), !members.is_empty());
        let of_archive = |(source, files)| (Arc::new(Root { source, ..Root::clone(&root) }), files);
        for (root, files) in
            members.into_iter().map(of_archive).chain([(Arc::clone(&root), listed.files)])
        {
            self.files.extend(files.into_iter().map(|file| ListedFile {
                label: file.inside.as_ref().map_or(label.to_vec(), |it| [label, b"/", it].concat()),
                file,
                root: Arc::clone(&root),
                is_forced_to_lines: false,
            }));
        }
        if has_members {
            self.files[first..].sort_by(|a, b| a.label.cmp(&b.label));
        }
        if root.saved.has_members() {
            settle_sequences(path, &mut self.files[first..], report);
        }
        self.roots.push(root);
        Ok(())
    }

    /// Sorts the files by label, once all sources are added. A file that is listed twice for one label with the same
    /// read options is kept once, usually with the later flags.
    pub(super) fn sort(&mut self) {
        if self.roots.len() < 2 {
            return;
        }
        self.files.sort_by(|a, b| a.label.cmp(&b.label));
        let mut kept: Vec<ListedFile> = Vec::with_capacity(self.files.len());
        for file in self.files.drain(..) {
            let same_label =
                kept.iter_mut().rev().take_while(|earlier| earlier.label == file.label);
            let is_repeat = |earlier: &&mut ListedFile| {
                crate::store::sources::is_same_path(&earlier.path, &file.path)
                    && earlier.root.options[0].signature() == file.root.options[0].signature()
            };
            match { same_label }.find(is_repeat) {
                // A file that is named, or taken though binary, is taken whatever a walk would say.
                Some(earlier)
                    if !earlier.is_walked()
                        || (earlier.root.flags.walk.binary && file.is_walked()) => {}
                Some(earlier) => *earlier = file,
                None => kept.push(file),
            }
        }
        self.files = kept;
    }

    /// The files of each label.
    pub(super) fn labels(&self) -> impl Iterator<Item = &[ListedFile]> {
        self.files.chunk_by(|a, b| a.label == b.label)
    }

    pub(super) fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.bytes).sum::<u64>() + self.tree.spared().1
    }

    /// About how much text the files will give.
    pub(super) fn expected_bytes(&self) -> u64 {
        match self.sampled_yield {
            Some(share) => (share * self.bytes() as f64) as u64,
            None => {
                self.files.iter().map(ListedFile::expected_bytes).sum::<u64>()
                    + self.tree.spared().1
            }
        }
    }

    /// Samples the largest file if it is a large table, since the chosen fields may be any share of it. An estimate
    /// that is too high would give fewer segments than threads.
    pub(super) fn sample_fields(&mut self) {
        let largest = self.files.iter().max_by_key(|file| file.bytes);
        let is_table = |file: &&ListedFile| {
            file.can_reopen && file.bytes >= SMALLEST_SAMPLED && file.options().has_fields()
        };
        self.sampled_yield = largest.filter(is_table).and_then(ListedFile::sample);
    }

    /// For each file, `None` if its stamp shows that `pending` has it as it is, and otherwise the file.
    pub(super) fn to_read(&self, pending: Option<&PendingCollection>) -> Vec<Option<&ListedFile>> {
        let Some(pending) = pending else { return self.files.iter().map(Some).collect() };
        // The listed files and the stored fingerprints are both sorted by label, so one pass matches them.
        let (mut known, mut signature) = (pending.fingerprints().peekable(), None);
        let mut is_current = |file: &ListedFile| {
            while known.next_if(|(label, _)| **label < file.label).is_some() {}
            let address = std::ptr::from_ref(file.options());
            signature.take_if(|(last, _)| *last != address);
            let (_, options) =
                *signature.get_or_insert_with(|| (address, file.options().signature()));
            // Only a table's options depend on its path.
            let options = if file.options().has_fields() {
                file.options().signature_at(&file.path)
            } else {
                options
            };
            known.peek().is_some_and(|(label, known)| {
                **label == file.label
                    && known.options == options
                    && known.stamp.is_some()
                    && known.stamp == file.stamp
            })
        };
        self.files.iter().map(|file| (!is_current(file)).then_some(file)).collect()
    }

    pub(super) fn blind_spot_over(&self, path: &Path) -> Option<&Path> {
        self.blind_spots.iter().map(PathBuf::as_path).find(|spot| path.starts_with(spot))
    }

    /// Whether the listing has the file at `path`, under any label.
    pub(super) fn has_file(&self, path: &Path) -> bool {
        let resolved = self.resolved_paths.get_or_init(|| {
            let mut paths =
                HashSet::from_iter(self.archives.iter().filter_map(|it| it.canonicalize().ok()));
            for files in self.files.chunk_by(|a, b| Arc::ptr_eq(&a.root, &b.root)) {
                let root = files[0].root.saved.path().and_then(|it| it.canonicalize().ok());
                let Some(root) = root else { continue };
                let below = |inside: &Vec<u8>| root.join(path_of(inside));
                paths.extend(files.iter().map(|it| it.inside.as_ref().map_or(root.clone(), below)));
            }
            paths
        });
        path.canonicalize().is_ok_and(|path| resolved.contains(&path))
    }
}

/// Warns if a `directory` gives few of the `files` that its user may expect.
fn warn_of_skipped(directory: &Path, files: usize, skipped: &[Skipped], report: &mut AddReport) {
    let count = |reason| skipped.iter().filter(|it| it.reason == reason).count();
    let remark = if count(SkipReason::Link) > files && directory.is_dir() {
        message!(
            "most of what it holds is symbolic links, which ",
            Setting::FollowLinks,
            " follows"
        )
    } else if files == 0 && count(SkipReason::Ignored) > 0 {
        "all that it holds is hidden, ignored or not chosen by a glob".into()
    } else {
        return;
    };
    report.remark(LeftOut, directory.display(), remark);
}
