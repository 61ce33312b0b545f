//! Chooses what of a corpus to hold in memory.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use rayon::prelude::*;

use crate::Query;
use crate::Result;
use crate::query::{Question, Scope, is_worth_loading};
use crate::segment::{Residency, Segment};
use crate::storage::Table;
use crate::store::available_memory;

/// A table of prefixes may take one byte for this many of text.
const TEXT_BYTES_PER_PREFIX_BYTE: usize = 6;

/// From this many patterns or bytes of them on, loading the index is cheaper than reading it page by page.
const LARGE_BATCH_PATTERNS: usize = 4096;
const LARGE_BATCH_BYTES: usize = 64 << 10;

/// Making a flat Occ costs as much as it saves on one step of a search for this many bytes of text.
const TEXT_BYTES_PER_FLAT_STEP: usize = 32;

/// How much of a snapshot may be held in memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance {
    bytes: usize,
    /// The largest segment that gets a flat Occ.
    flat_up_to: usize,
}

impl Allowance {
    pub(super) fn of(bytes: usize) -> Self {
        Allowance { bytes, flat_up_to: usize::MAX }
    }

    /// What to hold for `batch` and others like it. `None` if the batch does not repay loading.
    pub(super) fn for_batch(batch: &Query) -> Option<Self> {
        let steps: usize = batch.patterns().map(<[u8]>::len).sum();
        (batch.patterns().len() >= LARGE_BATCH_PATTERNS || steps >= LARGE_BATCH_BYTES).then(|| {
            Allowance {
                bytes: available_memory() / 2,
                flat_up_to: steps * TEXT_BYTES_PER_FLAT_STEP,
            }
        })
    }
}

/// Every segment, each followed by its tallies.
fn segments(scope: &Scope) -> Result<Vec<&Arc<Segment>>> {
    let own = scope.segments()?.iter();
    Ok(own.flat_map(|segment| std::iter::once(segment).chain(&segment.tallies)).collect())
}

pub(super) fn bytes(scope: &Scope) -> usize {
    // If the list of segments cannot be read, none of them is in memory.
    segments(scope).into_iter().flatten().map(|segment| segment.resident_bytes()).sum()
}

/// A key that is equal for the same segment in two snapshots. The id alone will not do, since every store file numbers
/// its segments from 1, so the hashes of the streams are included.
fn identity(segment: &Segment) -> impl Hash + Eq + Sync + use<> {
    (segment.entry.segment_id, Table::OF_SEGMENTS.map(|table| segment.entry.stream(table).stored))
}

/// Takes `bytes` from `budget` if they fit.
fn spend(budget: &mut usize, bytes: usize) -> bool {
    budget.checked_sub(bytes).map(|left| *budget = left).is_some()
}

/// `scope` with as much in memory as `allowance` permits, taking from `loaded` what it has already.
pub(super) fn load(scope: &Scope, allowance: Allowance, loaded: &Scope) -> Result<Arc<Scope>> {
    let (all, mut budget) = (segments(scope)?, allowance.bytes);
    let mut wanted = vec![Residency::default(); all.len()];
    for (segment, wanted) in all.iter().zip(&mut wanted) {
        wanted.index = spend(&mut budget, segment.index_bytes());
    }
    for (segment, wanted) in all.iter().zip(&mut wanted).filter(|(_, wanted)| wanted.index) {
        let allowed = budget.min(segment.len() as usize / TEXT_BYTES_PER_PREFIX_BYTE);
        wanted.prefix_bytes = segment.open()?.index.prefix_bytes_within(allowed);
        budget -= wanted.prefix_bytes;
    }
    for (segment, wanted) in all.iter().zip(&mut wanted) {
        wanted.records = spend(&mut budget, segment.open()?.resident_record_bytes());
    }
    for (segment, wanted) in all.iter().zip(&mut wanted) {
        wanted.copy = spend(&mut budget, segment.open()?.resident_copy_bytes());
    }
    for (segment, wanted) in all.iter().zip(&mut wanted).filter(|(_, wanted)| wanted.index) {
        let index = &segment.open()?.index;
        wanted.pairs = spend(&mut budget, index.pair_bytes());
        wanted.flat =
            index.len() as usize <= allowance.flat_up_to && spend(&mut budget, index.flat_bytes());
    }
    let earlier: HashMap<_, &Segment> =
        segments(loaded)?.into_iter().map(|segment| (identity(segment), &**segment)).collect();
    let load = |(segment, wanted): (&&Arc<Segment>, Residency)| {
        segment.reload(wanted, earlier.get(&identity(segment)).copied())
    };
    with_segments(scope, all.par_iter().zip(wanted).map(load).collect::<Result<_>>()?)
}

/// `scope` with those indexes in memory that repay loading for this one batch.
pub(super) fn load_for(scope: &Arc<Scope>, question: &Question) -> Result<Arc<Scope>> {
    let (all, is_worth) =
        (segments(scope)?, |segment: &Segment| is_worth_loading(question, segment));
    if !all.iter().any(|segment| is_worth(segment)) {
        return Ok(Arc::clone(scope));
    }
    let mut budget = available_memory() / 4;
    let chosen: Vec<_> = all
        .into_iter()
        .map(|it| (it, is_worth(it) && spend(&mut budget, it.index_bytes())))
        .collect();
    let load = |(segment, is_chosen): (&Arc<Segment>, bool)| {
        if is_chosen { segment.load_index() } else { Ok(Arc::clone(segment)) }
    };
    with_segments(scope, chosen.into_par_iter().map(load).collect::<Result<_>>()?)
}

/// `scope` with `replacements` for its [`segments`].
fn with_segments(scope: &Scope, replacements: Vec<Arc<Segment>>) -> Result<Arc<Scope>> {
    let (mut replacements, mut own) = (replacements.into_iter(), Vec::new());
    while let Some(mut segment) = replacements.next().map(Arc::unwrap_or_clone) {
        segment.tallies = replacements.by_ref().take(segment.tallies.len()).collect();
        own.push(Arc::new(segment));
    }
    scope.with_segments(own).map(Arc::new)
}
