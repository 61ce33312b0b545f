//! Counting occurrences.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::count_hits::for_each_hit;
use super::tallies::all_indexes;
use crate::Result;
use crate::collection::{Collection, Span};
use crate::fm::Rows;
use crate::query::classify::{classified, needs_classifying};
use crate::query::corpus::Corpus;
use crate::query::pattern::forms::{FormsByKind, MOST_SKETCHED_FORMS, check_expressions};
use crate::query::plan::counting::{Sharing, sharing};
use crate::query::plan::planner::look_up;
use crate::query::scope::{Scope, Terms, Weighted};
use crate::query::trace::Counter;
use crate::query::{Plan, Query};
use crate::segment::{Segment, Weights};

const WINDOW_BYTES: u32 = 1 << 20;
const BY_INDEX: &str = "count by backward search";

/// The patterns whose hits are located or scanned for together.
const PATTERNS_PER_PASS: usize = if cfg!(test) { 4 } else { 256 };

/// Indexing this much text costs about as much as locating the hits of one pattern.
const INDEXED_BYTES_PER_PATTERN: u64 = if cfg!(test) { 20 } else { 500 };

fn check_count(query: &Query) -> Result<()> {
    query.validate_for_locate()?;
    check_expressions(query)?;
    query.refuse_limit_and_filters()
}

/// The occurrences of each pattern in the whole scope.
pub(crate) fn count_each(scope: &Scope, query: &Query) -> Result<Vec<u64>> {
    check_count(query)?;
    if needs_classifying(scope, query)? {
        return count_terms(&Terms::of(&classified(scope.shares()?, query)?), query);
    }
    let (terms, patterns) = (scope.terms()?, query.pattern_count());
    let rest_bytes = |(segment, weights): &(Arc<Segment>, Weights)| {
        segment.record_bytes() * u64::from(weights.record_count())
            / u64::from(segment.entry.record_count)
    };
    let is_worth_indexing = patterns > PATTERNS_PER_PASS
        && terms.rest.iter().map(rest_bytes).sum::<u64>()
            < patterns as u64 * INDEXED_BYTES_PER_PATTERN;
    if !terms.rest.is_empty() && (is_worth_indexing || scope.rest_indexes.get().is_some()) {
        let indexes = all_indexes(scope, &query.cancel_flag())?.into_iter().cloned().collect();
        return count_terms(&Terms { indexes, rest: Vec::new() }, query);
    }
    count_terms(terms, query)
}

fn count_terms(terms: &Terms, query: &Query) -> Result<Vec<u64>> {
    let mut counts = vec![0; query.pattern_count()];
    add_indexes(&terms.indexes, query, &mut counts)?;
    if !terms.rest.is_empty() {
        add_rest(&terms.rest, query, &mut counts)?;
    }
    Ok(counts.into_iter().map(|count| count as u64).collect())
}

fn add_indexes(segments: &[Weighted], query: &Query, counts: &mut [i64]) -> Result<()> {
    let are_resident = segments.first().is_some_and(|first| first.segment.is_resident());
    match sharing(query, segments.len(), are_resident) {
        Sharing::OneThread => Counting::new(query, 0..counts.len()).add(segments, counts)?,
        // Left to itself, rayon makes a few long jobs, and one thread finishes well before another.
        Sharing::ByPattern(per_task) => {
            counts.par_chunks_mut(per_task).with_max_len(1).enumerate().try_for_each(
                |(task, counts)| {
                    Counting::new(query, task * per_task..task * per_task + counts.len())
                        .add(segments, counts)
                },
            )?
        }
        Sharing::BySegment(per_task) => {
            let counting = Counting::new(query, 0..counts.len());
            let shares = segments.par_chunks(per_task).map(|segments| {
                let mut share = vec![0; query.pattern_count()];
                counting.add(segments, &mut share).map(|()| share)
            });
            for share in shares.collect::<Result<Vec<_>>>()? {
                counts.iter_mut().zip(share).for_each(|(count, share)| *count += share);
            }
        }
    }
    Ok(())
}

fn add_rest(rest: &[(Arc<Segment>, Weights)], query: &Query, counts: &mut [i64]) -> Result<()> {
    let (mut spans, mut weights) = (Vec::new(), Vec::new());
    for (number, (_, own)) in (0..).zip(rest) {
        spans.extend(own.runs().map(|(run, _)| Span::without_labels(number, run)));
        weights.extend(own.runs().map(|(_, weight)| weight));
    }
    let segments = rest.iter().map(|(segment, _)| Arc::clone(segment)).collect();
    let corpus = Corpus::from([Arc::new(Collection::new(Vec::new(), segments, spans))]);
    let query = Arc::new(query.clone());
    let pass = |(number, counts): (usize, &mut [i64])| {
        let first = number * PATTERNS_PER_PASS;
        for_each_hit(&corpus, &query, first..first + counts.len(), |key, pattern| {
            counts[pattern - first] += weights[key.span];
        })
    };
    if counts.len() <= PATTERNS_PER_PASS {
        return pass((0, counts));
    }
    counts.par_chunks_mut(PATTERNS_PER_PASS).enumerate().try_for_each(pass)
}

