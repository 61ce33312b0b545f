//! Reads files into one collection.

use std::collections::{BTreeSet, HashSet};

use super::classifier::Classifier;
use super::digester::Digester;
use super::listing::{ListedFile, Listing};
use super::read_ahead::ReadAhead;
use super::update;
use crate::collection::Piece;
use crate::input::{Format, ReadOptions, Reader};
use crate::segment::{Fingerprint, Part};
use crate::store::fingerprint::FileState;
use crate::store::sources::Source;
use crate::store::write::draft_filler::{Cuts, DraftFiller};
use crate::store::write::known_files::KnownFiles;
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::store::write::transaction::Opened;
use crate::store::write::workspace::Workspace;
use crate::store::{AddOptions, Mode};
use crate::{Error, ErrorKind, Id, Result};

/// How to read a file under `options`, with no larger a record than the memory allows.
pub(super) fn read_options(options: &AddOptions, workspace: &Workspace) -> ReadOptions {
    let read = options.read.clone().within_memory(workspace.budget().max_record_bytes());
    if options.walk.takes_binary() { read.binary(true) } else { read }
}

/// The files of a directory that were left out as not being text.
#[derive(Default)]
struct NotText {
    bytes: u64,
    formats: BTreeSet<&'static str>,
}

/// About how much text one call adds.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub total_bytes: u64,
    /// What its small collections have together.
    pub small_bytes: u64,
}

/// A file that is being read, and how it was before.
#[derive(Clone, Copy)]
struct ReadFile<'a> {
    listed: &'a ListedFile,
    state: &'a FileState,
}

pub(super) struct FileIndexer<'a> {
    pending: &'a mut PendingCollection,
    workspace: &'a mut Workspace,
    known_files: &'a mut KnownFiles,
    options: &'a AddOptions,
    report: &'a mut AddReport,
    cuts: Cuts,
    not_text: NotText,
}

impl<'a> FileIndexer<'a> {
    pub(super) fn new(
        opened: Opened<'a>,
        options: &'a AddOptions,
        report: &'a mut AddReport,
    ) -> Self {
        let Opened { pending, workspace, known_files } = opened;
        let cuts = Cuts::open_ended(pending.settings(), pending.is_small(0, workspace), workspace);
        FileIndexer {
            pending,
            workspace,
            known_files,
            options,
            report,
            cuts,
            not_text: NotText::default(),
        }
    }

    pub(super) fn add_listing(
        mut self,
        listing: &Listing,
        sizes: Sizes,
        ahead: &ReadAhead,
    ) -> Result<()> {
        self.report.added.collections += 1;
        let (own, is_update) = (listing.expected_bytes(), self.options.mode == Mode::Update);
        let is_small = if is_update {
            own < self.workspace.grain().pooled_bytes
        } else {
            self.pending.is_small(own, self.workspace)
        };
        let expected = if is_small { sizes.small_bytes } else { own };
        self.cuts = Cuts::open_ended(self.pending.settings(), is_small, self.workspace).expecting(
            expected,
            sizes.total_bytes,
            self.workspace.budget(),
        );
        if self.options.mode == Mode::Update {
            update::adopt_roots(self.pending, listing);
        } else {
            self.append_sources(listing);
        }
        let files = &listing.files;
        let is_new =
            |file: &&ListedFile| file.metadata.len() > 0 && !self.pending.has_label(&file.label);
        let (new, mut failures) = (Vec::from_iter(listing.files.iter().filter(is_new)), Vec::new());
        for file in files {
            self.workspace.check_cancel()?;
            ahead.note_file_done();
            match self.add_file(file)? {
                Err(error) if file.is_walked => {
                    if self.options.mode == Mode::Update && self.pending.has_label(&file.label) {
                        self.report.warn(
                            file.path.display(),
                            "it cannot be read now, so its old text stays",
                        );
                    }
                    failures.push(error);
                }
                outcome => outcome?,
            }
        }
        // If every file of a directory fails, the options are wrong rather than the files.
        if failures.len() > 1 && failures.len() == files.len() {
            return Err(failures.swap_remove(0));
        }
        if self.options.mode == Mode::Update {
            let known = new.iter().filter_map(|file| self.pending.fingerprint(&file.label));
            let new_contents = known.map(|known| known.content).collect();
            update::drop_vanished(self.pending, listing, &new_contents, self.report);
        }
        self.report.added.unreadable += failures.len() as u64;
        self.report.added.warnings.extend(failures.iter().map(Error::to_string));
        if 2 * self.not_text.bytes > files.iter().map(|file| file.metadata.len()).sum() {
            let formats = Vec::from_iter(self.not_text.formats).join(", ");
            let remark = format!(
                "most of it is left out, as it is not text ({formats}); --binary takes the bytes"
            );
            self.report.warn(String::from_utf8_lossy(&listing.name), remark);
        }
        Ok(())
    }

