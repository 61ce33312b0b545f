//! A transaction's file, with the drafts that it fills and the segments that it builds there.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::budget::MemoryBudget;
use super::builders::{BuildOrder, Builders};
use super::progress::ProgressMeter;
use super::slots::{Provenance, Slots};
use crate::collection::Piece;
use crate::diagnostics::unless_damaged;
use crate::segment::{Draft, Kind, Segment, SegmentEntry, Settings, Tuning};
use crate::storage::{FileWriter, PageSource, Readers};
use crate::store::options::WriteOptions;
use crate::threads::pool::Pool;
use crate::{Cancel, Result};

/// What the records of one draft have in common.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::store::write) struct DraftKey {
    pub kind: Kind,
    pub settings: Settings,
    pub provenance: Provenance,
    /// Whether the draft takes the records of several small collections in turn.
    pub is_shared: bool,
}

/// A draft that is still being filled.
pub(in crate::store::write) struct OpenDraft {
    pub key: DraftKey,
    pub slot: u32,
    pub draft: Draft,
    /// The bytes that the draft's records took in the input, before decompression.
    pub input_bytes: u64,
}

pub(crate) struct Workspace {
    writer: Arc<FileWriter>,
    options: WriteOptions,
    budget: MemoryBudget,
    builders: Builders,
    progress: ProgressMeter,
    pub(in crate::store::write) slots: Slots,
    drafts: Vec<OpenDraft>,
    /// The weight of the shared drafts that have been submitted.
    shared_bytes: u64,
    /// The slot of each segment that is being built, by its id.
    building: HashMap<u64, u32>,
    /// The tallies that have been built, by their ids.
    tallies: HashMap<u64, Arc<Segment>>,
}

impl Workspace {
    pub(in crate::store::write) fn new(writer: FileWriter, options: &WriteOptions) -> Self {
        let budget = MemoryBudget::new(options);
        Workspace {
            writer: Arc::new(writer),
            options: options.clone(),
            budget,
            builders: Builders::new(budget.threads(), &options.pool),
            progress: ProgressMeter::new(options),
            slots: Slots::default(),
            drafts: Vec::new(),
            shared_bytes: 0,
            building: HashMap::new(),
            tallies: HashMap::new(),
        }
    }

    pub(crate) fn budget(&self) -> MemoryBudget {
        self.budget
    }

    pub(crate) fn tuning(&self) -> Tuning {
        self.options.tuning
    }

    pub(crate) fn pool(&self) -> Pool {
        self.options.pool.clone()
    }

    pub(crate) fn cancel(&self) -> &Cancel {
        &self.options.cancel
    }

    #[inline]
    pub(crate) fn check_cancel(&self) -> Result<()> {
        self.options.cancel.check()
    }

    pub(crate) fn writer(&self) -> &Arc<FileWriter> {
        &self.writer
    }

    pub(in crate::store::write) fn shared_bytes(&self) -> u64 {
        self.shared_bytes
    }

    pub(in crate::store::write) fn make_room_for_reading(&mut self) {
        self.budget = self.budget.with_room_for_reading();
    }

    /// The store's path, with links resolved.
    pub(crate) fn store(&self) -> &Path {
        self.writer.target()
    }

    /// Announces text that only `readers` may read. Returns true if the store can be read by others too.
    pub(crate) fn keep_to(&self, readers: Readers) -> Result<bool> {
        self.writer.keep_to(readers)
    }

    /// The segment of `piece`, unless it is still to be built.
    pub(crate) fn built_segment(&self, piece: &Piece) -> Option<&Segment> {
        self.slots[piece.segment].segment.as_deref()
    }

    /// The bytes of text in `piece`; `None` if its segment is still to be built.
    pub(crate) fn text_bytes(&self, piece: &Piece) -> Result<Option<u64>> {
        self.built_segment(piece).map(|segment| piece.text_bytes(segment)).transpose()
    }

    /// From here on, everything goes into a new, empty file that will replace the store.
    pub(in crate::store::write) fn start_afresh(&self) -> Result<()> {
        self.writer.start_afresh(&self.options.wait_policy())?;
        self.writer.prepare()
    }

    /// The slot of a stored or foreign segment, which is given one if it has none yet.
    pub(in crate::store::write) fn adopt(
        &mut self,
        segment: &Arc<Segment>,
        provenance: Provenance,
    ) -> u32 {
        self.slots.find(segment).unwrap_or_else(|| {
            let is_stored = provenance == Provenance::Stored;
            let id = if is_stored { segment.entry.segment_id } else { self.writer.new_id() };
            let slot = self.slots.add(id, segment.entry.kind, segment.holders.settings, provenance);
            self.slots.fill(slot, Arc::clone(segment));
            slot
        })
    }

    /// Whether a segment is undamaged. The pages of a stored one are checked on the first call; others are trusted.
    pub(in crate::store::write) fn is_sound(&mut self, slot: u32) -> Result<bool> {
        if self.slots[slot].provenance == Provenance::Stored && self.slots[slot].is_sound.is_none()
        {
            self.check_cancel()?;
            let segment = &Arc::clone(self.slots.segment(slot));
            let mut indexes = std::iter::once(segment).chain(&segment.tallies);
            let checked = unless_damaged(indexes.try_for_each(|index| index.check_pages()))?;
            self.slots[slot].is_sound = Some(checked.is_some());
        }
        Ok(self.slots[slot].is_sound != Some(false))
    }

