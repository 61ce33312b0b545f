//! Carries out the merge policy on one collection, whose segments must all be built.

use super::budget::USUAL_SEGMENT_BYTES;
use super::merge_policy::{self, Fate};
use super::pending::PendingCollection;
use super::rewrite::Rewrite;
use super::slot::Slot;
use super::workspace::Workspace;
use crate::Result;

/// What a commit does: each segment is dropped, built again with others, or kept with an index of
/// its removed records.
pub(super) fn settle(pending: &mut PendingCollection, workspace: &mut Workspace) -> Result<()> {
    let largest = workspace.budget().largest_segment(USUAL_SEGMENT_BYTES);
    let segments = pending.segments(workspace);
    for group in pending.usage_by_kind(&segments)? {
        let fates = merge_policy::at_commit(&group.usage, largest as u64);
        Rewrite::new(&group, &fates, &segments).run(pending, workspace, largest)?;
        for (&slot, fate) in group.slots.iter().zip(fates) {
            match fate {
                Fate::Keep => pending.slot_mut(slot).index_new_removals(workspace)?,
                Fate::Rewrite | Fate::Drop => pending.slot_mut(slot).discard(workspace),
            }
        }
    }
    Ok(())
}

/// What `compact` does, into a new file: copies the segments that are good, and builds the rest
/// again. If the collection `changes_profile`, none is good.
pub(super) fn compact(
    pending: &mut PendingCollection,
    workspace: &mut Workspace,
    changes_profile: bool,
) -> Result<()> {
    let largest = workspace.budget().largest_compacted_segment(pending.settings().profile);
    let segments = pending.segments(workspace);
    for mut group in pending.usage_by_kind(&segments)? {
        group.usage.iter_mut().for_each(|usage| usage.is_outdated |= changes_profile);
        let fates = merge_policy::at_compaction(&group.usage, largest as u64);
        workspace.expect(Some(group.usage.iter().map(|usage| usage.live_bytes).sum()));
        for (at, &slot) in group.slots.iter().enumerate().filter(|&(at, _)| fates[at] == Fate::Keep)
        {
            *pending.slot_mut(slot) = Slot::copy_of(&segments[slot], workspace)?;
            workspace.advance(group.usage[at].live_bytes)?;
        }
        Rewrite::new(&group, &fates, &segments).run(pending, workspace, largest)?;
    }
    Ok(())
}
