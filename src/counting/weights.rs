//! A whole number for each record of a segment, such as how often collections hold it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A weight for each record, stored as (record, change) wherever the weight changes, in ascending order. The weight is
/// 0 before the first entry and from the last one on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Weights(Vec<(u32, i64)>);

/// Sums the weights of ranges, which may overlap.
impl FromIterator<(Range<u32>, i64)> for Weights {
    fn from_iter<I: IntoIterator<Item = (Range<u32>, i64)>>(runs: I) -> Self {
        let steps_of = |(run, weight): (Range<u32>, i64)| [(run.start, weight), (run.end, -weight)];
        let mut steps = Vec::from_iter(runs.into_iter().flat_map(steps_of));
        steps.sort_by_key(|&(record, _)| record);
        let at_records = steps.chunk_by(|a, b| a.0 == b.0);
        let summed = at_records.map(|same| (same[0].0, same.iter().map(|step| step.1).sum()));
        Weights(summed.filter(|&(_, step)| step != 0).collect())
    }
}

impl Weights {
    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The longest ranges of one weight, in order, leaving out those of weight 0.
    pub(crate) fn runs(&self) -> impl Iterator<Item = (Range<u32>, i64)> + Clone {
        let runs = self.0.windows(2).scan(0, |weight, pair| {
            *weight += pair[0].1;
            Some((pair[0].0..pair[1].0, *weight))
        });
        runs.filter(|&(_, weight)| weight != 0)
    }

    pub(crate) fn scaled(&self, factor: i64) -> impl Iterator<Item = (Range<u32>, i64)> {
        self.runs().map(move |(run, weight)| (run, factor * weight))
    }

    pub(crate) fn plus(&self, other: &Weights) -> Weights {
        self.runs().chain(other.runs()).collect()
    }

    pub(crate) fn minus(&self, other: &Weights) -> Weights {
        self.runs().chain(other.scaled(-1)).collect()
    }

    /// The complement among the records `0..records`: weight 1 where `self` has weight 0, and 0 elsewhere.
    pub(crate) fn gaps(&self, records: u32) -> Weights {
        self.runs().map(|(run, _)| (run, -1)).chain([(0..records, 1)]).collect()
    }

    /// These weights where `mask` is not 0, and 0 elsewhere.
    pub(crate) fn within(&self, mask: &Weights) -> Weights {
        let mask = Vec::from_iter(mask.runs().map(|(run, _)| run));
        let cut = |(run, weight): (Range<u32>, i64)| {
            let from = &mask[mask.partition_point(|part| part.end <= run.start)..];
            let touching = from.iter().take_while(move |part| part.start < run.end);
            touching.map(move |part| (part.start.max(run.start)..part.end.min(run.end), weight))
        };
        self.runs().flat_map(cut).collect()
    }

    /// How many records have a weight other than 0.
    pub(crate) fn record_count(&self) -> u32 {
        self.runs().map(|(run, _)| run.end - run.start).sum()
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    const RECORDS: u32 = 12;

    fn random(rng: &mut Rng) -> (Weights, Vec<i64>) {
        let (mut runs, mut plain) = (Vec::new(), vec![0; RECORDS as usize]);
        for _ in 0..rng.usize(..5) {
            let (start, weight) = (rng.u32(..RECORDS), rng.i64(-2..3));
            let run = start..rng.u32(start..=RECORDS);
            run.clone().for_each(|record| plain[record as usize] += weight);
            runs.push((run, weight));
        }
        (runs.into_iter().collect(), plain)
    }

    #[test]
    fn arithmetic_agrees_with_a_number_for_each_record() {
        let rng = &mut Rng::with_seed(0);
        for _ in 0..500 {
            let ((a, plain_a), (b, plain_b)) = (random(rng), random(rng));
            let each = |combine: fn(i64, i64) -> i64| {
                let weights = plain_a.iter().zip(&plain_b).map(|(&a, &b)| combine(a, b));
                Weights::from_iter((0..).zip(weights).map(|(at, weight)| (at..at + 1, weight)))
            };
            assert_eq!(a.plus(&b), each(|a, b| a + b));
            assert_eq!(a.minus(&b), each(|a, b| a - b));
            assert_eq!(a.within(&b), each(|a, b| if b == 0 { 0 } else { a }));
            assert_eq!(a.gaps(RECORDS), each(|a, _| i64::from(a == 0)));
            assert_eq!(a.record_count() as usize, plain_a.iter().filter(|&&a| a != 0).count());
        }
    }
}
