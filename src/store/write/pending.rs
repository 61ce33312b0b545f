//! A collection while a transaction changes it.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::merge_policy::SegmentUsage;
use super::slot::Slot;
use super::workspace::Workspace;
use crate::collection::{Collection, Piece, Selection, Selector, StoredSources};
use crate::path_bytes::quoted;
use crate::segment::{Draft, Fingerprint, Kind, Segment, Settings};
use crate::store::fingerprint::FileState;
use crate::store::sources::Sources;
use crate::{Error, Result};

/// A draft that is still being filled, and the number of the slot that its segment will have.
pub(crate) struct OpenDraft {
    pub slot: u32,
    pub draft: Draft,
}

/// The slots of one kind, which can be merged with each other.
pub(super) struct SlotGroup {
    pub kind: Kind,
    pub slots: Vec<usize>,
    /// One for each of `slots`.
    pub usage: Vec<SegmentUsage>,
}

/// A collection that a transaction is changing. Its labels lack the collection's name.
pub(crate) struct PendingCollection {
    name: Vec<u8>,
    settings: Settings,
    /// Pieces name their segment by its place here, so slots are only ever added.
    slots: Vec<Slot>,
    /// The pieces of each label.
    labels: BTreeMap<Vec<u8>, Vec<Piece>>,
    /// The segments that are still being filled: at most one of each kind.
    drafts: Vec<OpenDraft>,
    sources: Sources,
    /// The sources as the store has them, and where.
    saved_sources: Sources,
    stored_sources: Option<StoredSources>,
}

impl PendingCollection {
    pub(super) fn new(name: &[u8], settings: Settings) -> Self {
        PendingCollection {
            name: name.to_vec(),
            settings,
            slots: Vec::new(),
            labels: BTreeMap::new(),
            drafts: Vec::new(),
            sources: Sources::default(),
            saved_sources: Sources::default(),
            stored_sources: None,
        }
    }

    /// The segments of `collection` and none of its labels, which need not be readable.
    pub(super) fn of_segments(collection: &Collection, workspace: &mut Workspace) -> Self {
        let slots =
            collection.segments.iter().map(|segment| Slot::adopt(segment, workspace)).collect();
        PendingCollection {
            slots,
            stored_sources: collection.sources.first().cloned(),
            ..PendingCollection::new(&collection.name, collection.settings)
        }
    }

    pub(super) fn of(collection: &Collection, workspace: &mut Workspace) -> Result<Self> {
        let mut pending = PendingCollection::of_segments(collection, workspace);
        pending.add_pieces(collection.pieces()?, 0);
        pending.sources = Sources::read(&collection.sources)?;
        pending.saved_sources = pending.sources.clone();
        Ok(pending)
    }

    fn add_pieces(&mut self, pieces: &[Piece], first_slot: u32) {
        for label in Piece::by_label(pieces) {
            let moved = label
                .iter()
                .map(|piece| Piece { segment: first_slot + piece.segment, ..piece.clone() });
            self.labels.entry(label[0].part.label.clone()).or_default().extend(moved);
        }
    }

    /// Appends the records of a collection of another store, by copying its pages.
    pub(super) fn copy_from(
        &mut self,
        other: &Collection,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let mut sources = Sources::read(&other.sources)?;
        if !self.labels.is_empty() {
            self.sources.mark_unknown(self.labels.keys());
            sources.mark_unknown(other.pieces()?.iter().map(|piece| &piece.part.label));
        }
        self.sources.absorb(sources);
        self.add_pieces(other.pieces()?, self.slots.len() as u32);
        for segment in &other.segments {
            self.slots.push(Slot::copy_of(segment, workspace)?);
        }
        Ok(())
    }

    pub(super) fn name(&self) -> &[u8] {
        &self.name
    }

    pub(super) fn settings(&self) -> Settings {
        self.settings
    }

    pub(super) fn set_settings(&mut self, settings: Settings) {
        self.settings = settings;
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    pub(crate) fn sources_mut(&mut self) -> &mut Sources {
        &mut self.sources
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.labels.keys()
    }

    pub(crate) fn has_label(&self, label: &[u8]) -> bool {
        self.labels.contains_key(label)
    }

    pub(super) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.labels.values().flatten()
    }

    pub(super) fn push_piece(&mut self, piece: Piece) {
        self.labels.entry(piece.part.label.clone()).or_default().push(piece);
    }

    /// Takes out the pieces of each label. The caller pushes them back, or what replaces them.
    pub(super) fn take_labels(&mut self) -> impl Iterator<Item = Vec<Piece>> + use<> {
        std::mem::take(&mut self.labels).into_values()
    }

    /// Gives an unknown source to each label that has none, unless it `is_excepted`.
    pub(crate) fn mark_unknown_sources(&mut self, is_excepted: impl Fn(&Vec<u8>) -> bool) {
        self.sources.mark_unknown(self.labels.keys().filter(|label| !is_excepted(label)));
    }

    pub(super) fn slot_mut(&mut self, slot: usize) -> &mut Slot {
        &mut self.slots[slot]
    }

