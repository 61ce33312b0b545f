//! The indexes that a scope counts in, with the tallies that are built for one snapshot.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::records::RecordStream;
use crate::collection::{Collection, Span};
use crate::counting::{CountTerms, Weighted, tallies_for};
use crate::query::scope::Scope;
use crate::segment::{Draft, Segment, Tuning};
use crate::threads::cached::cached;
use crate::{Cancel, Result};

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

/// Builds tallies in memory for `terms.rest`: the records whose hits could otherwise be counted only by locating or
/// scanning.
pub(in crate::query) fn index_rest(terms: &CountTerms, cancel: &Cancel) -> Result<Vec<Weighted>> {
    let build = |(segment, (weight, runs)): (&Arc<Segment>, (i64, Vec<Range<u32>>))| {
        let tuning = Tuning { block_shift: Some(10), ..Tuning::default() };
        let mut draft = Draft::new(segment.entry.kind, tuning, 0);
        for_each_text(segment, runs, usize::MAX, |text| {
            cancel.check().map(|()| draft.push_text(text))
        })?;
        Ok(Weighted { segment: draft.build_in_memory()?, weight })
    };
    let mut wanted = Vec::new();
    for (segment, weights) in &terms.rest {
        wanted.extend(
            tallies_for(segment, weights, Tuning::default().repeated_bytes)
                .into_iter()
                .map(|tally| (segment, tally)),
        );
    }
    wanted.into_par_iter().map(build).collect()
}

/// The indexes whose weighted counts add up to the count in `scope`. Missing tallies are built, and cached in the
/// scope.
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
