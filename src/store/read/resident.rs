//! Chooses what of a corpus to hold in memory.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use rayon::prelude::*;

use crate::query::{Corpus, is_worth_loading};
use crate::segment::{Residency, Segment};
use crate::storage::Table;
use crate::store::available_memory;
use crate::{Query, Result};

/// A table of prefixes may take one byte for this many of text.
const TEXT_BYTES_PER_PREFIX_BYTE: usize = 6;

/// Every segment, each followed by the indexes of its removed records.
fn segments(corpus: &Corpus) -> impl Iterator<Item = &Arc<Segment>> {
    let own = corpus.iter().flat_map(|collection| &collection.segments);
    own.flat_map(|segment| std::iter::once(segment).chain(&segment.removed))
}

pub(super) fn bytes(corpus: &Corpus) -> usize {
    segments(corpus).map(|segment| segment.resident_bytes()).sum()
}

/// Every file numbers its segments from 1, so the hashes of their streams tell them apart.
fn identity(segment: &Segment) -> impl Hash + Eq + Sync + use<> {
    (segment.entry.segment_id, Table::OF_SEGMENTS.map(|table| segment.entry.stream(table).stored))
}

/// Takes `bytes` from `budget` if they fit.
fn spend(budget: &mut usize, bytes: usize) -> bool {
    budget.checked_sub(bytes).map(|left| *budget = left).is_some()
}

/// `corpus` with as much in memory as fits in `budget`, taking from `loaded` what it has already.
pub(super) fn load(corpus: &Corpus, mut budget: usize, loaded: &Corpus) -> Result<Corpus> {
    let all: Vec<&Arc<Segment>> = segments(corpus).collect();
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
        wanted.pairs = spend(&mut budget, segment.open()?.index.pair_bytes());
    }
    let earlier: HashMap<_, &Segment> =
        segments(loaded).map(|segment| (identity(segment), &**segment)).collect();
    let load = |(segment, wanted): (&&Arc<Segment>, Residency)| {
        segment.reload(wanted, earlier.get(&identity(segment)).copied())
    };
    Ok(with_segments(corpus, all.par_iter().zip(wanted).map(load).collect::<Result<_>>()?))
}

/// `corpus` with those indexes in memory that repay loading for this one batch.
pub(super) fn load_for(corpus: &Corpus, query: &Query) -> Result<Corpus> {
    let is_worth = |segment: &Segment| is_worth_loading(query, segment);
    if !segments(corpus).any(|segment| is_worth(segment)) {
        return Ok(Arc::clone(corpus));
    }
    let mut budget = available_memory() / 4;
    let chosen: Vec<_> = segments(corpus)
        .map(|segment| (segment, is_worth(segment) && spend(&mut budget, segment.index_bytes())))
        .collect();
    let load = |(segment, is_chosen): (&Arc<Segment>, bool)| {
        if is_chosen { segment.load_index() } else { Ok(Arc::clone(segment)) }
    };
    Ok(with_segments(corpus, chosen.into_par_iter().map(load).collect::<Result<_>>()?))
}

/// `corpus` with `replacements` for its [`segments`].
fn with_segments(corpus: &Corpus, replacements: Vec<Arc<Segment>>) -> Corpus {
    let mut replacements = replacements.into_iter();
    let mut next = |old: &Arc<Segment>| {
        let mut segment =
            Arc::unwrap_or_clone(replacements.next().unwrap_or_else(|| Arc::clone(old)));
        segment.removed = replacements.by_ref().take(old.removed.len()).collect();
        Arc::new(segment)
    };
    corpus
        .iter()
        .map(|collection| {
            Arc::new(collection.with_segments(collection.segments.iter().map(&mut next).collect()))
        })
        .collect()
}