    /// Adds the roots of `listing` to the collection's sources, and warns of files that the
    /// collection already has.
    fn append_sources(&mut self, listing: &Listing) {
        for file in listing.files.iter().filter(|file| self.pending.has_label(&file.label)) {
            if file.metadata.is_file()
                && self.pending.sources().may_have_read(&file.label, &file.path)
            {
                let remark = "it was added before, so any lines that it had then are now there twice; \
                              --update follows a file that grows";
                self.report.warn(file.path.display(), remark);
            }
        }
        let listed: HashSet<&Vec<u8>> = listing.files.iter().map(|file| &file.label).collect();
        self.pending.mark_unknown_sources(|label| listed.contains(label));
        let sources = self.pending.sources_mut();
        listing.roots.iter().for_each(|root| sources.insert(&root.label, root.source.clone()));
    }

    /// The inner error is the file's, and leaves its label as it was; the outer is the store's.
    fn add_file(&mut self, file: &ListedFile) -> Result<Result<()>> {
        let mut options = read_options(self.options, self.workspace);
        if file.is_forced_to_lines {
            options = options.format(Format::Lines);
        }
        let state = match FileState::of(&file.path, &file.metadata, &options) {
            Ok(state) => state,
            Err(error) => return Ok(Err(error)),
        };
        if self.options.mode == Mode::Update
            && self.pending.fingerprint(&file.label).is_some_and(|known| state.is_read_as(known))
            && !self.changes_molecule(&file.label)
            && self.pending.holds_content_of(&file.label, &state)
        {
            self.report.added.unchanged += 1;
            return self.workspace.pass_over(file.metadata.len()).map(Ok);
        }
        let leaves_binary = file.is_walked && !self.options.walk.takes_binary();
        let (shown, mut may_share) = (file.path.to_string_lossy(), true);
        loop {
            let opened = match file.is_walked {
                true => Reader::open_walked(&file.path, &options),
                false => Reader::open(&file.path, &options).map(Ok),
            };
            let reader = match opened {
                Err(error) => return Ok(Err(error)),
                Ok(Err(format)) => return self.leave_out(file, format).map(Ok),
                Ok(Ok(reader)) if leaves_binary && reader.is_binary() => {
                    return self.leave_out(file, "binary").map(Ok);
                }
                Ok(Ok(reader)) => reader,
            };
            let read = ReadFile { listed: file, state: &state };
            match self.digester_for(&reader, file) {
                Some(digester) if may_share && self.known_files.may_have(digester.hint)? => {
                    if self.share(reader, digester, &shown, read)? {
                        return Ok(Ok(()));
                    }
                    may_share = false;
                }
                digester => {
                    return self.add_input(reader, &file.label, &shown, Some(&state), digester);
                }
            }
        }
    }

    /// `None` for a file that is not shared: it is empty or no regular file, or its lines count on from
    /// earlier ones.
    fn digester_for(&self, reader: &Reader, file: &ListedFile) -> Option<Digester> {
        let is_alone = self.options.mode == Mode::Update || !self.pending.has_label(&file.label);
        (is_alone && file.metadata.is_file() && file.metadata.len() > 0)
            .then(|| Digester::new(reader, file.metadata.len()))
    }

    /// Reads a file through without storing it. If the store has its records, it gives them to the file's
    /// label and says so. A file that is broken is left for [`FileIndexer::add_input`] to report.
    fn share(
        &mut self,
        mut reader: Reader,
        mut digester: Digester,
        shown: &str,
        file: ReadFile,
    ) -> Result<bool> {
        let (mut classifier, label) =
            (Classifier::new(&reader, shown, self.options.molecule), &file.listed.label);
        loop {
            match reader.next_record() {
                Ok(Some(record)) => digester.push(classifier.kind_of(record.text), record),
                Ok(None) => break,
                Err(_) => return Ok(false),
            }
            self.workspace.check_cancel()?;
        }
        let Ok(fingerprint) = file.state.fingerprint(reader.content_hash()) else {
            return Ok(false);
        };
        let digest = digester.finish(&reader, fingerprint);
        // An update is run often, and has only the collection's own files to find in most cases.
        let is_trusting = self.options.mode == Mode::Update;
        let key = (digest, self.pending.settings());
        let Some(pieces) = self.known_files.find(key, label, is_trusting, self.workspace)? else {
            return Ok(false);
        };
        let stored_stamp = Piece::fingerprint_of(&pieces).and_then(|stored| stored.stamp);
        self.put(label, pieces);
        if let Some(stamp) = fingerprint.stamp.filter(|&stamp| Some(stamp) != stored_stamp) {
            self.pending.sources_mut().set_stamp(label, fingerprint.content, stamp);
        }
        self.report_input(&reader, &classifier, shown, digest.records);
        self.workspace.pass_over(file.listed.metadata.len()).map(|()| true)
    }

