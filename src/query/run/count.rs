//! Counting occurrences.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::Result;
use crate::collection::Collection;
use crate::fm::Rows;
use crate::query::corpus::{Corpus, signed_segments};
use crate::query::pattern::literals::{LiteralsByKind, MOST_SKETCHED_LITERALS};
use crate::query::trace::Counter;
use crate::query::{Hits, Plan, Query};
use crate::segment::Segment;

const PATTERNS_PER_TASK: usize = 1024;
const WINDOW_BYTES: u32 = 1 << 20;

/// Below this many steps on disk, starting threads would take longer than they save.
const PARALLEL_STEPS: usize = 400;

/// The occurrences of each pattern in the whole corpus.
pub(crate) fn count_each(corpus: &Corpus, query: &Query) -> Result<Vec<u64>> {
    query.validate_for_locate()?;
    query.refuse_locate_options()?;
    let mut counts = vec![0; query.pattern_count()];
    if corpus.iter().any(|collection| collection.repeats_segments) {
        return count_by_locating(corpus, query);
    }
    let segments: Vec<_> =
        corpus.iter().flat_map(|collection| signed_segments(collection)).collect();
    let per_task = if query.mismatches > 0 { PATTERNS_PER_TASK / 16 } else { PATTERNS_PER_TASK };
    if counts.len() > per_task {
        // Left to itself, rayon makes a few long jobs, and one thread finishes well before another.
        counts.par_chunks_mut(per_task).with_max_len(1).enumerate().try_for_each(
            |(task, counts)| {
                Counting::new(query, task * per_task..task * per_task + counts.len())
                    .add(&segments, counts)
            },
        )?;
    } else if segments.len() > 1 && is_worth_threads(&segments, query) {
        let counting = Counting::new(query, 0..counts.len());
        let shares = segments.par_chunks(segments.len().div_ceil(64)).map(|segments| {
            let mut share = vec![0; query.pattern_count()];
            counting.add(segments, &mut share).map(|()| share)
        });
        for share in shares.collect::<Result<Vec<_>>>()? {
            counts.iter_mut().zip(share).for_each(|(count, share)| *count += share);
        }
    } else {
        Counting::new(query, 0..counts.len()).add(&segments, &mut counts)?;
    }
    Ok(counts.into_iter().map(|count| count as u64).collect())
}

/// An index counts in all of its segment, so a part of one has to be counted hit by hit.
fn count_by_locating(corpus: &Corpus, query: &Query) -> Result<Vec<u64>> {
    let mut counts = vec![0; query.pattern_count()];
    for hit in Hits::new(corpus, query.clone(), true)? {
        counts[hit?.pattern()] += 1;
    }
    Ok(counts)
}

fn is_worth_threads(segments: &[(&Arc<Segment>, i64)], query: &Query) -> bool {
    let speedup = if segments[0].0.is_resident() { 4 } else { 1 };
    query.mismatches > 0 || segments.len() * query.search_steps() > PARALLEL_STEPS * speedup
}

/// The occurrences of all the patterns together in each collection.
pub(crate) fn count_by_collection(corpus: &Corpus, query: &Query) -> Result<Vec<u64>> {
    query.validate_for_locate()?;
    let total = |collection: &Arc<Collection>| {
        Ok(count_each(&Corpus::from([Arc::clone(collection)]), query)?.iter().sum())
    };
    corpus.par_iter().map(total).collect()
}

struct Counting<'a> {
    query: &'a Query,
    first_pattern: usize,
    literals: LiteralsByKind,
    /// The patterns of a large batch, if text can be searched for them just as they are.
    verbatim: Option<Vec<&'a [u8]>>,
    /// Whether `verbatim` would have to be put in upper case for sequences.
    has_lower_case: bool,
}

impl<'a> Counting<'a> {
    fn new(query: &'a Query, patterns: Range<usize>) -> Self {
        let is_verbatim = patterns.len() > MOST_SKETCHED_LITERALS
            && (query.ignores_case(), query.mismatches, query.both_strands) == (false, 0, false)
            && query.plan != Plan::Scan;
        let bytes = query.bytes_of(patterns.clone()).iter();
        Counting {
            query,
            first_pattern: patterns.start,
            verbatim: is_verbatim.then(|| patterns.clone().map(|at| query.pattern(at)).collect()),
            has_lower_case: is_verbatim
                && bytes.fold(false, |any, byte| any | byte.is_ascii_lowercase()),
            literals: LiteralsByKind::new(patterns),
        }
    }

    fn add(&self, segments: &[(&Arc<Segment>, i64)], counts: &mut [i64]) -> Result<()> {
        let query = self.query;
        for &(segment, sign) in segments {
            // In DNA, making literals would take a tenth of the time.
            if let Some(patterns) = &self.verbatim
                && !(segment.entry.kind.is_sequence() && self.has_lower_case)
            {
                query.check_cancel()?;
                query.note(Counter::Counted, patterns.len() as u64);
                let mut add = |at: usize, rows: Rows| counts[at] += sign * i64::from(rows.len());
                segment.open()?.index.reader().find_many(patterns, &mut add)?;
                continue;
            }
            let literals = self.literals.of(query, segment);
            let mut add = |pattern: usize, count: u64| {
                counts[pattern - self.first_pattern] += sign * count as i64
            };
            let costly =
                literals.find(query, segment, &mut |found| add(found.pattern(), found.count()))?;
            query.note(Counter::Counted, (literals.len() - costly.len()) as u64);
            if costly.is_empty() {
                continue;
            }
            query.note(Counter::Scanned, 1);
            let segment = segment.for_bulk_reading(usize::MAX)?;
            let starts: Vec<u32> = (0..segment.len()).step_by(WINDOW_BYTES as usize).collect();
            let shares = starts.into_par_iter().map(|start| {
                let mut share: Vec<(u32, u64)> = Vec::new();
                let window = start..(start + WINDOW_BYTES).min(segment.len());
                literals.scan(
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
