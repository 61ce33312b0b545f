//! The segments that a transaction deals with. Its pieces name them by their number here.

use std::collections::HashMap;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use crate::segment::{Kind, Segment, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store::write) enum Provenance {
    /// The segment is in the store already.
    Stored,
    /// The segment is in another file. If it is kept, its pages are copied at the commit.
    Foreign,
    /// Built from this transaction's input.
    Input,
    /// Built from the records of other segments.
    Rewritten,
}

pub(in crate::store::write) struct Slot {
    /// The id that the segment has, or will have, in this store.
    pub id: u64,
    pub kind: Kind,
    pub settings: Settings,
    pub provenance: Provenance,
    /// `None` until it is built.
    pub segment: Option<Arc<Segment>>,
    /// Whether its pages have passed their checksums, once that has been asked.
    pub is_sound: Option<bool>,
    /// The segment also holds records of collections that were not meant to be copied, so it must be built again.
    pub has_unselected_records: bool,
}

#[derive(Default)]
pub(in crate::store::write) struct Slots {
    all: Vec<Slot>,
    by_address: HashMap<usize, u32>,
}

impl Slots {
    pub(in crate::store::write) fn add(
        &mut self,
        id: u64,
        kind: Kind,
        settings: Settings,
        provenance: Provenance,
    ) -> u32 {
        let (segment, is_sound) = (None, None);
        self.all.push(Slot {
            id,
            kind,
            settings,
            provenance,
            segment,
            is_sound,
            has_unselected_records: false,
        });
        self.all.len() as u32 - 1
    }

    pub(in crate::store::write) fn fill(&mut self, slot: u32, segment: Arc<Segment>) {
        self.by_address.insert(segment.address(), slot);
        if let Some(old) = self[slot].segment.replace(segment) {
            self.by_address.remove(&old.address());
        }
    }

    pub(in crate::store::write) fn find(&self, segment: &Arc<Segment>) -> Option<u32> {
        self.by_address.get(&segment.address()).copied()
    }

    /// The slot of `segment`. Panics if it has none.
    pub(in crate::store::write) fn of(&self, segment: &Arc<Segment>) -> u32 {
        self.by_address[&segment.address()]
    }

    /// The segment in `slot`. Panics if its build has not been waited for.
    pub(in crate::store::write) fn segment(&self, slot: u32) -> &Arc<Segment> {
        self[slot].segment.as_ref().expect("a segment is built before it is read")
    }

    /// The slots of the segments that this transaction has built.
    pub(in crate::store::write) fn built(&self) -> impl Iterator<Item = u32> {
        let is_built = |slot: &Slot| {
            matches!(slot.provenance, Provenance::Input | Provenance::Rewritten)
                && slot.segment.is_some()
        };
        (0..self.all.len() as u32).filter(move |&slot| is_built(&self[slot]))
    }
}

impl Index<u32> for Slots {
    type Output = Slot;

    fn index(&self, slot: u32) -> &Slot {
        &self.all[slot as usize]
    }
}

impl IndexMut<u32> for Slots {
    fn index_mut(&mut self, slot: u32) -> &mut Slot {
        &mut self.all[slot as usize]
    }
}