    /// Whether the caller names a different molecule from the one stored for `label`.
    fn changes_molecule(&self, label: &[u8]) -> bool {
        self.options.molecule.is_some_and(|told| {
            self.pending
                .kinds(label, self.workspace)
                .any(|kind| kind.is_sequence() && kind != told.into())
        })
    }

    /// For a walked file that is not text.
    fn leave_out(&mut self, file: &ListedFile, format: &'static str) -> Result<()> {
        self.report.added.binary += 1;
        self.not_text.bytes += file.metadata.len();
        self.not_text.formats.insert(format);
        if self.options.mode == Mode::Update && self.pending.has_label(&file.label) {
            let takes_binary =
                |source: &Source| !matches!(source, Source::Directory { takes_binary: false, .. });
            if self.pending.sources().claims(&file.label).any(|claim| takes_binary(claim.source)) {
                self.report.warn(file.path.display(), update::STALE);
            } else {
                self.pending.remove_label(&file.label);
                self.report.added.dropped += 1;
                self.report.warn(
                    file.path.display(),
                    "it has turned binary, so it is dropped; --binary takes it",
                );
            }
        }
        self.workspace.pass_over(file.metadata.len())
    }

    pub(super) fn add_input(
        &mut self,
        mut reader: Reader,
        label: &[u8],
        shown: &str,
        state: Option<&FileState>,
        mut digester: Option<Digester>,
    ) -> Result<Result<()>> {
        let replaces = self.options.mode == Mode::Update;
        let next_number = if replaces { 1 } else { self.pending.next_number(label) };
        let has_own_numbers = matches!(reader.format(), Format::Bracket | Format::Bwt);
        let shift = if has_own_numbers { 0 } else { next_number - 1 };
        let head =
            Part { label: label.to_vec(), starts_input: true, next_number, ..Part::default() };
        let mut classifier = Classifier::new(&reader, shown, self.options.molecule);
        let mut filler =
            DraftFiller::begin(self.workspace, self.cuts, classifier.usual_kind(), head)?;

        let (mut records, mut raw_bytes, mut plain_bytes) = (0, 0, 0);
        let outcome = loop {
            let has_ended = match reader.next_record() {
                Ok(Some(record)) => {
                    let id = if let Id::Number(number) = record.id {
                        Id::Number(number.wrapping_add(shift))
                    } else {
                        record.id
                    };
                    let kind = classifier.kind_of(record.text);
                    digester.iter_mut().for_each(|digester| digester.push(kind, record));
                    filler.set_kind(kind)?;
                    filler.push(id, record.text, record.layout)?;
                    false
                }
                Ok(None) => true,
                Err(error) => break Err(error),
            };
            if records == 0 {
                filler.set_origin(reader.origin());
            }
            filler.add_input_bytes(
                reader.plain_bytes() - std::mem::replace(&mut plain_bytes, reader.plain_bytes()),
            );
            filler.advance(
                reader.raw_bytes() - std::mem::replace(&mut raw_bytes, reader.raw_bytes()),
            )?;
            if has_ended {
                break state.map(|state| state.fingerprint(reader.content_hash())).transpose();
            }
            records += 1;
        };
        let with_digest = |known: Fingerprint| Fingerprint {
            digest: digester.map(|digester| digester.finish(&reader, known)),
            ..known
        };
        let pieces;
        (pieces, self.cuts) =
            filler.finish(outcome.as_ref().ok().copied().flatten().map(with_digest));
        if let Err(error) = outcome {
            return if error.kind() == ErrorKind::Cancelled { Err(error) } else { Ok(Err(error)) };
        }
        self.known_files.note(&pieces, self.pending.settings());
        self.put(label, pieces);
        self.report_input(&reader, &classifier, shown, records);
        Ok(Ok(()))
    }

    /// Gives `label` the pieces of an input: after those that it has, or in an update in their place.
    fn put(&mut self, label: &[u8], pieces: Vec<Piece>) {
        if self.options.mode == Mode::Update {
            self.pending.remove_label(label);
            self.pending.sources_mut().forget(label, |source| *source == Source::Unknown);
        }
        self.pending.sources_mut().forget_stamp(label);
        self.pending.extend(pieces);
    }

    /// `reader` has ended, after so many `records`.
    fn report_input(
        &mut self,
        reader: &Reader,
        classifier: &Classifier,
        shown: &str,
        records: u64,
    ) {
        for remark in reader.remarks().into_iter().chain(classifier.remark()) {
            self.report.notice(shown, remark);
        }
        if 2 * reader.missing_fields() > records {
            self.report.notice(shown, "most records are empty, as their field is missing or null");
        }
        let added = &mut self.report.added;
        added.missing_fields += reader.missing_fields();
        added.skipped_rows += reader.skipped_rows();
        added.files += 1;
        added.records += records;
        added.input_bytes += reader.plain_bytes();
    }
}
