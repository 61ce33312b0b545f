//! Which tallies a holder needs.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Formula, Weights};
use crate::segment::Segment;

/// A formula for `weights` that starts from nothing or from one of `starts`, with the least text left in
/// its rest.
pub(crate) fn nearest_formula<'a>(
    segment: &Segment,
    weights: &Weights,
    starts: impl Iterator<Item = (&'a Weights, &'a Formula)>,
) -> Formula {
    let (mut size_of, records) = (segment.sizer(), segment.entry.record_count);
    let mut best = Formula { rest: weights.clone(), ..Formula::default() };
    let mut least = best.simplify(records, &mut size_of);
    for (known, formula) in starts {
        // Tallies that outweigh the segment mostly cancel each other, and are better forgotten.
        let stored = formula.tallies.iter().filter_map(|&(id, _)| segment.tally(id));
        if least == 0
            || stored.map(|tally| tally.record_bytes()).sum::<u64>() > segment.record_bytes()
        {
            continue;
        }
        let mut tried =
            Formula { rest: formula.rest.plus(&weights.minus(known)), ..formula.clone() };
        let bytes = tried.simplify(records, &mut size_of);
        if bytes < least {
            (best, least) = (tried, bytes);
        }
    }
    best
}

/// The tallies that sum to `weights`: the weight of each, and its records. Rather than have a tally of their own,
/// records are repeated in another, for as long as that adds at most `room` bytes.
pub(crate) fn tallies_for(
    segment: &Segment,
    weights: &Weights,
    mut room: u64,
) -> BTreeMap<i64, Vec<Range<u32>>> {
    let mut tallies = BTreeMap::<i64, Vec<Range<u32>>>::new();
    let mut size_of = segment.sizer();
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
