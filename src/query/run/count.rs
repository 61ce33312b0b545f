//! Counting occurrences.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::count_hits::{for_each_hit, patterns};
use super::indexes::all_indexes;
use super::locate::Locate;
use crate::Result;
use crate::collection::{Collection, Span};
use crate::counting::Weights;
use crate::counting::{CountTerms, Sum, Weighted};
use crate::fm::Rows;
use crate::query::classify::needs_classifying;
use crate::query::corpus::{Corpus, SpanKey};
use crate::query::label_filter::LabelFilter;
use crate::query::narrowing::{corpus_for, selected_shares};
use crate::query::pattern::forms::{FormsByKind, MOST_SKETCHED_FORMS};
use crate::query::plan::counting::{Sharing, sharing};
use crate::query::plan::planner::look_up;
use crate::query::question::{Plan, Question};
use crate::query::scope::Scope;
use crate::query::trace::Counter;
use crate::segment::Segment;

const WINDOW_BYTES: u32 = 1 << 20;
const BY_INDEX: &str = "count by backward search";

/// Under a label filter, a collection with fewer records than this is counted by its hits, together with the other
/// small ones, since it shares its segments with many.
const FEW_RECORDS: u64 = 10_000;

/// The number of occurrences of each pattern in the records that the question selects.
pub(crate) fn count_each(
    scope: &Scope,
    question: Question,
    filter: Option<LabelFilter>,
) -> Result<Vec<u64>> {
    let (count, question) = (question.pattern.len(), &Arc::new(question));
    let thresholds = question.running.thresholds;
    if filter.is_some() || question.tests_hits() || needs_classifying(scope, question)? {
        return count_selected(scope, question, filter);
    }
    let terms = scope.terms()?;
    let rest_bytes = |(segment, weights): &(Arc<Segment>, Weights)| {
        segment.record_bytes() * u64::from(weights.record_count())
            / u64::from(segment.entry.record_count)
    };
    let is_worth_indexing = count > thresholds.patterns_per_pass
        && terms.rest.iter().map(rest_bytes).sum::<u64>()
            < count as u64 * thresholds.indexed_bytes_per_pattern;
    if !terms.rest.is_empty() && (is_worth_indexing || scope.rest_indexes.get().is_some()) {
        let indexes =
            all_indexes(scope, &question.running.cancel_flag())?.into_iter().cloned().collect();
        return count_terms(&CountTerms { indexes, rest: Vec::new() }, question);
    }
    count_terms(terms, question)
}

/// Counts under a filter or other restriction. A choice of labels is counted like any other part of a segment. Every
/// hit is located only if hits have to be tested.
fn count_selected(
    scope: &Scope,
    question: &Arc<Question>,
    filter: Option<LabelFilter>,
) -> Result<Vec<u64>> {
    let mut sums = vec![Sum::default(); question.pattern.len()];
    let corpus = if sums.len() > question.running.thresholds.patterns_per_pass
        || needs_classifying(scope, question)?
    {
        selected_shares(scope, question, filter)?
    } else {
        let locate = Locate::new(question, 0..sums.len());
        let corpus =
            corpus_for(scope, question, filter, &locate.planner, |it| locate.candidates(it))?;
        if question.tests_hits() {
            for_each_hit(&corpus, locate, patterns, |_, pattern| sums[pattern as usize].add(1, 1))?;
            return totals(sums);
        }
        corpus
    };
    if !question.tests_hits() {
        return count_terms(&CountTerms::of(&corpus), question);
    }
    add_hits(&corpus, question, |_| 1, &mut sums).and_then(|()| totals(sums))
}

fn totals(sums: Vec<Sum>) -> Result<Vec<u64>> {
    sums.into_iter().map(Sum::total).collect()
}

fn count_terms(terms: &CountTerms, question: &Arc<Question>) -> Result<Vec<u64>> {
    let mut sums = vec![Sum::default(); question.pattern.len()];
    add_indexes(&terms.indexes, question, &mut sums)?;
    if !terms.rest.is_empty() {
        add_rest(&terms.rest, question, &mut sums)?;
    }
    totals(sums)
}

