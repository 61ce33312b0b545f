//! The stretches of probe texts that occur in a corpus.

mod notices;
mod repeats;
mod searcher;

use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;

use super::label_filter::LabelFilter;
use super::pattern::strand::reverse_complement;
use super::scope::Scope;
use super::selected::selected_indexes;
use crate::query::question::Question;
use crate::segment::Kind;
use crate::{Error, Result};
pub use notices::ProbeCheck;
use searcher::Searcher;

/// A stretch of a probe that occurs in the store, and would not if it were longer at either end.
/// In a probe that is UTF-8, it is made of whole characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Overlap {
    /// The stretch's byte range within the probe.
    pub range: Range<usize>,
    /// How often the stretch occurs in the store.
    pub count: u64,
}

/// How much of one probe occurs in the store; see [`Snapshot::coverage`](crate::Snapshot::coverage).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Coverage {
    /// The probe's stretches that occur in the store, from left to right. They may overlap each other.
    pub overlaps: Vec<Overlap>,
}

impl Coverage {
    /// The number of the probe's bytes that lie in some overlap.
    pub fn covered_bytes(&self) -> usize {
        let mut ranges = Vec::from_iter(self.overlaps.iter().map(|it| it.range.clone()));
        // `overlaps` is public, so the caller may have reordered it.
        ranges.sort_by_key(|range| range.start);
        let mut end = 0;
        let new_bytes = |range: Range<usize>| {
            let start = range.start.max(end);
            end = range.end.max(start);
            end - start
        };
        ranges.into_iter().map(new_bytes).sum()
    }

    /// The first of the longest overlaps.
    pub fn longest(&self) -> Option<&Overlap> {
        self.overlaps.iter().min_by_key(|overlap| Reverse(overlap.range.len()))
    }
}

pub(crate) fn coverage(
    scope: &Scope,
    probes: &Question,
    filter: Option<LabelFilter>,
    min_length: usize,
) -> Result<Vec<Coverage>> {
    if min_length == 0 {
        return Err(Error::invalid("the minimum length of an overlap is at least 1"));
    }
    let indexes = selected_indexes(scope, probes, filter)?;
    let of_probe = |number: usize| {
        let probe = probes.pattern.get(number);
        let mut overlaps =
            Searcher::new(probe, probes.pattern.ignores_case, &indexes)?.run(min_length, probes)?;
        for kind in [Kind::Dna, Kind::Rna].into_iter().filter(|_| probes.pattern.both_strands) {
            let (reverse, len) = (Vec::from_iter(reverse_complement(probe, kind)), probe.len());
            let own = indexes.iter().filter(|index| index.segment.entry.kind == kind);
            let found = Searcher::new(&reverse, false, own)?.run(min_length, probes)?;
            overlaps.extend(
                found
                    .into_iter()
                    .map(|it| Overlap { range: len - it.range.end..len - it.range.start, ..it }),
            );
        }
        Ok(Coverage { overlaps: maximal(overlaps) })
    };
    match probes.pattern.len() {
        1 => Ok(vec![of_probe(0)?]),
        count => (0..count).into_par_iter().with_max_len(16).map(of_probe).collect(),
    }
}

/// The overlaps that lie inside no other, from left to right. Those with equal ranges are merged, and their counts
/// added.
fn maximal(mut overlaps: Vec<Overlap>) -> Vec<Overlap> {
    overlaps.sort_by_key(|overlap| (overlap.range.start, Reverse(overlap.range.end)));
    overlaps.dedup_by(|next, kept| {
        kept.count += if next.range == kept.range { next.count } else { 0 };
        next.range.end <= kept.range.end
    });
    overlaps
}
