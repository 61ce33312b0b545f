//! The formulas of some holders, as one sum over indexes.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Formula, Weights};
use crate::collection::Collection;
use crate::segment::Segment;

const FEW_RUNS: usize = 16;

/// An index, and how much each of its occurrences counts.
#[derive(Clone)]
pub(crate) struct Weighted {
    pub segment: Arc<Segment>,
    pub weight: i64,
}

/// The terms that add up to a count: weighted counts in whole indexes, and weighted hits in the records of `rest`.
#[derive(Default)]
pub(crate) struct CountTerms {
    pub indexes: Vec<Weighted>,
    /// Weights for records that no tally covers, by segment. Their hits have to be located or scanned for.
    pub rest: Vec<(Arc<Segment>, Weights)>,
}

impl CountTerms {
    pub(crate) fn of(collections: &[Arc<Collection>]) -> Self {
        let mut formulas: Vec<(&Arc<Segment>, Vec<Formula>)> = Vec::new();
        let mut places = HashMap::new();
        for collection in collections {
            let mut weights = None;
            for (number, segment) in collection.segments.iter().enumerate() {
                // A stored formula describes the collection as the catalogue has it, not one put together for a query.
                let is_stored =
                    !(collection.summary.held_bytes.is_empty() || collection.summary.is_trial);
                let stored = segment.holders.formula_of(&collection.name).filter(|_| is_stored);
                let formula = stored.cloned().unwrap_or_else(|| {
                    let all = weights.get_or_insert_with(|| collection.weights());
                    Formula { rest: std::mem::take(&mut all[number]), ..Formula::default() }
                });
                let place = *places.entry(segment.address()).or_insert(formulas.len());
                formulas.extend((place == formulas.len()).then_some((segment, Vec::new())));
                formulas[place].1.push(formula);
            }
        }
        let mut terms = CountTerms::default();
        formulas.iter().for_each(|(segment, all)| terms.add(segment, &Vec::from_iter(all)));
        terms
    }

    pub(crate) fn add(&mut self, segment: &Arc<Segment>, formulas: &[&Formula]) {
        let mut sum = Formula {
            own: formulas.iter().map(|formula| formula.own).sum(),
            tallies: formulas.iter().flat_map(|formula| formula.tallies.clone()).collect(),
            rest: formulas.iter().flat_map(|formula| formula.rest.runs()).collect(),
        };
        // With few runs, look up the sizes of their text. With many, use their numbers of records as an estimate.
        let (is_few, mut size_of) = (sum.rest.runs().nth(FEW_RUNS).is_none(), segment.sizer());
        sum.simplify(segment.entry.record_count, |run| {
            if is_few { size_of(run) } else { run.len() as u64 }
        });
        let weight_of = |tally: &Segment| {
            let named = sum.tallies.iter().filter(|&&(id, _)| id == tally.entry.segment_id);
            named.map(|&(_, weight)| weight).sum()
        };
        let tallies = segment.tallies.iter().map(|tally| (tally, weight_of(tally)));
        for (index, weight) in [(segment, sum.own)].into_iter().chain(tallies) {
            if weight != 0 && index.entry.record_count > 0 {
                self.indexes.push(Weighted { segment: Arc::clone(index), weight });
            }
        }
        if !sum.rest.is_zero() {
            self.rest.push((Arc::clone(segment), sum.rest));
        }
    }
}