fn add_indexes(segments: &[Weighted], question: &Question, counts: &mut [Sum]) -> Result<()> {
    let are_resident = segments.first().is_some_and(|first| first.segment.is_resident());
    match sharing(question, segments.len(), are_resident) {
        Sharing::OneThread => Counting::new(question, 0..counts.len()).add(segments, counts)?,
        // Left to itself, rayon makes a few long jobs, and one thread finishes well before another.
        Sharing::ByPattern(per_task) => {
            counts.par_chunks_mut(per_task).with_max_len(1).enumerate().try_for_each(
                |(task, counts)| {
                    Counting::new(question, task * per_task..task * per_task + counts.len())
                        .add(segments, counts)
                },
            )?
        }
        Sharing::BySegment(per_task) => {
            let counting = Counting::new(question, 0..counts.len());
            let shares = segments.par_chunks(per_task).map(|segments| {
                let mut share = vec![Sum::default(); question.pattern.len()];
                counting.add(segments, &mut share).map(|()| share)
            });
            for share in shares.collect::<Result<Vec<_>>>()? {
                counts.iter_mut().zip(share).for_each(|(count, share)| count.absorb(share));
            }
        }
    }
    Ok(())
}

fn add_rest(
    rest: &[(Arc<Segment>, Weights)],
    question: &Arc<Question>,
    counts: &mut [Sum],
) -> Result<()> {
    let (mut spans, mut weights) = (Vec::new(), Vec::new());
    for (number, (_, own)) in (0..).zip(rest) {
        spans.extend(own.runs().map(|(run, _)| Span::without_labels(number, run)));
        weights.extend(own.runs().map(|(_, weight)| weight));
    }
    let segments = rest.iter().map(|(segment, _)| Arc::clone(segment)).collect();
    let corpus = Corpus::from([Arc::new(Collection::new(Vec::new(), segments, spans))]);
    add_hits(&corpus, question, |key| weights[key.span], counts)
}

/// Locates or scans for every hit in `corpus`, and adds the weight of its span.
fn add_hits(
    corpus: &Corpus,
    question: &Arc<Question>,
    weight_of: impl Fn(SpanKey) -> i64 + Sync,
    counts: &mut [Sum],
) -> Result<()> {
    let per_pass = question.running.thresholds.patterns_per_pass;
    let pass = |(number, counts): (usize, &mut [Sum])| {
        let first = number * per_pass;
        for_each_hit(
            corpus,
            Locate::new(question, first..first + counts.len()),
            patterns,
            |key, pattern| {
                counts[pattern as usize - first].add(weight_of(key), 1);
            },
        )
    };
    if counts.len() <= per_pass {
        return pass((0, counts));
    }
    counts.par_chunks_mut(per_pass).enumerate().try_for_each(pass)
}

/// Each collection's name, with the total number of occurrences of all the patterns in it.
pub(crate) fn count_by_collection(
    scope: &Scope,
    question: Question,
    filter: Option<LabelFilter>,
) -> Result<Vec<(Vec<u8>, u64)>> {
    let (is_filtered, question) = (filter.is_some(), &Arc::new(question));
    let shares = selected_shares(scope, question, filter)?;
    // Small collections are counted together by their hits, so that each segment is searched once.
    let goes_by_hits = |share: &Collection| {
        question.tests_hits()
            || share.summary.is_pooled
            || (is_filtered && share.record_count() < FEW_RECORDS)
    };
    let total = |share: &Arc<Collection>| match goes_by_hits(share) {
        true => Ok(0),
        false => {
            Ok(count_terms(&CountTerms::of(std::slice::from_ref(share)), question)?.iter().sum())
        }
    };
    let mut totals: Vec<u64> = shares.par_iter().map(total).collect::<Result<_>>()?;

    let places = Vec::from_iter((0..shares.len()).filter(|&at| goes_by_hits(&shares[at])));
    let together: Corpus = places.iter().map(|&at| Arc::clone(&shares[at])).collect();
    let (count, per_pass) = (question.pattern.len(), question.running.thresholds.patterns_per_pass);
    for first in (0..count).step_by(per_pass) {
        let locate = Locate::new(question, first..count.min(first + per_pass));
        for_each_hit(&together, locate, patterns, |key, _| totals[places[key.collection]] += 1)?;
    }
    let mut counts = Vec::from_iter(shares.iter().map(|share| share.name.clone()).zip(totals));
    counts.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });
    Ok(counts)
}