/// Each collection's name, with the occurrences of all the patterns in it.
pub(crate) fn count_by_collection(scope: &Scope, query: &Query) -> Result<Vec<(Vec<u8>, u64)>> {
    check_count(query)?;
    let shares = classified(scope.shares()?, query)?;
    let total = |share: &Arc<Collection>| match share.summary.is_pooled {
        true => Ok(0),
        false => Ok(count_terms(&Terms::of(std::slice::from_ref(share)), query)?.iter().sum()),
    };
    let mut totals: Vec<u64> = shares.par_iter().map(total).collect::<Result<_>>()?;

    // Pooled collections are counted together, so that each segment is searched once.
    let places = Vec::from_iter((0..shares.len()).filter(|&at| shares[at].summary.is_pooled));
    let pooled: Corpus = places.iter().map(|&at| Arc::clone(&shares[at])).collect();
    let (query, count) = (Arc::new(query.clone()), query.pattern_count());
    for first in (0..count).step_by(PATTERNS_PER_PASS) {
        let patterns = first..count.min(first + PATTERNS_PER_PASS);
        for_each_hit(&pooled, &query, patterns, |key, _| totals[places[key.collection]] += 1)?;
    }
    let mut counts = Vec::from_iter(shares.iter().map(|share| share.name.clone()).zip(totals));
    counts.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });
    Ok(counts)
}

struct Counting<'a> {
    query: &'a Query,
    first_pattern: usize,
    forms: FormsByKind,
    /// The patterns of a large batch, if text can be searched for them just as they are.
    verbatim: Option<Vec<&'a [u8]>>,
    /// Whether `verbatim` is so for sequences too, since it has nothing but capitals.
    has_only_capitals: bool,
}

impl<'a> Counting<'a> {
    fn new(query: &'a Query, patterns: Range<usize>) -> Self {
        let is_verbatim = patterns.len() > MOST_SKETCHED_FORMS
            && !(query.ignores_case()
                || query.is_approximate()
                || query.is_regex
                || query.both_strands)
            && query.plan != Plan::Scan;
        let bytes = query.bytes_of(patterns.clone()).iter();
        Counting {
            query,
            first_pattern: patterns.start,
            verbatim: is_verbatim.then(|| patterns.clone().map(|at| query.pattern(at)).collect()),
            has_only_capitals: is_verbatim
                && bytes.fold(true, |all, byte| all & byte.is_ascii_uppercase()),
            forms: FormsByKind::new(patterns),
        }
    }

    fn add(&self, segments: &[Weighted], counts: &mut [i64]) -> Result<()> {
        let query = self.query;
        for &Weighted { ref segment, weight } in segments {
            // For DNA, building `Forms` would take a tenth of the whole time.
            if let Some(patterns) = &self.verbatim
                && (self.has_only_capitals || !segment.entry.kind.is_sequence())
            {
                query.check_cancel()?;
                query.note(Counter::Counted, patterns.len() as u64);
                query.note_plan(segment, BY_INDEX);
                let mut add = |at: usize, rows: Rows| counts[at] += weight * i64::from(rows.len());
                segment.open()?.index.reader().find_many(patterns, &mut add)?;
                continue;
            }
            let forms = self.forms.of(query, segment)?;
            let mut add = |pattern: usize, count: u64| {
                counts[pattern - self.first_pattern] += weight * count as i64
            };
            let costly = look_up(query, forms, segment, u64::MAX, &mut |found| {
                add(found.pattern(), found.count())
            })?;
            query.note(Counter::Counted, (forms.len() - costly.len()) as u64);
            query.note_plan(segment, if costly.is_empty() { BY_INDEX } else { "scan its text" });
            if costly.is_empty() {
                continue;
            }
            query.note(Counter::Scanned, 1);
            let segment = segment.for_bulk_reading(usize::MAX)?;
            let starts: Vec<u32> = (0..segment.len()).step_by(WINDOW_BYTES as usize).collect();
            let shares = starts.into_par_iter().map(|start| {
                let mut share: Vec<(u32, u64)> = Vec::new();
                let window = start..(start + WINDOW_BYTES).min(segment.len());
                forms.scan(
                    query,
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
