//! One segment of a collection that is being changed, and the indexes of its removed records.

use std::ops::Range;
use std::sync::Arc;

use super::merge_policy::{SegmentUsage, is_same_tier};
use super::workspace::Workspace;
use crate::collection::{Collection, Span};
use crate::query::RecordStream;
use crate::segment::{Draft, Kind, Segment, Settings};
use crate::{Profile, Result};

/// An index of removed records is used only for counting, so it is made small.
const REMOVED_SETTINGS: Settings = Settings { profile: Profile::Compact, sample_rate: Some(64) };

/// A collection's place for one segment, which may not be built yet.
pub(super) struct Slot {
    segment_id: u64,
    kind: Kind,
    /// The ids of the indexes of its removed records.
    removed: Vec<u64>,
    /// Records that this transaction removed, and that are not yet in one of those indexes.
    newly_removed: Vec<Range<u32>>,
    /// Built from this transaction's input.
    is_new: bool,
}

impl Slot {
    pub(super) fn new(segment_id: u64, kind: Kind, is_new: bool) -> Self {
        Slot { segment_id, kind, removed: Vec::new(), newly_removed: Vec::new(), is_new }
    }

    /// For a segment of the store being changed.
    pub(super) fn adopt(segment: &Arc<Segment>, workspace: &mut Workspace) -> Self {
        let removed = segment.removed.iter().map(|removed| workspace.adopt(removed)).collect();
        Slot { removed, ..Slot::new(workspace.adopt(segment), segment.entry.kind, false) }
    }

    /// For a segment of another file, whose pages are copied.
    pub(super) fn copy_of(segment: &Segment, workspace: &mut Workspace) -> Result<Self> {
        let removed = segment.removed.iter().map(|it| workspace.copy(it)).collect::<Result<_>>()?;
        Ok(Slot { removed, ..Slot::new(workspace.copy(segment)?, segment.entry.kind, false) })
    }

    pub(super) fn segment_id(&self) -> u64 {
        self.segment_id
    }

    pub(super) fn kind(&self) -> Kind {
        self.kind
    }

    /// What the slot itself knows of its usage.
    pub(super) fn usage(&self) -> SegmentUsage {
        let has_new_removals = !self.newly_removed.is_empty();
        SegmentUsage { is_new: self.is_new, has_new_removals, ..SegmentUsage::default() }
    }

    pub(super) fn note_removed(&mut self, records: impl IntoIterator<Item = Range<u32>>) {
        self.newly_removed.extend(records);
    }

    pub(super) fn discard(&self, workspace: &mut Workspace) {
        self.removed.iter().chain([&self.segment_id]).for_each(|&id| workspace.discard(id));
    }

    /// The segment as the catalogue will have it.
    pub(super) fn finish(&self, workspace: &Workspace) -> Arc<Segment> {
        let mut segment = Segment::clone(workspace.segment(self.segment_id));
        segment.removed =
            self.removed.iter().map(|&id| Arc::clone(workspace.segment(id))).collect();
        Arc::new(segment)
    }

    /// Builds the index of what this transaction removed, merged with earlier ones of its tier.
    pub(super) fn index_new_removals(&mut self, workspace: &mut Workspace) -> Result<()> {
        if self.newly_removed.is_empty() {
            return Ok(());
        }
        self.newly_removed.sort_unstable_by_key(|records| records.start);
        let mut draft = workspace.new_draft(self.kind, 0);
        copy_texts(self.segment_id, self.newly_removed.drain(..), workspace, &mut draft)?;
        while let Some(&id) = self.removed.last()
            && is_same_tier(workspace.segment(id).len().into(), draft.weight() as u64)
        {
            let all = 0..workspace.segment(id).entry.record_count;
            copy_texts(id, std::iter::once(all), workspace, &mut draft)?;
            workspace.discard(id);
            self.removed.pop();
        }
        let id = workspace.new_segment_id();
        self.removed.push(id);
        workspace.submit(draft, REMOVED_SETTINGS, id)
    }
}

/// Adds the text of `records` of one segment to `draft`.
fn copy_texts(
    segment_id: u64,
    records: impl Iterator<Item = Range<u32>>,
    workspace: &Workspace,
    draft: &mut Draft,
) -> Result<()> {
    let spans = records.map(|records| Span { segment: 0, parts: 0..0, records }).collect();
    let collection =
        Collection::new(Vec::new(), vec![Arc::clone(workspace.segment(segment_id))], spans);
    let count = collection.record_count();
    let mut records = RecordStream::texts(collection, workspace.budget().reading_memory());
    for _ in 0..count {
        draft.push_text(records.take()?.text);
    }
    Ok(())
}
