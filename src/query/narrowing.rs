//! The collections and labels that a query has to go through.
//!
//! Where they are many and the candidates are few, the candidates are located first. Only their collections are then
//! read from the catalogue, and only their labels are tested against the filter.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::classify::{classified, needs_classifying};
use super::corpus::Corpus;
use super::label_filter::{CandidateRecords, LabelFilter};
use super::pattern::occurrence::{Found, place};
use super::plan::planner::{Candidates, Planner};
use super::scope::Scope;
use crate::Result;
use crate::query::question::{Question, Thresholds};
use crate::segment::Segment;

/// The part of `scope` that the query has to go through. `find` gives the candidates of a segment. Any that are looked
/// up here are handed to `planner`, so that it need not look them up again.
pub(super) fn corpus_for(
    scope: &Scope,
    question: &Question,
    filter: Option<LabelFilter>,
    planner: &Planner,
    find: impl Fn(&Arc<Segment>) -> Result<Candidates> + Sync,
) -> Result<Corpus> {
    let Thresholds { few_labels, labels_per_candidate, .. } = question.running.thresholds;
    let segments = Vec::from_iter(scope.segments()?);
    let pools = Vec::from_iter(segments.iter().copied().filter(|it| it.holders.pooled > 0));
    let pooled: u64 = pools.iter().map(|segment| segment.holders.pooled).sum();
    let is_crowded = scope.is_whole() && pooled > few_labels;
    let mut labels = 0;
    for segment in segments.iter().filter(|_| filter.is_some()) {
        labels += segment.open()?.part_count() as u64;
    }

    let mut candidates = None;
    if (is_crowded || labels > few_labels) && !needs_classifying(scope, question)? {
        let most = (labels.max(pooled) as f64 / labels_per_candidate) as u64;
        let searched = if filter.is_some() { &segments } else { &pools };
        candidates = locate_if_few(searched, most, question, planner, find)?;
    }
    let corpus = match &candidates {
        Some(candidates) if is_crowded => Arc::clone(holders(scope, candidates)?.corpus()?),
        _ => classified(scope.corpus()?, question)?,
    };
    filter.map_or(Ok(Arc::clone(&corpus)), |filter| filter.restrict(&corpus, candidates.as_ref()))
}

/// All the collections of `scope`, restricted by `filter`. A batch of patterns uses this, since its candidates are not
/// looked up all at once and so cannot narrow the corpus.
pub(super) fn whole_corpus(
    scope: &Scope,
    question: &Question,
    filter: Option<LabelFilter>,
) -> Result<Corpus> {
    restricted(scope.corpus()?, question, filter)
}

/// Like `whole_corpus`, but a collection that is in several stores appears once for each. That saves joining them, for
/// callers to which the order of records does not matter.
pub(super) fn selected_shares(
    scope: &Scope,
    question: &Question,
    filter: Option<LabelFilter>,
) -> Result<Corpus> {
    restricted(scope.shares()?, question, filter)
}

fn restricted(corpus: &Corpus, question: &Question, filter: Option<LabelFilter>) -> Result<Corpus> {
    let corpus = classified(corpus, question)?;
    filter.map_or(Ok(Arc::clone(&corpus)), |filter| filter.restrict(&corpus, None))
}

fn locate_if_few(
    segments: &[&Arc<Segment>],
    most: u64,
    question: &Question,
    planner: &Planner,
    find: impl Fn(&Arc<Segment>) -> Result<Candidates> + Sync,
) -> Result<Option<CandidateRecords>> {
    let all = segments.par_iter().map(|&segment| find(segment)).collect::<Result<Vec<_>>>()?;
    if all.iter().map(Candidates::count).fold(0, u64::saturating_add) > most {
        segments
            .iter()
            .zip(all)
            .for_each(|(segment, candidates)| planner.keep(segment, candidates));
        return Ok(None);
    }
    let locate = |(&segment, mut candidates): (&&Arc<Segment>, Candidates)| {
        let mut records = Vec::new();
        if let Some(found) = candidates.found.as_mut().filter(|found| !found.is_empty()) {
            let hits = place(question, segment, found)?;
            let places = segment.reader()?.records_along(hits.iter().map(|hit| hit.position))?;
            records.extend(places.iter().map(|record| record.number));
            *found = hits.into_iter().map(Found::Placed).collect();
        }
        planner.keep(segment, candidates);
        Ok((segment.address(), records))
    };
    segments.par_iter().zip(all).map(locate).collect::<Result<_>>().map(Some)
}

/// `scope` narrowed to the collections that are named holders of a segment, and the pooled ones that hold a candidate.
fn holders(scope: &Scope, candidates: &CandidateRecords) -> Result<Scope> {
    let mut names = BTreeSet::new();
    for catalog in scope.catalogs() {
        for segment in catalog.segments()? {
            names.extend(segment.holders.named.iter().map(|holder| holder.name.clone()));
            let records = candidates.get(&segment.address()).filter(|records| !records.is_empty());
            let (Some(records), 1..) = (records, segment.holders.pooled) else { continue };
            let mut reader = segment.reader()?;
            let parts = records.iter().map(|&record| reader.part_number_of(record));
            for part in parts.collect::<Result<BTreeSet<u32>>>()? {
                names.extend(catalog.pooled_in(&segment, Some(part))?);
            }
        }
    }
    Ok(scope.only(names))
}