struct Counting<'a> {
    question: &'a Question,
    first_pattern: usize,
    forms: FormsByKind,
    /// The patterns of a large batch, if they can be looked up in text exactly as given, with no need for `Forms`.
    verbatim: Option<Vec<&'a [u8]>>,
    /// Whether the patterns hold only capital letters, so that `verbatim` serves for sequences too.
    has_only_capitals: bool,
}

impl<'a> Counting<'a> {
    fn new(question: &'a Question, patterns: Range<usize>) -> Self {
        let is_verbatim = patterns.len() > MOST_SKETCHED_FORMS
            && !(question.pattern.ignores_case
                || question.pattern.is_approximate()
                || question.pattern.is_regex()
                || question.pattern.both_strands)
            && question.running.plan != Plan::Scan;
        let bytes = question.pattern.bytes_of(patterns.clone()).iter();
        Counting {
            question,
            first_pattern: patterns.start,
            verbatim: is_verbatim
                .then(|| patterns.clone().map(|at| question.pattern.get(at)).collect()),
            has_only_capitals: is_verbatim
                && bytes.fold(true, |all, byte| all & byte.is_ascii_uppercase()),
            forms: FormsByKind::new(patterns),
        }
    }

    fn add(&self, segments: &[Weighted], counts: &mut [Sum]) -> Result<()> {
        let question = self.question;
        for &Weighted { ref segment, weight } in segments {
            // Plain patterns skip `Forms`. For DNA, building those would take a tenth of the whole time.
            if let Some(patterns) = &self.verbatim
                && (self.has_only_capitals || !segment.entry.kind.is_sequence())
            {
                question.running.check_cancel()?;
                question.running.add_to_trace(Counter::Counted, patterns.len() as u64);
                question.running.trace_plan(segment, BY_INDEX);
                let mut add = |at: usize, rows: Rows| counts[at].add(weight, rows.len().into());
                segment.open()?.index.reader().find_many(patterns, &mut add)?;
                continue;
            }
            let forms = self.forms.of(question, segment)?;
            let mut add = |pattern: usize, count: u64| {
                counts[pattern - self.first_pattern].add(weight, count)
            };
            let costly = look_up(question, forms, segment, u64::MAX, &mut |found| {
                add(found.pattern(), found.count())
            })?;
            question.running.add_to_trace(Counter::Counted, (forms.len() - costly.len()) as u64);
            question
                .running
                .trace_plan(segment, if costly.is_empty() { BY_INDEX } else { "scan its text" });
            if costly.is_empty() {
                continue;
            }
            question.running.add_to_trace(Counter::Scanned, 1);
            let segment = segment.for_bulk_reading(usize::MAX)?;
            let starts: Vec<u32> = (0..segment.len()).step_by(WINDOW_BYTES as usize).collect();
            let shares = starts.into_par_iter().map(|start| {
                let mut share: Vec<(u32, u64)> = Vec::new();
                let window = start..(start + WINDOW_BYTES).min(segment.len());
                forms.scan(
                    question,
                    &mut segment.reader()?,
                    window,
                    costly.iter().copied(),
                    &mut |hit| match share.last_mut() {
                        Some((pattern, count)) if *pattern == hit.pattern => *count += 1,
                        _ => share.push((hit.pattern, 1)),
                    },
                )?;
                Ok(share)
            });
            for (pattern, count) in shares.collect::<Result<Vec<_>>>()?.into_iter().flatten() {
                add(pattern as usize, count);
            }
        }
        Ok(())
    }
}
