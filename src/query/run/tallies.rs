//! The texts of tallies, and tallies that are built for one snapshot.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::records::RecordStream;
use crate::cached::cached;
use crate::collection::{Collection, Span};
use crate::query::scope::{Scope, Terms, Weighted};
use crate::segment::{Draft, Grain, Segment, Weights};
use crate::{Cancel, Result};

/// Rather than have a tally of their own, records are repeated in another if that adds at most this.
const REPEATED_BYTES: u64 = if cfg!(test) { 200 } else { 256 << 10 };

/// The tallies that sum to `weights`: the weight of each, and its records.
pub(crate) fn tallies_for(segment: &Segment, weights: &Weights) -> BTreeMap<i64, Vec<Range<u32>>> {
    let mut tallies = BTreeMap::<i64, Vec<Range<u32>>>::new();
    let (mut size_of, mut room) = (segment.sizer(), REPEATED_BYTES);
    for (run, weight) in weights.runs() {
        let copies = weight.unsigned_abs();
        let added = if copies > 1 { (copies - 1) * size_of(run.clone()) } else { 0 };
        if let Some(left) = room.checked_sub(added) {
            tallies.entry(weight.signum()).or_default().extend(vec![run; copies as usize]);
            room = left;
        } else {
            tallies.entry(weight).or_default().push(run);
        }
    }
    tallies
}

/// Gives `take` the text of each record of `runs`. Reading may use `memory` to go faster.
pub(crate) fn for_each_text(
    segment: &Arc<Segment>,
    runs: Vec<Range<u32>>,
    memory: usize,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let spans = runs.into_iter().map(|records| Span::without_labels(0, records)).collect();
    let collection = Collection::new(Vec::new(), vec![Arc::clone(segment)], spans);
    let count = collection.record_count();
    let mut records = RecordStream::texts(collection, memory);
    (0..count).try_for_each(|_| take(records.take()?.text))
}

/// Tallies for the records that `terms` can otherwise count in only by locating or scanning.
pub(in crate::query) fn index_rest(terms: &Terms, cancel: &Cancel) -> Result<Vec<Weighted>> {
    let build = |(segment, (weight, runs)): (&Arc<Segment>, (i64, Vec<Range<u32>>))| {
        let grain = Grain { block_shift: Some(10), ..Grain::default() };
        let mut draft = Draft::new(segment.entry.kind, grain, 0);
        for_each_text(segment, runs, usize::MAX, |text| {
            cancel.check().map(|()| draft.push_text(text))
        })?;
        Ok(Weighted { segment: draft.build_in_memory()?, weight })
    };
    let mut wanted = Vec::new();
    for (segment, weights) in &terms.rest {
        wanted.extend(tallies_for(segment, weights).into_iter().map(|tally| (segment, tally)));
    }
    wanted.into_par_iter().map(build).collect()
}

/// Indexes whose weighted counts are those of `scope`.
pub(in crate::query) fn all_indexes<'a>(
    scope: &'a Scope,
    cancel: &Cancel,
) -> Result<Vec<&'a Weighted>> {
    let (terms, mut rest) = (scope.terms()?, &[][..]);
    if !terms.rest.is_empty() {
        rest = cached(&scope.rest_indexes, || index_rest(terms, cancel))?;
    }
    Ok(terms.indexes.iter().chain(rest).collect())
}
