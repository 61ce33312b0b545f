//! Reads files into one collection.

use std::collections::{BTreeSet, HashSet};

use super::digester::Digester;
use super::input::Input;
use super::listing::{ListedFile, Listing};
use super::read_ahead::ReadAhead;
use super::update;
use crate::DiagnosticKind::{LeftOut, Repeated, Stale};
use crate::collection::Piece;
use crate::diagnostics::{Setting, message};
use crate::segment::{Fingerprint, Part};
use crate::store::Mode;
use crate::store::fingerprint::FileState;
use crate::store::sources::{Source, is_same_path};
use crate::store::write::draft_filler::{Cuts, DraftFiller};
use crate::store::write::known_files::KnownFiles;
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::store::write::transaction::Opened;
use crate::store::write::workspace::Workspace;
use crate::{Error, ErrorKind, Result};

/// How many earlier files with the same first bytes are tried as the start of one.
const TRIED_STARTS: usize = 2;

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

impl Sizes {
    pub(super) fn of<'l>(
        listings: impl Iterator<Item = &'l Listing>,
        workspace: &Workspace,
    ) -> Self {
        let each = Vec::from_iter(listings.map(Listing::expected_bytes));
        let small = each.iter().filter(|&&bytes| bytes < workspace.grain().pooled_bytes);
        Sizes { total_bytes: each.iter().sum(), small_bytes: small.sum() }
    }
}

/// A way to give a file's label its records. The next is tried if the file turns out not to suit it.
enum Way {
    /// The store has the same file.
    Share,
    /// It starts with the records of these pieces.
    Extend(Vec<Piece>),
}

pub(super) struct FileIndexer<'a> {
    pub pending: &'a mut PendingCollection,
    pub report: &'a mut AddReport,
    pub mode: Mode,
    /// Whether the files may be caught in the middle of a write.
    pub is_following: bool,
    workspace: &'a mut Workspace,
    known_files: &'a mut KnownFiles,
    cuts: Cuts,
    not_text: NotText,
    /// In an update, the pieces of the files that the collection had at the start, after the hash of their
    /// first bytes and in its order.
    earlier: Vec<(u64, Piece)>,
}

impl<'a> FileIndexer<'a> {
    pub(super) fn new(opened: Opened<'a>, mode: Mode, report: &'a mut AddReport) -> Self {
        let Opened { pending, workspace, known_files } = opened;
        let cuts = pending.cuts(workspace);
        let mut earlier = Vec::new();
        for pieces in pending.by_label().filter(|_| mode == Mode::Update) {
            if let Some(prefix) = Piece::digest_of(pieces).and_then(|digest| digest.prefix) {
                earlier.extend(pieces.iter().map(|piece| (prefix.head, piece.clone())));
            }
        }
        earlier.sort_by_key(|&(head, _)| head);
        FileIndexer {
            pending,
            report,
            mode,
            is_following: false,
            workspace,
            known_files,
            cuts,
            not_text: NotText::default(),
            earlier,
        }
    }

    pub(super) fn expect(&mut self, listing: &Listing, sizes: Sizes) {
        let own = listing.expected_bytes();
        let is_small = match self.mode {
            Mode::Update => own < self.workspace.grain().pooled_bytes,
            _ => self.pending.is_small(own, self.workspace),
        };
        let expected = if is_small { sizes.small_bytes } else { own };
        self.cuts = Cuts::open_ended(self.pending.settings(), is_small, self.workspace).expecting(
            expected,
            sizes.total_bytes,
            self.workspace.budget(),
        );
    }

