//! Reads files into one collection.

use std::collections::{BTreeSet, HashSet};

use super::classifier::Classifier;
use super::listing::{ListedFile, Listing};
use super::update;
use crate::input::{Format, ReadOptions, Reader};
use crate::segment::Part;
use crate::store::fingerprint::FileState;
use crate::store::sources::Source;
use crate::store::write::draft_filler::{Cuts, DraftFiller};
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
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

pub(super) struct FileIndexer<'a> {
    pending: &'a mut PendingCollection,
    workspace: &'a mut Workspace,
    options: &'a AddOptions,
    report: &'a mut AddReport,
    cuts: Cuts,
    not_text: NotText,
}

impl<'a> FileIndexer<'a> {
    pub(super) fn new(
        pending: &'a mut PendingCollection,
        workspace: &'a mut Workspace,
        options: &'a AddOptions,
        report: &'a mut AddReport,
    ) -> Self {
        FileIndexer {
            pending,
            workspace,
            options,
            report,
            cuts: Cuts::default(),
            not_text: NotText::default(),
        }
    }

    pub(super) fn add_listing(mut self, listing: &Listing, total_bytes: u64) -> Result<()> {
        self.report.added.collections += 1;
        let expected = listing.files.iter().map(ListedFile::expected_bytes).sum();
        self.cuts = Cuts::for_input(expected, total_bytes, self.workspace.budget());
        if self.options.mode == Mode::Update {
            update::adopt_roots(self.pending, listing);
        } else {
            self.append_sources(listing);
        }
        let mut files: Vec<&ListedFile> = listing.files.iter().collect();
        files.sort_by_key(|file| &file.label);
        let is_new =
            |file: &&ListedFile| file.metadata.len() > 0 && !self.pending.has_label(&file.label);
        let (new, mut failures) = (Vec::from_iter(listing.files.iter().filter(is_new)), Vec::new());
        for &file in &files {
            self.workspace.advance(0)?;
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
            return self.workspace.advance(file.metadata.len()).map(Ok);
        }
        let opened = match file.is_walked {
            true => Reader::open_walked(&file.path, &options),
            false => Reader::open(&file.path, &options).map(Ok),
        };
        let leaves_binary = file.is_walked && !self.options.walk.takes_binary();
        match opened {
            Err(error) => Ok(Err(error)),
            Ok(Err(format)) => self.leave_out(file, format).map(Ok),
            Ok(Ok(reader)) if leaves_binary && reader.is_binary() => {
                self.leave_out(file, "binary").map(Ok)
            }
            Ok(Ok(reader)) => {
                self.add_input(reader, &file.label, &file.path.to_string_lossy(), Some(&state))
            }
        }
    }

    /// Whether the caller names a different molecule from the one stored for `label`.
    fn changes_molecule(&self, label: &[u8]) -> bool {
        self.options.molecule.is_some_and(|told| {
            self.pending.kinds(label).any(|kind| kind.is_sequence() && kind != told.into())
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
        self.workspace.advance(file.metadata.len())
    }

    pub(super) fn add_input(
        &mut self,
        mut reader: Reader,
        label: &[u8],
        shown: &str,
        state: Option<&FileState>,
    ) -> Result<Result<()>> {
        let (earlier, replaces) =
            (self.pending.piece_count(label), self.options.mode == Mode::Update);
        let next_number = if replaces { 1 } else { self.pending.next_number(label) };
        let has_own_numbers = matches!(reader.format(), Format::Bracket | Format::Bwt);
        let shift = if has_own_numbers { 0 } else { next_number - 1 };
        let head =
            Part { label: label.to_vec(), starts_input: true, next_number, ..Part::default() };
        let mut classifier = Classifier::new(&reader, shown, self.options.molecule);
        let mut filler = DraftFiller::begin(
            self.pending,
            self.workspace,
            self.cuts,
            classifier.usual_kind(),
            head,
        )?;

        let (mut records, mut raw_bytes, mut plain_bytes) = (0, 0, 0);
        let outcome = loop {
            let has_ended = match reader.next_record() {
                Ok(Some(record)) => {
                    let id = if let Id::Number(number) = record.id {
                        Id::Number(number.wrapping_add(shift))
                    } else {
                        record.id
                    };
                    filler.set_kind(classifier.kind_of(record.text))?;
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
        self.cuts = filler.finish(outcome.as_ref().ok().copied().flatten());
        if let Err(error) = outcome {
            self.pending.remove_pieces(label, earlier..self.pending.piece_count(label));
            return if error.kind() == ErrorKind::Cancelled { Err(error) } else { Ok(Err(error)) };
        }
        if replaces {
            self.pending.remove_pieces(label, 0..earlier);
            self.pending.sources_mut().forget(label, |source| *source == Source::Unknown);
        }
        self.pending.sources_mut().forget_stamp(label);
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
        added.input_bytes += plain_bytes;
        Ok(Ok(()))
    }
}
