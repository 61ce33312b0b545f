//! Who holds what of each segment, once a transaction's changes are made.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;

use crate::Result;
use crate::catalog::Catalog;
use crate::collection::Collection;
use crate::counting::{Formula, Holders, Ledger, NamedHolder, Weights};
use crate::store::write::building::slots::Provenance;
use crate::store::write::building::workspace::Workspace;
use crate::store::write::collections::Collections;
use crate::store::write::upkeep::merge_policy::SegmentUsage;

/// Who holds which records of one segment. The formulas in `holders` are not settled yet.
pub(in crate::store::write) struct Account {
    /// The ledger before this transaction; empty for a segment that is new to the store.
    pub before: Ledger,
    pub after: Ledger,
    pub holders: Holders,
    /// The records that nobody holds.
    pub removed: Weights,
    /// What is still to be added to `after.pool`.
    pool_changes: Vec<(Range<u32>, i64)>,
}

/// The segments of every collection that a transaction has touched, and all that it has built.
pub(in crate::store::write) struct Accounts {
    pub by_slot: BTreeMap<u32, Account>,
    /// The pending collections, as the catalogue will have them.
    pub collections: Vec<Collection>,
    /// A damaged collection is being removed. New pages might have to go beside the damage, which the
    /// writer refuses, so stored segments are then neither built again nor given tallies. Nor is anything
    /// deleted, since redb would join a leaf that empties with its neighbour.
    pub is_beside_damage: bool,
}

impl Accounts {
    /// Works out the accounts from the pending and replaced collections. Every segment must be built.
    pub(in crate::store::write) fn new(
        collections: &Collections,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let (catalog, mut by_slot) = (&collections.catalog, BTreeMap::new());
        let finished = collections.pending.values().map(|pending| pending.to_collection(workspace));
        let finished = finished.collect::<Result<Vec<Collection>>>()?;
        let old = collections.replaced.values().map(|stored| (&**stored, false));
        for (collection, is_added) in old.chain(finished.iter().map(|new| (new, true))) {
            workspace.check_cancel()?;
            for (number, weights) in collection.weights().into_iter().enumerate() {
                let slot = workspace.adopt(&collection.segments[number], Provenance::Stored);
                let account = Account::open(&mut by_slot, slot, catalog, workspace)?;
                let bytes = collection.summary.held_bytes[number];
                if is_added {
                    account.add(collection, weights, bytes)
                } else {
                    account.remove(collection, &weights, bytes)
                }
            }
        }
        for slot in workspace.slots.built() {
            Account::open(&mut by_slot, slot, catalog, workspace)?;
        }
        by_slot.iter_mut().for_each(|(&slot, account)| account.close(slot, workspace));
        let mut is_beside_damage = false;
        for (name, stored) in &collections.replaced {
            for segment in
                stored.segments.iter().filter(|_| !collections.pending.contains_key(name))
            {
                is_beside_damage |= !workspace.is_sound(workspace.slots.of(segment))?;
            }
        }
        Ok(Accounts { by_slot, collections: finished, is_beside_damage })
    }
}

impl Account {
    fn open<'a>(
        accounts: &'a mut BTreeMap<u32, Account>,
        slot: u32,
        catalog: &Catalog,
        workspace: &Workspace,
    ) -> Result<&'a mut Account> {
        Ok(match accounts.entry(slot) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let mut before = Ledger::default();
                let mut holders =
                    Holders { settings: workspace.slots[slot].settings, ..Holders::default() };
                if workspace.slots[slot].provenance == Provenance::Stored {
                    let segment = workspace.slots.segment(slot);
                    (before, holders) =
                        (catalog.ledger(segment)?, Holders::clone(&segment.holders));
                }
                let (removed, pool_changes) = Default::default();
                place.insert(Account {
                    after: before.clone(),
                    before,
                    holders,
                    removed,
                    pool_changes,
                })
            }
        })
    }

    fn add(&mut self, collection: &Collection, weights: Weights, held_bytes: u64) {
        self.holders.held_bytes += held_bytes;
        if collection.summary.is_pooled {
            self.holders.pooled += 1;
            self.pool_changes.extend(weights.runs());
        } else {
            let (name, formula) = (collection.name.clone(), Formula::default());
            self.after.named.insert(name.clone(), weights);
            self.holders.named.push(NamedHolder { name, held_bytes, formula });
        }
    }

    fn remove(&mut self, collection: &Collection, weights: &Weights, held_bytes: u64) {
        self.holders.held_bytes = self.holders.held_bytes.saturating_sub(held_bytes);
        if collection.summary.is_pooled {
            self.holders.pooled = self.holders.pooled.saturating_sub(1);
            self.pool_changes.extend(weights.scaled(-1));
        } else {
            self.after.named.remove(&collection.name);
            self.holders.named.retain(|holder| holder.name != collection.name);
        }
    }

    fn close(&mut self, slot: u32, workspace: &Workspace) {
        let segment = workspace.slots.segment(slot);
        self.after.pool = self.after.pool.runs().chain(self.pool_changes.drain(..)).collect();
        self.holders.named.sort_by(|a, b| a.name.cmp(&b.name));
        let records = segment.entry.record_count;
        self.removed = self.after.total().gaps(records);
        if self.removed != self.before.total().gaps(records) {
            let mut size_of = segment.sizer();
            let removed_bytes = self.removed.runs().map(|(run, _)| size_of(run)).sum();
            self.holders.live_bytes = segment.record_bytes().saturating_sub(removed_bytes);
        }
        self.holders.removed_records = self.removed.record_count();
    }

    pub(in crate::store::write) fn is_held(&self) -> bool {
        self.holders.pooled > 0 || !self.holders.named.is_empty()
    }

    pub(in crate::store::write) fn usage(&self, slot: u32, workspace: &Workspace) -> SegmentUsage {
        let (segment, slot) = (workspace.slots.segment(slot), &workspace.slots[slot]);
        let is_small = segment.record_bytes() < workspace.tuning().pooled_bytes;
        SegmentUsage {
            is_held: self.is_held(),
            live_bytes: segment.weight_of(self.holders.live_bytes),
            removed_bytes: segment.weight_of(segment.record_bytes() - self.holders.live_bytes),
            holes: self.removed.runs().count() as u64,
            is_new: slot.provenance == Provenance::Input
                || (slot.provenance == Provenance::Foreign && is_small),
            has_new_removals: self.holders.removed_records > segment.holders.removed_records,
            lost_bytes: match slot.provenance {
                Provenance::Stored => segment
                    .weight_of(segment.holders.live_bytes.saturating_sub(self.holders.live_bytes)),
                _ => 0,
            },
            is_outdated: segment.is_outdated(),
        }
    }
}