    /// Takes the open draft for `key`, or makes a new one for up to `limit` bytes. Other drafts stay open
    /// only while they are small, so that all of them together take little more memory than one.
    pub(in crate::store::write) fn take_draft(
        &mut self,
        key: DraftKey,
        limit: usize,
    ) -> Result<OpenDraft> {
        let found = self.drafts.extract_if(.., |open| open.key == key).next();
        if self.drafts.iter().map(|open| open.draft.weight()).sum::<usize>() > limit / 2 {
            self.flush()?;
        }
        Ok(found.unwrap_or_else(|| {
            let slot = self.slots.add(self.writer.new_id(), key.kind, key.settings, key.provenance);
            OpenDraft {
                key,
                slot,
                draft: Draft::new(key.kind, self.tuning(), limit),
                input_bytes: 0,
            }
        }))
    }

    pub(in crate::store::write) fn put_back(&mut self, open: OpenDraft) {
        self.drafts.push(open);
    }

    /// Starts building the drafts.
    pub(in crate::store::write) fn flush(&mut self) -> Result<()> {
        self.flush_if(|_, _| true)
    }

    /// Starts building the drafts that are not shared, and those whose slots `are_own` too.
    pub(in crate::store::write) fn flush_own(
        &mut self,
        are_own: impl Fn(u32) -> bool,
    ) -> Result<()> {
        self.flush_if(|key, slot| !key.is_shared || are_own(slot))
    }

    fn flush_if(&mut self, is_due: impl Fn(DraftKey, u32) -> bool) -> Result<()> {
        let due = Vec::from_iter(self.drafts.extract_if(.., |open| is_due(open.key, open.slot)));
        due.into_iter().try_for_each(|open| self.submit(open))
    }

    pub(in crate::store::write) fn submit(&mut self, open: OpenDraft) -> Result<()> {
        let OpenDraft { key, slot, draft, input_bytes } = open;
        // A draft stays empty if the kind of its records was guessed wrong.
        if !draft.has_parts() {
            return Ok(());
        }
        self.shared_bytes += if key.is_shared { draft.weight() as u64 } else { 0 };
        let segment_id = self.slots[slot].id;
        self.building.insert(segment_id, slot);
        self.start(BuildOrder { draft, settings: key.settings, segment_id, input_bytes })
    }

    /// Starts building a tally, and gives its id.
    pub(in crate::store::write) fn submit_tally(&mut self, draft: Draft) -> Result<u64> {
        let (segment_id, settings) = (self.writer.new_id(), Settings::OF_TALLIES);
        self.start(BuildOrder { draft, settings, segment_id, input_bytes: 0 }).map(|()| segment_id)
    }

    /// A tally that has been submitted and waited for.
    pub(in crate::store::write) fn tally(&self, id: u64) -> &Arc<Segment> {
        &self.tallies[&id]
    }

    /// Starts a build as soon as a thread and the memory are free.
    fn start(&mut self, order: BuildOrder) -> Result<()> {
        let (budget, weight) = (self.budget, order.draft.weight());
        self.writer.prepare()?;
        self.wait_until(|builders| {
            let together = builders.running_weight() + weight;
            budget.has_thread(builders.running(), together) && budget.has_room(together, 0)
        })?;
        self.builders.start(order, &self.writer)?;
        // A huge record leaves no room for the next draft to be filled beside it.
        self.wait_until(|builders| budget.has_room(builders.running_weight(), weight))
    }

    /// Builds the drafts, and waits for all that is being built.
    pub(in crate::store::write) fn finish_building(&mut self) -> Result<()> {
        self.flush()?;
        self.wait_until(|_| false)
    }

    /// Takes in finished segments until `is_ready`, or none is being built.
    fn wait_until(&mut self, is_ready: impl Fn(&Builders) -> bool) -> Result<()> {
        while self.builders.running() > 0 && !is_ready(&self.builders) {
            let built = self.builders.wait_for_one(&self.options.cancel)?;
            self.progress.note_built(built.input_bytes);
            let (id, source) = (built.entry.segment_id, self.writer.clone() as Arc<dyn PageSource>);
            let segment = Arc::new(Segment::new(built.entry, &source));
            match self.building.remove(&id) {
                Some(slot) => self.slots.fill(slot, segment),
                None => _ = self.tallies.insert(id, segment),
            }
        }
        Ok(())
    }

    /// The entry that a segment has in this store, after copying its pages here if it is foreign.
    pub(in crate::store::write) fn keep(&mut self, slot: u32) -> Result<SegmentEntry> {
        let segment = Arc::clone(self.slots.segment(slot));
        if self.slots[slot].provenance != Provenance::Foreign {
            return Ok(segment.entry.clone());
        }
        self.count_skipped_bytes(segment.holders.live_bytes)?;
        segment.copy_to(&self.writer, self.slots[slot].id)
    }

    /// Announces more input, of unknown size if `bytes` is `None`.
    pub(crate) fn expect(&mut self, bytes: Option<u64>) {
        self.progress.expect(bytes);
    }

    /// Counts input that went into a draft. Fails if the transaction is cancelled.
    #[inline]
    pub(in crate::store::write) fn advance(&mut self, bytes: u64) -> Result<()> {
        self.progress.note_read(bytes);
        self.options.cancel.check()
    }

    /// Counts input that needs no building. Fails if the transaction is cancelled.
    pub(crate) fn count_skipped_bytes(&mut self, bytes: u64) -> Result<()> {
        self.progress.note_passed(bytes);
        self.options.cancel.check()
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        // Builds that are still running share the writer, and must not keep the store locked.
        self.writer.close();
    }
}
