//! Which tallies a holder needs.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Formula, Weights};
use crate::segment::Segment;

/// Finds the formula for `weights` that leaves the least text in `rest`. It tries a formula with no tallies, and each
/// of `starts`, which are existing formulas with the weights that they stand for.
pub(crate) fn nearest_formula<'a>(
    segment: &Segment,
    weights: &Weights,
    starts: impl Iterator<Item = (&'a Weights, &'a Formula)>,
) -> Formula {
    let (mut size_of, records) = (segment.sizer(), segment.entry.record_count);
    let mut best = Formula { rest: weights.clone(), ..Formula::default() };
    let mut least = best.simplify(records, &mut size_of);
    for (known, formula) in starts {
        // Skip a formula whose tallies hold more text than the segment: they mostly cancel each other out.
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

/// Plans tallies that sum to `weights`, as a map from each tally's weight to its records. To need fewer tallies,
/// records of weight `n` are put `n` times into the tally of weight 1 or -1, as long as that adds at most `room` bytes.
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