    /// `segments` are those of [`PendingCollection::segments`].
    pub(super) fn usage_by_kind(&self, segments: &[Arc<Segment>]) -> Result<Vec<SlotGroup>> {
        let mut usage: Vec<SegmentUsage> = self.slots.iter().map(Slot::usage).collect();
        for piece in self.pieces() {
            usage[piece.segment as usize].live_bytes +=
                piece.text_bytes(&segments[piece.segment as usize])?;
        }
        for span in Collection::of_pieces(&[], Vec::new(), self.pieces()).spans {
            usage[span.segment as usize].spans += 1;
        }
        for (usage, segment) in usage.iter_mut().zip(segments) {
            usage.removed_bytes = segment.record_bytes() - usage.live_bytes;
            usage.is_outdated = segment.is_outdated();
        }
        let group = |kind: Kind| {
            let slots =
                Vec::from_iter((0..usage.len()).filter(|&slot| self.slots[slot].kind() == kind));
            SlotGroup { kind, usage: slots.iter().map(|&slot| usage[slot]).collect(), slots }
        };
        Ok(Kind::ALL.map(group).into())
    }

    /// Takes the open draft of `kind`, or makes a new one for up to `limit` bytes. Drafts of other
    /// kinds stay open only while they are small, so that all of them together take little more
    /// memory than one.
    pub(super) fn take_draft(
        &mut self,
        kind: Kind,
        limit: usize,
        is_new: bool,
        workspace: &mut Workspace,
    ) -> Result<OpenDraft> {
        let found = self.drafts.extract_if(.., |open| open.draft.kind == kind).next();
        if self.drafts.iter().map(|open| open.draft.weight()).sum::<usize>() > limit / 2 {
            self.flush(workspace)?;
        }
        Ok(found.unwrap_or_else(|| {
            self.slots.push(Slot::new(workspace.new_segment_id(), kind, is_new));
            OpenDraft { slot: self.slots.len() as u32 - 1, draft: workspace.new_draft(kind, limit) }
        }))
    }

    pub(super) fn put_back(&mut self, open: OpenDraft) {
        self.drafts.push(open);
    }

    /// Starts building the drafts.
    pub(super) fn flush(&mut self, workspace: &mut Workspace) -> Result<()> {
        std::mem::take(&mut self.drafts)
            .into_iter()
            .try_for_each(|open| self.submit(open, workspace))
    }

    pub(super) fn submit(&self, open: OpenDraft, workspace: &mut Workspace) -> Result<()> {
        workspace.submit(open.draft, self.settings, self.slots[open.slot as usize].segment_id())
    }

    pub(super) fn slot_count(&self) -> usize {
        self.slots.len()
    }

    /// Discards the slots from `first` on that got no piece, as when a draft's kind was guessed
    /// wrong.
    pub(super) fn discard_unused(&self, first: usize, workspace: &mut Workspace) {
        let used: HashSet<usize> = self.pieces().map(|piece| piece.segment as usize).collect();
        let unused = (first..self.slots.len()).filter(|slot| !used.contains(slot));
        unused.for_each(|slot| self.slots[slot].discard(workspace));
    }

    /// Drops the whole collection.
    pub(super) fn discard(self, workspace: &mut Workspace) {
        let is_built = |number: u32| self.drafts.iter().all(|open| open.slot != number);
        let built = (0..).zip(&self.slots).filter(|(number, _)| is_built(*number));
        built.for_each(|(_, slot)| slot.discard(workspace));
        workspace.discard_sources(self.stored_sources);
    }

    pub(crate) fn full_label(&self, label: &[u8]) -> Vec<u8> {
        [&self.name[..], label].concat()
    }

    /// The kind of each piece of `label`.
    pub(crate) fn kinds(&self, label: &[u8]) -> impl Iterator<Item = Kind> {
        self.labels
            .get(label)
            .into_iter()
            .flatten()
            .map(|piece| self.slots[piece.segment as usize].kind())
    }

    /// The hash of the options that the last file under `label` was read with.
    pub(crate) fn last_read_options(&self, label: &[u8]) -> Option<u64> {
        Some(self.labels.get(label)?.last()?.part.fingerprint?.options)
    }

    /// The error for an update of `label` from `now`, when it came from `then`.
    pub(crate) fn other_source(
        &self,
        label: &[u8],
        then: impl Display,
        now: impl Display,
    ) -> Error {
        let label = quoted(&self.full_label(label));
        Error::invalid(format_args!(
            "{label} has records from {then}, which an update from {now} would drop; use --replace \
             to drop them, or --name for another collection"
        ))
    }

    /// The fingerprint of the file under `label`, if the label holds one file and nothing more.
    pub(crate) fn fingerprint(&self, label: &[u8]) -> Option<Fingerprint> {
        Some(self.sources.restamped(label, Piece::fingerprint_of(self.labels.get(label)?)?))
    }

