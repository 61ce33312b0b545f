//! Carries out the merge policy. Every segment must be built.

use std::collections::{BTreeSet, HashMap};

use super::merge_policy::{self, Fate, SegmentUsage};
use super::rewrite::Rewrite;
use crate::Result;
use crate::counting::Holders;
use crate::diagnostics::unless_damaged;
use crate::segment::{Kind, Settings};
use crate::store::write::building::budget::USUAL_SEGMENT_BYTES;
use crate::store::write::building::slots::Provenance;
use crate::store::write::building::workspace::Workspace;
use crate::store::write::collections::Collections;
use crate::store::write::sharing::accounts::Accounts;

/// What the segments that may be merged with each other have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Family {
    kind: Kind,
    settings: Settings,
    /// The large collection that holds at least half of each segment, or `None` if no one collection does.
    main_holder: Option<Vec<u8>>,
}

/// The segments of one family, each with its slot.
type Members = Vec<(u32, SegmentUsage)>;

impl Family {
    fn of(kind: Kind, holders: &Holders) -> Self {
        let largest = holders.named.iter().rev().max_by_key(|holder| holder.held_bytes);
        let main = largest.filter(|holder| 2 * holder.held_bytes >= holders.live_bytes);
        Family { kind, settings: holders.settings, main_holder: main.map(|it| it.name.clone()) }
    }
}

/// Groups the accounted segments into families, in the order of their first slots.
fn families(accounts: &Accounts, workspace: &Workspace) -> Vec<(Family, Members)> {
    let mut families = HashMap::<Family, Members>::new();
    for (&slot, account) in &accounts.by_slot {
        // A segment that is being dropped stays in its old family, so the policy sees what the new ones replace.
        let held_by = if account.is_held() {
            &account.holders
        } else {
            &*workspace.slots.segment(slot).holders
        };
        let family = Family::of(workspace.slots[slot].kind, held_by);
        families.entry(family).or_default().push((slot, account.usage(slot, workspace)));
    }
    let mut families = Vec::from_iter(families);
    families.sort_by_key(|(_, members)| members[0].0);
    families
}

/// Those of `members` that `policy` wants built again, or that must be.
fn chosen(
    members: Members,
    workspace: &Workspace,
    policy: impl Fn(&[SegmentUsage]) -> Vec<Fate>,
) -> Members {
    let fates = policy(&Vec::from_iter(members.iter().map(|&(_, usage)| usage)));
    let is_chosen = |&((slot, usage), fate): &((u32, SegmentUsage), Fate)| {
        fate == Fate::Rewrite || (usage.is_held && workspace.slots[slot].has_unselected_records)
    };
    members.into_iter().zip(fates).filter(is_chosen).map(|(member, _)| member).collect()
}

/// The upkeep of a commit: builds worn segments again, and merges small ones.
pub(in crate::store::write) fn settle(
    collections: &mut Collections,
    workspace: &mut Workspace,
) -> Result<Accounts> {
    let accounts = Accounts::new(collections, workspace)?;
    let largest = workspace.budget().largest_segment(USUAL_SEGMENT_BYTES);
    let mut rewrites = Vec::new();
    for (family, mut members) in families(&accounts, workspace) {
        if family.main_holder.is_none() && members.iter().any(|(_, usage)| usage.is_new) {
            members.extend(untouched_members(&family, &accounts, collections, workspace)?);
        }
        let mut moved = Vec::new();
        for member in
            chosen(members, workspace, |usage| merge_policy::at_commit(usage, largest as u64))
        {
            let can_move = workspace.slots[member.0].provenance != Provenance::Stored
                || (!accounts.is_beside_damage && open_holders(member.0, collections, workspace)?);
            moved.extend(can_move.then_some(member));
        }
        rewrites.push(Rewrite::new(family.kind, family.settings, moved, largest));
    }
    run_all(rewrites, accounts, collections, workspace)
}

/// The stored segments of `family` that the transaction has had nothing to do with so far.
fn untouched_members(
    family: &Family,
    accounts: &Accounts,
    collections: &Collections,
    workspace: &mut Workspace,
) -> Result<Members> {
    let mut members = Vec::new();
    for segment in collections.catalog.segments()? {
        if Family::of(segment.entry.kind, &segment.holders) == *family
            && let slot = workspace.adopt(&segment, Provenance::Stored)
            && !accounts.by_slot.contains_key(&slot)
        {
            let live_bytes = segment.weight_of(segment.holders.live_bytes);
            members.push((
                slot,
                SegmentUsage { is_held: true, live_bytes, ..SegmentUsage::default() },
            ));
        }
    }
    Ok(members)
}

/// Makes every holder of a stored segment pending, so that its records can move. Gives false if damage is in
/// the way: that is no reason to refuse a change to other collections.
fn open_holders(
    slot: u32,
    collections: &mut Collections,
    workspace: &mut Workspace,
) -> Result<bool> {
    if !workspace.is_sound(slot)? {
        return Ok(false);
    }
    let segment = workspace.slots.segment(slot);
    let mut names: BTreeSet<_> = collections.catalog.pooled_in(segment, None)?;
    names.extend(segment.holders.named.iter().map(|holder| holder.name.clone()));
    let opened = names.iter().try_for_each(|name| collections.open(name, workspace).map(drop));
    Ok(unless_damaged(opened)?.is_some())
}

/// The upkeep of `compact`, where every segment is foreign: keeps those that cannot be improved, and builds the rest
/// again, including any that were built with other settings than their holders now have.
pub(in crate::store::write) fn compact(
    collections: &mut Collections,
    workspace: &mut Workspace,
) -> Result<Accounts> {
    let accounts = Accounts::new(collections, workspace)?;
    let (largest, mut rewrites) = (workspace.budget().largest_compacted_segment(), Vec::new());
    for (family, mut members) in families(&accounts, workspace) {
        for (slot, usage) in &mut members {
            usage.is_outdated |= workspace.slots.segment(*slot).holders.settings != family.settings;
        }
        let moved =
            chosen(members, workspace, |usage| merge_policy::at_compaction(usage, largest as u64));
        rewrites.push(Rewrite::new(family.kind, family.settings, moved, largest));
    }
    run_all(rewrites, accounts, collections, workspace)
}

fn run_all(
    mut rewrites: Vec<Rewrite>,
    accounts: Accounts,
    collections: &mut Collections,
    workspace: &mut Workspace,
) -> Result<Accounts> {
    rewrites.retain(Rewrite::has_work);
    if rewrites.is_empty() {
        return Ok(accounts);
    }
    drop(accounts);
    let mut holders = HashMap::<u32, BTreeSet<Vec<u8>>>::new();
    for (name, pending) in &collections.pending {
        for slot in BTreeSet::from_iter(pending.pieces().map(|piece| piece.segment)) {
            holders.entry(slot).or_default().insert(name.clone());
        }
    }
    for rewrite in rewrites {
        let names = rewrite.slots().flat_map(|slot| holders.remove(&slot)).flatten().collect();
        rewrite.run(&names, collections, workspace)?;
    }
    workspace.finish_building()?;
    Accounts::new(collections, workspace)
}
