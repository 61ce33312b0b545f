//! Applies the decisions about one collection's labels.

mod renames;

use std::cell::LazyCell;
use std::collections::HashSet;

use super::decision::{Decision, Judge, joint_stamp};
use super::evidence::{self, Evidence, NoOtherSource};
use super::input::Input;
use super::listing::{ListedFile, Listing};
use super::read_ahead::ReadAhead;
use super::reuse::{Earlier, Reuse, Search};
use super::successors::record_count;
use crate::DiagnosticKind::{Exposed, LeftOut, Stale};
use crate::collection::Piece;
use crate::diagnostics::{Setting, message};
use crate::input::Reader;
use crate::segment::{Fingerprint, Part};
use crate::store::sources::{NewStamp, RemovalFinder, SavedSource, SkipReason, Skipped};
use crate::store::write::building::draft_filler::{Cuts, DraftFiller};
use crate::store::write::building::workspace::Workspace;
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::store::write::sharing::known_files::KnownFiles;
use crate::store::write::transaction::Opened;
use crate::{Error, ErrorKind, Result};

pub(super) enum Fault {
    /// The input could not be read. Its label is left as it was.
    Input(Error),
    Store(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault::Store(error)
    }
}

impl Fault {
    fn into_error(self) -> Error {
        let (Fault::Input(error) | Fault::Store(error)) = self;
        error
    }
}

/// About how much text one call adds.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    total_bytes: u64,
    /// The share of `total_bytes` that goes to collections small enough to be pooled.
    small_bytes: u64,
}

impl Sizes {
    pub(super) fn of<'l>(
        listings: impl Iterator<Item = &'l Listing>,
        workspace: &Workspace,
    ) -> Self {
        let each = Vec::from_iter(listings.map(Listing::expected_bytes));
        let small = each.iter().filter(|&&bytes| bytes < workspace.tuning().pooled_bytes);
        Sizes { total_bytes: each.iter().sum(), small_bytes: small.sum() }
    }
}

/// The files of a listing that did not give all their records.
#[derive(Default)]
pub(super) struct Missed<'l> {
    pub unreadable: Vec<(&'l ListedFile, Error)>,
    /// The files that are not text, each with the name of its format.
    pub not_text: Vec<(&'l ListedFile, &'static str)>,
    /// The files that gave some records and then failed.
    broken_off: Vec<&'l ListedFile>,
    /// The files that were decoded on a guess, which binary junk may have misled.
    guessed: Vec<&'l ListedFile>,
}

pub(super) struct Indexer<'a> {
    pending: &'a mut PendingCollection,
    workspace: &'a mut Workspace,
    known_files: &'a mut KnownFiles,
    report: &'a mut AddReport,
    cuts: Cuts,
    is_update: bool,
    earlier: Earlier,
    /// The pieces of each label that this indexer has dropped or replaced, kept in case its file was only renamed.
    dropped: Vec<Vec<Piece>>,
    /// The labels to which this update has given records that the store had already.
    reused: Vec<Vec<u8>>,
}

impl<'a> Indexer<'a> {
    pub(super) fn new(opened: Opened<'a>, report: &'a mut AddReport) -> Self {
        let Opened { pending, workspace, known_files } = opened;
        let (cuts, earlier) = (pending.cuts(workspace), Earlier::default());
        Indexer {
            pending,
            workspace,
            known_files,
            report,
            cuts,
            is_update: false,
            earlier,
            dropped: Vec::new(),
            reused: Vec::new(),
        }
    }

    /// Puts the records of `input` after those of the collection's own label.
    pub(super) fn add_stream(mut self, mut input: Input) -> Result<()> {
        let pieces = self
            .store(&mut input, None, self.pending.next_number(&[]), true)
            .map_err(Fault::into_error)?;
        self.put(&[], pieces, None);
        input.report(self.report);
        Ok(())
    }

