//! Writes the rows of the catalogue that a transaction has changed, and commits.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::building::slots::Provenance;
use super::building::workspace::Workspace;
use super::collections::Collections;
use super::sharing::accounts::{Account, Accounts};
use super::sharing::formulas;
use super::upkeep::garbage::Garbage;
use crate::Result;
use crate::catalog::rows::{self, CollectionRow, SegmentRow, ShortDigest};
use crate::collection::{Collection, Piece, Summary};
use crate::diagnostics::unless_damaged;
use crate::segment::Segment;
use crate::storage::{Changes, encode};

pub(super) fn publish(
    collections: Collections,
    accounts: Accounts,
    workspace: &mut Workspace,
) -> Result<()> {
    let Accounts { mut by_slot, collections: finished, is_beside_damage } = accounts;
    for (&slot, account) in by_slot.iter_mut().filter(|(_, account)| account.is_held()) {
        formulas::settle(slot, account, !is_beside_damage, workspace)?;
    }
    workspace.finish_building()?;

    let (catalog, mut garbage) = (Arc::clone(&collections.catalog), Garbage::default());
    let mut changes = collection_rows(collections, finished, workspace)?;
    let mut dead_bytes = 0;
    for (slot, account) in by_slot {
        dead_bytes += dead_bytes_of(slot, &account, workspace);
        add_segment_rows(slot, account, workspace, &mut changes, &mut garbage)?;
    }
    let (writer, cancel) = (workspace.writer(), workspace.cancel());
    let (root, mut replaced) =
        catalog.map().apply(changes, writer, workspace.tuning().page_bytes)?;
    garbage.0.append(&mut replaced);
    if !is_beside_damage {
        garbage.delete(writer, cancel)?;
    }
    cancel.check()?;
    writer.commit(root)?;
    writer.give_back_room(dead_bytes, cancel)
}

fn collection_rows(
    Collections { catalog, replaced, pending, notes }: Collections,
    finished: Vec<Collection>,
    workspace: &Workspace,
) -> Result<Changes> {
    let id_of = |segment: &Arc<Segment>| workspace.slots[workspace.slots.of(segment)].id;
    let (mut changes, mut old_keys, mut new_keys) =
        (Changes::new(), BTreeSet::new(), BTreeSet::new());
    changes.extend(notes.into_iter().map(|(key, value)| (rows::note_key(&key), value)));
    for (name, stored) in &replaced {
        old_keys.extend(rows::part_keys(stored, id_of));
        if !pending.contains_key(name) {
            changes.extend(digest_rows(name, Some(stored), std::iter::empty())?);
            changes.extend(
                [
                    rows::collection_key,
                    rows::sources_key,
                    rows::stamps_key,
                    rows::overview_key,
                    rows::directories_key,
                ]
                .map(|key| (key(name), None)),
            );
        }
    }
    for ((name, pending), collection) in pending.into_iter().zip(finished) {
        new_keys.extend(rows::part_keys(&collection, id_of));
        changes.extend(digest_rows(&name, replaced.get(&name), pending.by_label())?);
        changes.extend(pending.into_source_rows(&catalog)?);
        let Summary { settings, input_bytes, is_pooled, held_bytes, .. } = collection.summary;
        let segments = collection.segments.iter().map(id_of).zip(held_bytes).collect();
        let row =
            CollectionRow { settings, input_bytes, is_pooled, segments, spans: collection.spans };
        changes.insert(rows::collection_key(&name), Some(encode(&row)));
    }
    changes.extend(old_keys.difference(&new_keys).map(|key| (key.clone(), None)));
    changes.extend(new_keys.difference(&old_keys).map(|key| (key.clone(), Some(Vec::new()))));
    Ok(changes)
}