    /// Whether `label` holds `file` as it is now. If it took reading the file to tell, its stamp is
    /// noted, so that it need not be read again.
    pub(crate) fn holds_content_of(&mut self, label: &[u8], file: &FileState) -> bool {
        let Some(known) = self.fingerprint(label).filter(|&known| file.has_content_of(known))
        else {
            return false;
        };
        if let Some(stamp) = file.stamp().filter(|&stamp| Some(stamp) != known.stamp) {
            self.sources.set_stamp(label, known.content, stamp);
        }
        true
    }

    pub(crate) fn has_new_sources(&self) -> bool {
        self.sources != self.saved_sources
    }

    /// For a collection that goes into a new file, which has none of the old one's pages.
    pub(super) fn forget_stored_sources(&mut self) {
        (self.saved_sources, self.stored_sources) = (Sources::default(), None);
    }

    pub(super) fn record_count(&self) -> u64 {
        self.labels.values().flatten().map(|piece| piece.records.len() as u64).sum()
    }

    /// The number that the next line under `label` gets.
    pub(crate) fn next_number(&self, label: &[u8]) -> u64 {
        let pieces = self.labels.get(label).into_iter().flatten();
        pieces.map(|piece| piece.part.next_number).fold(1, u64::max)
    }

    pub(crate) fn piece_count(&self, label: &[u8]) -> usize {
        self.labels.get(label).map_or(0, Vec::len)
    }

    /// Removes some pieces of a label, and the label if they were all. Gives the records removed.
    pub(crate) fn remove_pieces(&mut self, label: &[u8], which: Range<usize>) -> u64 {
        let Some(pieces) = self.labels.get_mut(label) else { return 0 };
        let mut count = 0;
        for piece in pieces.drain(which).filter(|piece| !piece.records.is_empty()) {
            count += piece.records.len() as u64;
            self.slots[piece.segment as usize].note_removed([piece.records]);
        }
        if pieces.is_empty() {
            self.labels.remove(label);
        }
        count
    }

    pub(crate) fn remove_label(&mut self, label: &[u8]) -> u64 {
        self.remove_pieces(label, 0..self.piece_count(label))
    }

    /// Removes records of `label`, or none if a selection finds nothing. All the collection's
    /// segments must be built.
    pub(super) fn remove_records(
        &mut self,
        label: &[u8],
        selections: &[Selection],
        workspace: &Workspace,
    ) -> Result<u64> {
        let mut selector = Selector::new(selections);
        let pieces = &self.labels[label];
        let segment =
            |piece: &Piece| workspace.segment(self.slots[piece.segment as usize].segment_id());
        let found = pieces
            .iter()
            .map(|piece| selector.find(piece, segment(piece)))
            .collect::<Result<Vec<_>>>()?;
        selector.finish(&self.full_label(label))?;

        let (mut kept, mut count): (Vec<Piece>, u64) = (Vec::new(), 0);
        for (piece, found) in pieces.iter().zip(found) {
            let mut start = piece.records.start;
            for gap in
                found.iter().cloned().chain(std::iter::once(piece.records.end..piece.records.end))
            {
                // A part keeps a piece even with no records, for its numbering and its origin.
                let keeps_empty_part =
                    gap.is_empty() && !kept.last().is_some_and(|last| last.is_same_part(piece));
                if start < gap.start || keeps_empty_part {
                    kept.push(Piece { records: start..gap.start, ..piece.clone() });
                }
                start = gap.end;
                count += gap.len() as u64;
            }
            self.slots[piece.segment as usize].note_removed(found);
        }
        self.labels.insert(label.to_vec(), kept);
        Ok(count)
    }

    /// The segment in each slot. All of them must be built.
    pub(super) fn segments(&self, workspace: &Workspace) -> Vec<Arc<Segment>> {
        self.slots.iter().map(|slot| Arc::clone(workspace.segment(slot.segment_id()))).collect()
    }

    /// The collection as the catalogue will have it, without the segments that no piece is in.
    pub(super) fn finish(mut self, workspace: &mut Workspace, store: &Path) -> Result<Collection> {
        self.sources.retain_labels(|label| self.labels.contains_key(label));
        if self.has_new_sources() {
            let stored = workspace.put_sources(&self.sources.into_bytes(store), store)?;
            workspace.discard_sources(self.stored_sources.replace(stored));
        }
        let mut numbers = vec![None; self.slots.len()];
        self.labels.values().flatten().for_each(|piece| numbers[piece.segment as usize] = Some(0));
        let mut segments = Vec::new();
        for (number, slot) in
            numbers.iter_mut().zip(&self.slots).filter(|(number, _)| number.is_some())
        {
            *number = Some(segments.len() as u32);
            segments.push(slot.finish(workspace));
        }
        let mut input_bytes = 0;
        for piece in self.labels.values_mut().flatten() {
            piece.segment = numbers[piece.segment as usize].unwrap_or_default();
            input_bytes += piece.input_bytes(&segments[piece.segment as usize])?;
        }
        let pieces = self.labels.values().flatten();
        Ok(Collection::of_pieces(&self.name, segments, pieces).described(
            self.settings,
            input_bytes,
            Vec::from_iter(self.stored_sources),
        ))
    }
}
