//! Which collections hold a segment's records, and how to count in what they hold.
//!
//! A large collection is *named* in each of its segments. Small ones are *pooled*: a segment knows only
//! their sum, so that its row stays short however many they are.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Weights;
use crate::segment::settings::Settings;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Holders {
    /// The settings that the segment was built with.
    pub settings: Settings,
    /// The named holders, sorted by name.
    pub named: Vec<NamedHolder>,
    /// The number of pooled collections. `pool` is the formula for all of them together.
    pub pooled: u64,
    pub pool: Formula,
    /// The bytes of text that collections hold. `held_bytes` counts a record as often as it is held, and `live_bytes`
    /// once.
    pub held_bytes: u64,
    pub live_bytes: u64,
    /// The number of records that no collection holds.
    pub removed_records: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NamedHolder {
    pub name: Vec<u8>,
    pub held_bytes: u64,
    pub formula: Formula,
}

impl Holders {
    pub(crate) fn formula_of(&self, name: &[u8]) -> Option<&Formula> {
        let at = self.named.binary_search_by(|holder| holder.name[..].cmp(name)).ok()?;
        Some(&self.named[at].formula)
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.named.iter().map(|holder| &holder.formula).chain([&self.pool])
    }
}

/// The occurrences in some of a segment's records, as a weighted sum of counts.
///
/// An index can count only in the whole of its text. A *tally* is a small index of the records by which a holder's
/// share differs from the whole, such as the records that the holder has removed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Formula {
    /// The weight of the segment's own count.
    pub own: i64,
    /// The id of each tally, and its weight.
    pub tallies: Vec<(u64, i64)>,
    /// Further weights for records that are in no tally. Their hits are located or scanned for.
    pub rest: Weights,
}

impl Formula {
    /// Moves the weight that covers the most text from `rest` into `own`, so that the least is left to locate or scan.
    /// Returns the size, by `size_of`, of the records that still have a weight in `rest`.
    pub(crate) fn simplify(
        &mut self,
        record_count: u32,
        mut size_of: impl FnMut(Range<u32>) -> u64,
    ) -> u64 {
        if self.rest.is_zero() {
            return 0;
        }
        let mut sizes = BTreeMap::from([(0, size_of(0..record_count))]);
        let whole = sizes[&0];
        for (run, weight) in self.rest.runs() {
            let size = size_of(run);
            *sizes.entry(weight).or_default() += size;
            sizes.entry(0).and_modify(|unweighted| *unweighted = unweighted.saturating_sub(size));
        }
        let (commonest, size) = sizes.into_iter().max_by_key(|&(_, size)| size).unwrap_or_default();
        self.own += commonest;
        self.rest = self.rest.runs().chain([(0..record_count, -commonest)]).collect();
        whole.saturating_sub(size)
    }
}

/// How many times each record of a segment is held, by each named holder and by the pool. Only writers and `verify`
/// read the ledger.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub named: BTreeMap<Vec<u8>, Weights>,
    pub pool: Weights,
}

impl Ledger {
    pub(crate) fn total(&self) -> Weights {
        self.named.values().chain([&self.pool]).flat_map(Weights::runs).collect()
    }
}
