//! Counting occurrences.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::locate_many::ByPattern;
use crate::Result;
use crate::collection::Collection;
use crate::fm::Rows;
use crate::query::corpus::{Corpus, Signed, signed_segments};
use crate::query::pattern::literals::{LiteralsByKind, MOST_SKETCHED_LITERALS};
use crate::query::plan::counting::{Sharing, sharing};
use crate::query::plan::planner::look_up;
use crate::query::trace::Counter;
use crate::query::{Plan, Query};

const WINDOW_BYTES: u32 = 1 << 20;
const BY_INDEX: &str = "count by backward search";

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
    let are_resident = segments.first().is_some_and(|first| first.segment.is_resident());
    match sharing(query, segments.len(), are_resident) {
        Sharing::OneThread => Counting::new(query, 0..counts.len()).add(&segments, &mut counts)?,
        // Left to itself, rayon makes a few long jobs, and one thread finishes well before another.
        Sharing::ByPattern(per_task) => {
            counts.par_chunks_mut(per_task).with_max_len(1).enumerate().try_for_each(
                |(task, counts)| {
                    Counting::new(query, task * per_task..task * per_task + counts.len())
                        .add(&segments, counts)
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
    Ok(counts.into_iter().map(|count| count as u64).collect())
}

/// An index can only count in the whole of its segment. To count in less than that, each hit has to
/// be located.
fn count_by_locating(corpus: &Corpus, query: &Query) -> Result<Vec<u64>> {
    let mut counts = vec![0; query.pattern_count()];
    let mut by_pattern = ByPattern::new(Arc::clone(corpus), Arc::new(query.clone()));
    while let Some((batch, hits)) = by_pattern.next()? {
        batch.hits[hits]
            .iter()
            .for_each(|(_, occurrence)| counts[occurrence.pattern as usize] += 1);
    }
    Ok(counts)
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

    fn add(&self, segments: &[Signed], counts: &mut [i64]) -> Result<()> {
        let query = self.query;
        for &Signed { segment, sign } in segments {
            // For DNA, building `Literals` would take a tenth of the whole time.
            if let Some(patterns) = &self.verbatim
                && !(segment.entry.kind.is_sequence() && self.has_lower_case)
            {
                query.check_cancel()?;
                query.note(Counter::Counted, patterns.len() as u64);
                query.note_plan(segment, BY_INDEX);
                let mut add = |at: usize, rows: Rows| counts[at] += sign * i64::from(rows.len());
                segment.open()?.index.reader().find_many(patterns, &mut add)?;
                continue;
            }
            let literals = self.literals.of(query, segment);
            let mut add = |pattern: usize, count: u64| {
                counts[pattern - self.first_pattern] += sign * count as i64
            };
            let costly = look_up(query, literals, segment, &mut |found| {
                add(found.pattern(), found.count())
            })?;
            query.note(Counter::Counted, (literals.len() - costly.len()) as u64);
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