    pub(super) fn add_listing(
        mut self,
        listing: &Listing,
        sizes: Sizes,
        ahead: &ReadAhead,
    ) -> Result<()> {
        self.report.added.collections += 1;
        self.expect(listing, sizes);
        if self.mode == Mode::Update {
            update::adopt_roots(self.pending, listing);
        } else {
            self.append_sources(listing);
        }
        let files = &listing.files;
        let is_new =
            |file: &&ListedFile| file.metadata.len() > 0 && !self.pending.has_label(&file.label);
        let (new, mut failures) = (Vec::from_iter(files.iter().filter(is_new)), Vec::new());
        for file in files {
            ahead.note_file_done();
            failures.extend(self.add_or_pass_over(file)?);
        }
        // If every file of a directory fails, the options are wrong rather than the files.
        if failures.len() > 1 && failures.len() == files.len() {
            return Err(failures.swap_remove(0));
        }
        if self.mode == Mode::Update {
            let known = new.iter().filter_map(|file| self.pending.fingerprint(&file.label));
            let new_contents = known.map(|known| known.content).collect();
            update::drop_vanished(self.pending, listing, &new_contents, self.report);
        }
        if 2 * self.not_text.bytes > files.iter().map(|file| file.metadata.len()).sum() {
            let formats = Vec::from_iter(self.not_text.formats).join(", ");
            let is_columnar = formats.contains("Parquet") || formats.contains("Arrow");
            let advice = is_columnar.then(|| message!(Setting::Field, " reads columns, and "));
            let remark = message!(
                "most of it is left out, as it is not text ({formats}); ",
                advice,
                Setting::BinaryFiles,
                " takes the bytes"
            );
            self.report.remark(LeftOut, String::from_utf8_lossy(&listing.name), remark);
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
                let remark = message!(
                    "it was added before, so any lines that it had then are now there twice; ",
                    Setting::UpdateMode,
                    " follows a file that grows"
                );
                self.report.remark(Repeated, file.path.display(), remark);
            }
        }
        let listed: HashSet<&Vec<u8>> = listing.files.iter().map(|file| &file.label).collect();
        self.pending.mark_unknown_sources(|label| listed.contains(label));
        let sources = self.pending.sources_mut();
        listing.roots.iter().for_each(|root| sources.insert(&root.label, root.source.clone()));
    }

    /// A walked file that cannot be read gets a warning, and its error is given.
    pub(super) fn add_or_pass_over(&mut self, file: &ListedFile) -> Result<Option<Error>> {
        self.workspace.check_cancel()?;
        match self.add_file(file)? {
            Err(error) if file.is_walked => {
                if self.mode == Mode::Update && self.pending.has_label(&file.label) {
                    let remark = message!(
                        "it cannot be read now, so its old text stays; other options go to ",
                        Setting::AddFiles,
                        ", with the paths and ",
                        Setting::UpdateMode
                    );
                    self.report.remark(Stale, file.path.display(), remark);
                }
                self.report.added.unreadable += 1;
                self.report.pass_over(&error);
                Ok(Some(error))
            }
            outcome => outcome.map(|()| None),
        }
    }

    /// The inner error is the file's, and leaves its label as it was; the outer is the store's.
    fn add_file(&mut self, file: &ListedFile) -> Result<Result<()>> {
        let mut options =
            file.read_options().within_memory(self.workspace.budget().max_record_bytes());
        options.may_be_unfinished = self.is_following;
        let state = match FileState::of(&file.path, &file.metadata, &options) {
            Ok(state) => state,
            Err(error) => return Ok(Err(error)),
        };
        if self.mode == Mode::Update
            && !self.changes_molecule(file)
            && self.pending.holds(&file.label, &state)
        {
            return self.keep_unchanged(file).map(Ok);
        }
        // Lines that count on from earlier ones are not those of any other file.
        let is_alone = self.mode == Mode::Update || !self.pending.has_label(&file.label);
        let may_be_shared = is_alone && file.metadata.is_file() && file.metadata.len() > 0;
        let (shown, mut ways) = (file.path.to_string_lossy(), None);
        loop {
            let reader = match file.open(&options) {
                Err(error) => return Ok(Err(error)),
                Ok(Err(format)) => return self.leave_out(file, format).map(Ok),
                Ok(Ok(reader)) => reader,
            };
            let mut input = Input::new(reader, &shown, file.flags.molecule());
            input.digester =
                may_be_shared.then(|| Digester::new(&input.reader, file.metadata.len()));
            if let (None, Some(digester)) = (&ways, &input.digester) {
                ways = Some(self.ways(digester, &file.label)?.into_iter());
            }
            let kept = match ways.as_mut().and_then(Iterator::next) {
                Some(Way::Share) if self.share(&mut input, file, &state)? => return Ok(Ok(())),
                Some(Way::Share) => None,
                Some(Way::Extend(earlier)) => input.skip_earlier(&earlier, self.workspace)?,
                None => Some(Vec::new()),
            };
            if let Some(kept) = kept {
                return self.add_input(input, &file.label, Some(&state), kept);
            }
        }
    }

    pub(super) fn keep_unchanged(&mut self, file: &ListedFile) -> Result<()> {
        self.report.added.unchanged += 1;
        self.workspace.pass_over(file.metadata.len())
    }

    fn ways(&self, digester: &Digester, label: &[u8]) -> Result<Vec<Way>> {
        let from = &self.earlier[self.earlier.partition_point(|&(head, _)| head < digester.head)..];
        let alike = Vec::from_iter(
            from.iter().take_while(|it| it.0 == digester.head).map(|it| it.1.clone()),
        );
        let mut starts = Vec::from_iter(Piece::by_label(&alike));
        starts.sort_by_key(|pieces| pieces[0].part.label != label);
        let extensions = starts.into_iter().take(TRIED_STARTS).map(|it| Way::Extend(it.to_vec()));
        Ok(self
            .known_files
            .may_have(digester.hint)?
            .then_some(Way::Share)
            .into_iter()
            .chain(extensions)
            .collect())
    }

    /// Reads a file through without storing it. If the store has its records, it gives them to the file's
    /// label and says so.
    fn share(&mut self, input: &mut Input, file: &ListedFile, state: &FileState) -> Result<bool> {
        if !input.skip_to(u64::MAX, self.workspace)? {
            return Ok(false);
        }
        let Ok(fingerprint @ Fingerprint { digest: Some(digest), .. }) = input.fingerprint(state)
        else {
            return Ok(false);
        };
        // An update is run often, and mostly finds the collection's own files.
        let (key, is_trusting) = ((digest, self.pending.settings()), self.mode == Mode::Update);
        let Some(pieces) = self.known_files.find(key, &file.label, is_trusting, self.workspace)?
        else {
            return Ok(false);
        };
        let stored_stamp = Piece::fingerprint_of(&pieces).and_then(|stored| stored.stamp);
        self.put(&file.label, pieces);
        if let Some(stamp) = fingerprint.stamp.filter(|&stamp| Some(stamp) != stored_stamp) {
            self.pending.sources_mut().set_stamp(&file.label, fingerprint.content, stamp);
        }
        input.report(self.report);
        self.workspace.pass_over(file.metadata.len()).map(|()| true)
    }

    /// Whether its flags name a different molecule from the one stored for `file`.
    fn changes_molecule(&self, file: &ListedFile) -> bool {
        file.flags.molecule().is_some_and(|told| {
            self.pending
                .kinds(&file.label, self.workspace)
                .any(|kind| kind.is_sequence() && kind != told.into())
        })
    }

    /// For a walked file that is not text.
    fn leave_out(&mut self, file: &ListedFile, format: &'static str) -> Result<()> {
        self.report.added.binary += 1;
        self.not_text.bytes += file.metadata.len();
        self.not_text.formats.insert(format);
        if self.mode == Mode::Update && self.pending.has_label(&file.label) {
            let takes_binary = |source: &Source| match source {
                Source::Directory { flags, .. } => flags.walk.binary,
                Source::File { path, .. } => !is_same_path(path, &file.path),
                Source::Stream | Source::Unknown => true,
            };
            if self.pending.sources().claims(&file.label).any(|claim| takes_binary(claim.source)) {
                self.report.remark(Stale, file.path.display(), update::STALE);
            } else {
                self.pending.remove_label(&file.label);
                self.report.added.dropped += 1;
                self.report.remark(
                    LeftOut,
                    file.path.display(),
                    message!(
                        "it has turned binary, so it is dropped; ",
                        Setting::BinaryFiles,
                        " takes it"
                    ),
                );
            }
        }
        self.workspace.pass_over(file.metadata.len())
    }

    /// Stores what is left of `input`, after the pieces that are `kept` of an earlier file.
    pub(super) fn add_input(
        &mut self,
        mut input: Input,
        label: &[u8],
        state: Option<&FileState>,
        kept: Vec<Piece>,
    ) -> Result<Result<()>> {
        let next_number =
            if self.mode == Mode::Update { 1 } else { self.pending.next_number(label) };
        let head = Part {
            label: label.to_vec(),
            starts_input: kept.is_empty(),
            next_number,
            ..Part::default()
        };
        let mut filler = DraftFiller::begin(self.workspace, self.cuts, input.kind, head)?;
        let outcome = input.fill(&mut filler, next_number - 1)?;
        let outcome =
            outcome.and_then(|()| state.map(|state| input.fingerprint(state)).transpose());
        let new;
        (new, self.cuts) = filler.finish(outcome.as_ref().ok().copied().flatten());
        if let Err(error) = outcome {
            return if error.kind() == ErrorKind::Cancelled { Err(error) } else { Ok(Err(error)) };
        }
        let pieces = Vec::from_iter(kept.iter().map(|piece| piece.relabelled(label)).chain(new));
        self.known_files.note(&pieces, self.pending.settings());
        self.put(label, pieces);
        input.report(self.report);
        Ok(Ok(()))
    }

    /// Gives `label` the pieces of an input: after those that it has, or in an update in their place.
    fn put(&mut self, label: &[u8], pieces: Vec<Piece>) {
        if self.mode == Mode::Update {
            self.pending.remove_label(label);
            self.pending.sources_mut().forget(label, |source| *source == Source::Unknown);
        }
        self.pending.sources_mut().forget_stamp(label);
        self.pending.extend(pieces);
    }
}
