//! A collection while a transaction changes it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::pipeline::Pipeline;
use crate::Result;
use crate::collection::{Collection, Piece, Selection, Selector, StoredSources};
use crate::segment::{Draft, Fingerprint, Kind, Segment, Settings};
use crate::store::fingerprint::FileState;
use crate::store::sources::Sources;

/// One segment of the collection, built or not.
pub(crate) struct Slot {
    pub segment_id: u64,
    pub kind: Kind,
    /// The ids of the indexes of its removed records.
    pub removed: Vec<u64>,
    /// Records that this transaction removed, which no such index has yet.
    pub newly_removed: Vec<Range<u32>>,
    /// Built from this transaction's input.
    pub is_new: bool,
}

impl Slot {
    pub(super) fn new(segment_id: u64, kind: Kind, removed: Vec<u64>, is_new: bool) -> Self {
        Slot { segment_id, kind, removed, newly_removed: Vec::new(), is_new }
    }

    /// For a segment of the store being changed.
    fn adopt(segment: &Arc<Segment>, pipeline: &mut Pipeline) -> Self {
        let removed = segment.removed.iter().map(|removed| pipeline.adopt(removed)).collect();
        Slot::new(pipeline.adopt(segment), segment.entry.kind, removed, false)
    }

    pub(super) fn discard(&self, pipeline: &mut Pipeline) {
        self.removed
            .iter()
            .chain([&self.segment_id])
            .for_each(|&segment_id| pipeline.discard(segment_id));
    }
}

/// The records of the slot of this number.
pub(crate) struct OpenDraft {
    pub slot: u32,
    pub draft: Draft,
}

pub(crate) struct PendingCollection {
    pub name: Vec<u8>,
    pub settings: Settings,
    /// Pieces name their segment by its place here, so slots are only ever added.
    pub slots: Vec<Slot>,
    /// The pieces of each label, by the label less the collection's name.
    pub labels: BTreeMap<Vec<u8>, Vec<Piece>>,
    /// The segments that are still being filled: at most one of each kind.
    pub drafts: Vec<OpenDraft>,
    pub sources: Sources,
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

    /// An pending with the segments of `collection` and none of its labels, which need not be readable.
    pub(super) fn of_segments(collection: &Collection, pipeline: &mut Pipeline) -> Self {
        let slots =
            collection.segments.iter().map(|segment| Slot::adopt(segment, pipeline)).collect();
        PendingCollection {
            slots,
            stored_sources: collection.sources.first().cloned(),
            ..PendingCollection::new(&collection.name, collection.settings)
        }
    }

    pub(super) fn of(collection: &Collection, pipeline: &mut Pipeline) -> Result<Self> {
        let mut pending = PendingCollection::of_segments(collection, pipeline);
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
    pub(super) fn copy_from(&mut self, other: &Collection, pipeline: &mut Pipeline) -> Result<()> {
        let mut sources = Sources::read(&other.sources)?;
        if !self.labels.is_empty() {
            self.sources.mark_unknown(self.labels.keys());
            sources.mark_unknown(other.pieces()?.iter().map(|piece| &piece.part.label));
        }
        self.sources.absorb(sources);
        self.add_pieces(other.pieces()?, self.slots.len() as u32);
        for segment in &other.segments {
            let removed = segment
                .removed
                .iter()
                .map(|removed| pipeline.copy(removed))
                .collect::<Result<_>>()?;
            self.slots.push(Slot::new(pipeline.copy(segment)?, segment.entry.kind, removed, false));
        }
        Ok(())
    }

    /// Starts building the drafts.
    pub(super) fn flush(&mut self, pipeline: &mut Pipeline) -> Result<()> {
        std::mem::take(&mut self.drafts)
            .into_iter()
            .try_for_each(|open| self.submit(open, pipeline))
    }

    pub(super) fn submit(&self, open: OpenDraft, pipeline: &mut Pipeline) -> Result<()> {
        pipeline.submit(open.draft, self.settings, self.slots[open.slot as usize].segment_id)
    }

    /// Drops the whole collection.
    pub(super) fn discard(self, pipeline: &mut Pipeline) {
        let is_built = |number: u32| self.drafts.iter().all(|open| open.slot != number);
        let built = (0..).zip(&self.slots).filter(|(number, _)| is_built(*number));
        built.for_each(|(_, slot)| slot.discard(pipeline));
        pipeline.discard_sources(self.stored_sources);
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
            .map(|piece| self.slots[piece.segment as usize].kind)
    }

    /// That of the file under `label`, if the label holds one file and nothing more.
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

    /// For an pending that goes into a new file, which has none of the old one's pages.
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
            self.slots[piece.segment as usize].newly_removed.push(piece.records);
        }
        if pieces.is_empty() {
            self.labels.remove(label);
        }
        count
    }

    pub(crate) fn remove_label(&mut self, label: &[u8]) -> u64 {
        self.remove_pieces(label, 0..self.piece_count(label))
    }

    /// Removes records of `label`, or none if a selection finds nothing. All must be built.
    pub(super) fn remove_records(
        &mut self,
        label: &[u8],
        selections: &[Selection],
        pipeline: &Pipeline,
    ) -> Result<u64> {
        let mut selector = Selector::new(selections);
        let pieces = &self.labels[label];
        let segment =
            |piece: &Piece| pipeline.segment(self.slots[piece.segment as usize].segment_id);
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
                let is_last_chance =
                    gap.is_empty() && !kept.last().is_some_and(|last| last.is_same_part(piece));
                if start < gap.start || is_last_chance {
                    kept.push(Piece { records: start..gap.start, ..piece.clone() });
                }
                start = gap.end;
                count += gap.len() as u64;
            }
            self.slots[piece.segment as usize].newly_removed.extend(found);
        }
        self.labels.insert(label.to_vec(), kept);
        Ok(count)
    }

    /// The segment in each slot. All must be built.
    pub(super) fn segments(&self, pipeline: &Pipeline) -> Vec<Arc<Segment>> {
        self.slots.iter().map(|slot| Arc::clone(pipeline.segment(slot.segment_id))).collect()
    }

    /// The collection as the catalogue will have it, without the segments that no piece is in.
    pub(super) fn finish(mut self, pipeline: &mut Pipeline, store: &Path) -> Result<Collection> {
        self.sources.retain_labels(|label| self.labels.contains_key(label));
        if self.has_new_sources() {
            let stored = pipeline.put_sources(&self.sources.into_bytes(store), store)?;
            pipeline.discard_sources(self.stored_sources.replace(stored));
        }
        let mut numbers = vec![None; self.slots.len()];
        self.labels.values().flatten().for_each(|piece| numbers[piece.segment as usize] = Some(0));
        let mut segments = Vec::new();
        for (number, slot) in
            numbers.iter_mut().zip(&self.slots).filter(|(number, _)| number.is_some())
        {
            *number = Some(segments.len() as u32);
            let mut segment = Segment::clone(pipeline.segment(slot.segment_id));
            segment.removed = slot
                .removed
                .iter()
                .map(|&segment_id| Arc::clone(pipeline.segment(segment_id)))
                .collect();
            segments.push(Arc::new(segment));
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