/// The changes to the digest rows, which lead from a file's digest to the collections that have it. The collection
/// `name` was `stored` and now has `labels`.
fn digest_rows<'a>(
    name: &[u8],
    stored: Option<&Arc<Collection>>,
    labels: impl Iterator<Item = &'a [Piece]>,
) -> Result<Changes> {
    // If the old pieces are damaged, their digest rows stay. That is harmless, as the rows are only hints.
    let old = stored.map(|stored| unless_damaged(stored.pieces())).transpose()?.flatten();
    let (old, new) =
        (Vec::from_iter(Piece::by_label(old.unwrap_or_default())), Vec::from_iter(labels));
    let gone = short_digests_only_in(&old, &new).into_iter().map(|digest| (digest, None));
    let added =
        short_digests_only_in(&new, &old).into_iter().map(|digest| (digest, Some(Vec::new())));
    Ok(gone.chain(added).map(|(digest, value)| (rows::digest_key(&digest, name), value)).collect())
}

/// The short digests that `one` has and `other` lacks. Both are in the order of their labels.
fn short_digests_only_in(one: &[&[Piece]], other: &[&[Piece]]) -> BTreeSet<ShortDigest> {
    // Most labels are unchanged, and comparing them in order is quicker than looking up their digests.
    let mut others = other.iter().peekable();
    let has_changed = |own: &&[Piece]| {
        while others
            .next_if(|it| {
                !Arc::ptr_eq(&it[0].part, &own[0].part) && it[0].part.label < own[0].part.label
            })
            .is_some()
        {}
        others.peek().is_none_or(|it| Piece::digest_of(it) != Piece::digest_of(own))
    };
    let mut only = rows::short_digests(one.iter().copied().filter(has_changed));
    if !only.is_empty() {
        other
            .iter()
            .filter_map(|it| Piece::digest_of(it))
            .for_each(|digest| _ = only.remove(&rows::short_digest(&digest)));
    }
    only
}

/// The tallies that a segment will have, by their ids.
fn tallies_of(slot: u32, account: &Account, workspace: &Workspace) -> BTreeMap<u64, Arc<Segment>> {
    let segment = workspace.slots.segment(slot);
    let is_stored = workspace.slots[slot].provenance == Provenance::Stored;
    let tally = |id| segment.tally(id).filter(|_| is_stored).unwrap_or_else(|| workspace.tally(id));
    let formulas = account.holders.formulas().filter(|_| account.is_held());
    formulas.flat_map(|it| &it.tallies).map(|&(id, _)| (id, Arc::clone(tally(id)))).collect()
}

/// About how many bytes a segment's removed records take, in the segment and in its tallies.
fn dead_bytes_of(slot: u32, account: &Account, workspace: &Workspace) -> u64 {
    if !account.is_held() || account.holders.removed_records == 0 {
        return 0;
    }
    let segment = workspace.slots.segment(slot);
    let live_share = account.holders.live_bytes as f64 / segment.record_bytes().max(1) as f64;
    let tallies = tallies_of(slot, account, workspace);
    let in_tallies: u64 = tallies.values().map(|tally| tally.entry.stored_bytes()).sum();
    in_tallies + ((1.0 - live_share) * segment.entry.stored_bytes() as f64) as u64
}

fn add_segment_rows(
    slot: u32,
    account: Account,
    workspace: &mut Workspace,
    changes: &mut Changes,
    garbage: &mut Garbage,
) -> Result<()> {
    let (id, provenance) = (workspace.slots[slot].id, workspace.slots[slot].provenance);
    let segment = Arc::clone(workspace.slots.segment(slot));
    let is_stored = provenance == Provenance::Stored;
    let tallies = tallies_of(slot, &account, workspace);
    for tally in
        segment.tallies.iter().filter(|it| is_stored && !tallies.contains_key(&it.entry.segment_id))
    {
        garbage.add(tally);
    }
    if !account.is_held() {
        if provenance != Provenance::Foreign {
            garbage.add(&segment);
        }
        changes.extend([rows::segment_key(id), rows::ledger_key(id)].map(|key| (key, None)));
    } else if !is_stored || account.after != account.before || account.holders != *segment.holders {
        let tallies = tallies.values().map(|tally| tally.entry.clone()).collect();
        let row = SegmentRow { entry: workspace.keep(slot)?, tallies, holders: account.holders };
        changes.insert(rows::segment_key(id), Some(encode(&row)));
        changes.insert(rows::ledger_key(id), Some(encode(&account.after)));
    }
    Ok(())
}