    /// Puts the records of each file after those that its label has.
    pub(super) fn add<'l>(
        mut self,
        listing: &'l Listing,
        sizes: Sizes,
        ahead: &ReadAhead,
    ) -> Result<Missed<'l>> {
        let is_small = self.pending.is_small(listing.expected_bytes(), self.workspace);
        self.expect(listing, sizes, is_small);
        let mut missed = Missed::default();
        for file in &listing.files {
            ahead.note_files_done(1);
            let files = std::slice::from_ref(file);
            if self.pending.has_label(&file.label) || !self.share_blob(listing, files)? {
                self.apply(files, Decision::of_new(file), &mut missed)?;
            }
        }
        Ok(missed)
    }

    /// Brings the collection in line with `listing`. `to_read` has those of its files that may have changed.
    pub(super) fn update<'l>(
        mut self,
        (listing, to_read): (&'l Listing, &[Option<&ListedFile>]),
        sizes: Sizes,
        ahead: &ReadAhead,
    ) -> Result<Missed<'l>> {
        self.expect(
            listing,
            sizes,
            listing.expected_bytes() < self.workspace.tuning().pooled_bytes,
        );
        (self.is_update, self.earlier) = (true, Earlier::of(self.pending, listing, to_read));
        let (mut missed, mut new_labels, mut to_read) = (Missed::default(), Vec::new(), to_read);
        for files in listing.labels() {
            ahead.note_files_done(files.len());
            let (is_current, may_keep) =
                (to_read.split_off(..files.len()), !self.changes_molecule(&files[0]));
            let decision = match is_current {
                Some([None]) if may_keep => Decision::Keep(None),
                _ => {
                    new_labels
                        .extend(Some(&files[0]).filter(|it| !self.pending.has_label(&it.label)));
                    if self.share_blob(listing, files)? {
                        continue;
                    }
                    self.judging(listing, |judge| judge.decide_files(files, may_keep))?
                }
            };
            self.apply(files, decision, &mut missed)?;
        }
        self.settle_unlisted(listing, &new_labels);
        self.follow_renames(listing, &mut missed)?;
        Ok(missed)
    }

    fn expect(&mut self, listing: &Listing, sizes: Sizes, is_small: bool) {
        self.report.added.collections += 1;
        let expected = if is_small { sizes.small_bytes } else { listing.expected_bytes() };
        let cuts = Cuts::open_ended(self.pending.settings(), is_small, self.workspace);
        self.cuts = cuts.expecting(expected, sizes.total_bytes, self.workspace.budget());
    }

    fn judging<T>(&self, listing: &Listing, ask: impl FnOnce(&Judge) -> T) -> T {
        let segment_of = |piece: &Piece| self.workspace.built_segment(piece);
        ask(&Judge { pending: self.pending, listing, segment_of: &segment_of })
    }

    /// Whether `file` is now to be read as another molecule than its stored records are.
    fn changes_molecule(&self, file: &ListedFile) -> bool {
        file.root.flags.molecule().is_some_and(|told| {
            let mut kinds = self.pending.kinds(&file.label, self.workspace);
            kinds.any(|kind| kind.is_sequence() && kind != told.into())
        })
    }

    /// Gives the label of `files` the records that the store has of its blob, if it is a file of a revision, and
    /// returns whether it did.
    fn share_blob(&mut self, listing: &Listing, files: &[ListedFile]) -> Result<bool> {
        let [file] = files else { return Ok(false) };
        let (label, has_removals) =
            (&file.label, !self.pending.sources().removals(&file.label).is_empty());
        let Some(stamp) = file.stamp.filter(|_| file.root.source.stamps_content() && !has_removals)
        else {
            return Ok(false);
        };
        let key = (stamp, file.options().signature_at(&file.path), self.pending.settings());
        let Some(pieces) =
            self.known_files.find_blob(key, label, self.is_update, self.workspace)?
        else {
            return Ok(false);
        };
        if self.pending.has_label(label) {
            let Ok(alone) = evidence::of_other_sources(self.pending, listing, label, files) else {
                return Ok(false);
            };
            self.release(label, evidence::of_other_start(alone));
        }
        self.keep_private(file)?;
        let added = &mut self.report.added;
        (added.files, added.input_bytes) = (added.files + 1, added.input_bytes + file.bytes);
        added.records += record_count(&pieces) as u64;
        let known = Piece::fingerprint_of(&pieces).filter(|it| it.stamp != Some(stamp));
        self.put(label, pieces, known.map(|it| NewStamp { content: it.content, stamp }));
        self.workspace.count_skipped_bytes(file.bytes).map(|()| true)
    }

    /// Carries out `decision` for the `files` of one label. An unreadable file gets a warning if it was found in a
    /// directory, and fails the call if the caller named it.
    fn apply<'l>(
        &mut self,
        files: &'l [ListedFile],
        decision: Decision,
        missed: &mut Missed<'l>,
    ) -> Result<()> {
        let (file, label) = (&files[0], &files[0].label);
        let outcome = match decision {
            Decision::Read(reader, alone) => self.read(file, reader, alone).map(|input| {
                missed.broken_off.extend(input.reader.broken_off().map(|_| file));
                missed.guessed.extend(input.reader.is_encoding_guessed().then_some(file));
            }),
            Decision::Join(alone) => self.join(files, alone),
            Decision::Unreadable(error) => Err(Fault::Input(error)),
            Decision::Keep(stamp) => {
                self.report.added.unchanged += files.len() as u64;
                let sources = self.pending.sources_mut();
                sources.forget(label, |source| *source == SavedSource::Unknown);
                stamp.inspect(|&stamp| sources.set_stamp(label, Some(stamp)));
                return self
                    .workspace
                    .count_skipped_bytes(files.iter().map(|file| file.bytes).sum());
            }
            Decision::Hold(doubt) => {
                doubt.report(&self.pending.full_label(label), self.report);
                return self.workspace.count_skipped_bytes(file.bytes);
            }
            Decision::LeaveOut(format, evidence) => {
                if let Some(evidence) = evidence {
                    self.drop_label(label, evidence);
                    let remark = message!(
                        "it has turned binary, so it is dropped; ",
                        Setting::BinaryFiles,
                        " takes it"
                    );
                    self.report.remark(LeftOut, file.path.display(), remark);
                }
                self.report.skip(Skipped { path: file.path.clone(), reason: SkipReason::Binary });
                missed.not_text.push((file, format));
                return self.workspace.count_skipped_bytes(file.bytes);
            }
        };
        match outcome {
            Err(Fault::Input(error))
                if files.iter().all(ListedFile::is_walked)
                    && error.kind() != ErrorKind::Cancelled =>
            {
                self.report
                    .skip(Skipped { path: file.path.clone(), reason: SkipReason::Unreadable });
                self.report.warn_unreadable(&error);
                missed.unreadable.push((file, error));
                self.workspace.check_cancel()
            }
            outcome => outcome.map_err(Fault::into_error),
        }
    }

    /// Gives the input back once it has ended, for what it tells of the file.
    fn read(
        &mut self,
        file: &ListedFile,
        reader: Box<Reader<'static>>,
        alone: Option<NoOtherSource>,
    ) -> Result<Input<'static>, Fault> {
        self.keep_private(file)?;
        let label = &file.label;
        if alone.is_none() && self.pending.has_label(label) {
            // Appended lines are numbered on from the label's last, so they cannot be shared with another file.
            let mut input = Input::of_file(*reader, file);
            let pieces =
                self.store(&mut input, Some(file), self.pending.next_number(label), true)?;
            self.put(label, pieces, None);
            input.report(self.report);
            return Ok(input);
        }
        let search = Search {
            earlier: &self.earlier,
            removals: self.pending.sources().removals(label),
            settings: self.pending.settings(),
            skips_page_check: self.is_update,
            known_files: self.known_files,
            workspace: self.workspace,
        };
        let (mut input, reuse) = search.run(file, reader)?;
        if self.is_update && !matches!(&reuse, Reuse::Extend(kept) if kept.is_empty()) {
            self.reused.push(label.clone());
        }
        let (pieces, stamp) = match reuse {
            Reuse::Share(pieces, Fingerprint { stamp, content, .. }) => {
                self.workspace.count_skipped_bytes(file.bytes)?;
                let stored = Piece::fingerprint_of(&pieces).and_then(|stored| stored.stamp);
                let stamp = stamp.filter(|&stamp| Some(stamp) != stored);
                (pieces, stamp.map(|stamp| NewStamp { content, stamp }))
            }
            Reuse::Extend(mut pieces) => {
                self.workspace.count_skipped_bytes(input.skipped_bytes())?;
                pieces.extend(self.store(&mut input, Some(file), 1, pieces.is_empty())?);
                self.known_files.remember(&pieces, self.pending.settings());
                (pieces, None)
            }
        };
        if let Some(alone) = alone {
            let evidence = evidence::of_reading(alone, self.pending, [(file, &input)]);
            self.release(label, evidence.map_err(Fault::Input)?);
        }
        let (pieces, removals) = input.without_removed(pieces);
        self.put(label, pieces, stamp);
        if file.root.source.stamps_content() {
            let (known, pieces) = (self.pending.fingerprint(label), self.pending.pieces_of(label));
            self.known_files.remember_blob(known, pieces, self.pending.settings());
        }
        self.pending.sources_mut().add_removals(label, removals);
        input.report(self.report);
        Ok(input)
    }

    /// Indexes again all the `files` that were appended under one label, since at least one has changed.
    fn join(&mut self, files: &[ListedFile], alone: NoOtherSource) -> Result<(), Fault> {
        let (label, mut inputs, mut next_number) = (&files[0].label, Vec::new(), 1);
        let (mut pieces, mut removals) = (Vec::new(), Vec::new());
        for file in files {
            self.keep_private(file)?;
            let mut input = Input::of_file(*file.open_records().map_err(Fault::Input)?, file);
            input.removals = RemovalFinder::new(self.pending.sources().removals(label));
            let own = self.store(&mut input, Some(file), next_number, true)?;
            next_number =
                own.iter().map(|piece| piece.part.next_number).fold(next_number, u64::max);
            let (own, removed) = input.without_removed(own);
            pieces.extend(own);
            removals.extend(removed);
            inputs.push(input);
        }
        let evidence = evidence::of_reading(alone, self.pending, files.iter().zip(&inputs));
        self.release(label, evidence.map_err(Fault::Input)?);
        self.put(label, pieces, joint_stamp(files));
        self.pending.sources_mut().add_removals(label, removals);
        inputs.iter().for_each(|input| input.report(self.report));
        Ok(())
    }

    /// Puts what is left of `input` into drafts, and gives the pieces. No label has them yet.
    fn store(
        &mut self,
        input: &mut Input,
        file: Option<&ListedFile>,
        next_number: u64,
        starts_input: bool,
    ) -> Result<Vec<Piece>, Fault> {
        let label = file.map(|file| file.label.clone()).unwrap_or_default();
        let head = Part { label, starts_input, next_number, ..Part::default() };
        let mut filler = DraftFiller::begin(self.workspace, self.cuts, input.kind, head)?;
        let fingerprint = input.fill(&mut filler, next_number - 1).and_then(|()| {
            file.map(|file| input.fingerprint(&file.state())).transpose().map_err(Fault::Input)
        });
        let pieces;
        (pieces, self.cuts) = filler.finish(fingerprint.as_ref().ok().copied().flatten());
        fingerprint.map(|_| pieces)
    }

    fn keep_private(&mut self, file: &ListedFile) -> Result<()> {
        if self.workspace.keep_to(file.readers)? {
            let remark = "the store can be read by some who cannot read this; change the store's permissions";
            self.report.remark(Exposed, file.path.display(), remark);
        }
        Ok(())
    }

    /// Gives `label` the pieces of an input, after those that it has.
    fn put(&mut self, label: &[u8], pieces: Vec<Piece>, stamp: Option<NewStamp>) {
        self.pending.sources_mut().set_stamp(label, stamp);
        self.pending.extend(pieces);
    }

    /// The one place where an update takes records away.
    fn release(&mut self, label: &[u8], _: Evidence) {
        let (had_removals, pieces) =
            (self.pending.has_forgotten_removals(label), self.pending.take_label(label));
        if had_removals {
            let remark = "an earlier release removed records from it, and any that its file still has may be back";
            self.report.remark(
                Stale,
                String::from_utf8_lossy(&self.pending.full_label(label)),
                remark,
            );
        }
        self.pending.sources_mut().forget(label, |source| *source == SavedSource::Unknown);
        self.dropped.push(pieces);
    }

    fn drop_label(&mut self, label: &[u8], evidence: Evidence) {
        self.release(label, evidence);
        self.report.added.dropped += 1;
    }

    /// Drops the labels that the listing has no file for, or warns why they stay. `new_labels` are the files that the
    /// collection did not have, which may be those labels' files under new names.
    fn settle_unlisted(&mut self, listing: &Listing, new_labels: &[&ListedFile]) {
        let decided = self.judging(listing, |judge| {
            let content_of = |label: &[u8]| Some(judge.pending.fingerprint(label)?.content);
            let new_contents = LazyCell::new(|| {
                let files = new_labels.iter().filter(|file| file.bytes > 0);
                HashSet::<u64>::from_iter(files.filter_map(|file| content_of(&file.label)))
            });
            let decide = |label: &Vec<u8>| {
                let is_elsewhere =
                    || content_of(label).is_some_and(|it| new_contents.contains(&it));
                (label.clone(), judge.decide_unlisted(label, is_elsewhere))
            };
            Vec::from_iter(listing.unlisted(judge.pending).map(decide))
        });
        for (label, decision) in decided {
            match decision {
                Ok(evidence) => self.drop_label(&label, evidence),
                Err(Some(doubt)) => doubt.report(&self.pending.full_label(&label), self.report),
                Err(None) => {}
            }
        }
    }
}
