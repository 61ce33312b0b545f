//! Locating many patterns, with the hits of each before those of the next.

use std::ops::Range;
use std::sync::Arc;

use super::hit_batch::HitBatch;
use super::locate::Locate;
use super::ordered::Ordered;
use super::prepared::locate_candidates;
use super::scheduler::Scheduler;
use crate::Result;
use crate::query::corpus::{Corpus, SegmentUse, SpanKey, Uses};
use crate::query::pattern::occurrence::Found;
use crate::query::plan::planner::look_up;
use crate::query::question::Question;
use crate::segment::Segment;

const PATTERNS_PER_TASK: usize = 512;

enum HitRun {
    Hits(Arc<HitBatch>, Range<usize>),
    /// The number of a pattern with too many hits to hold in memory. Its hits are streamed on their own.
    Heavy(usize),
}

/// A segment, and the spans of the corpus that hold its records.
struct HeldSegment {
    segment: Arc<Segment>,
    /// The spans, which may overlap, divided into layers. Within one layer they do not overlap and are in the order of
    /// their records, so that a record's span can be found by binary search.
    layers: Vec<Vec<(Range<u32>, SpanKey)>>,
}

impl HeldSegment {
    fn new(corpus: &Corpus, SegmentUse { segment, spans, .. }: SegmentUse) -> Self {
        let with_records =
            |key: SpanKey| (corpus[key.collection].spans[key.span].records.clone(), key);
        let mut spans = Vec::from_iter(spans.into_iter().map(with_records));
        spans.sort_by_key(|(records, _)| records.start);
        let mut layers: Vec<Vec<(Range<u32>, SpanKey)>> = Vec::new();
        for span in spans {
            match layers.iter_mut().find(|layer| layer[layer.len() - 1].0.end <= span.0.start) {
                Some(layer) => layer.push(span),
                None => layers.push(vec![span]),
            }
        }
        HeldSegment { segment, layers }
    }
}

pub(crate) struct ByPattern {
    corpus: Corpus,
    segments: Arc<[HeldSegment]>,
    question: Arc<Question>,
    next_pattern: usize,
    tasks: Ordered<Result<Vec<HitRun>>>,
    runs: std::vec::IntoIter<HitRun>,
    heavy: Option<Scheduler<Locate>>,
}

impl ByPattern {
    pub(crate) fn new(corpus: Corpus, question: Arc<Question>) -> Self {
        let runs = Vec::new().into_iter();
        let held = |used| HeldSegment::new(&corpus, used);
        let segments = Uses::of(&corpus).segments.into_iter().map(held).collect();
        ByPattern {
            corpus,
            segments,
            question,
            next_pattern: 0,
            tasks: Ordered::new(),
            runs,
            heavy: None,
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<(Arc<HitBatch>, Range<usize>)>> {
        loop {
            if let Some(scheduler) = &mut self.heavy {
                if let Some(hits) = scheduler.next()? {
                    return Ok(Some(hits));
                }
                self.heavy = None;
            }
            match self.runs.next() {
                Some(HitRun::Hits(batch, hits)) => return Ok(Some((batch, hits))),
                Some(HitRun::Heavy(pattern)) => {
                    let job = Arc::new(Locate::new(&self.question, pattern..pattern + 1));
                    self.heavy = Some(Scheduler::new(Arc::clone(&self.corpus), job));
                }
                None => {
                    self.start_tasks();
                    let Some(runs) = self.tasks.pop() else { return Ok(None) };
                    self.runs = runs?.into_iter();
                }
            }
        }
    }

    fn start_tasks(&mut self) {
        let count = self.question.pattern.len();
        let per_task = PATTERNS_PER_TASK.min(
            count.div_ceil(16).max(if self.question.pattern.errors().most > 1 { 4 } else { 32 }),
        );
        while self.next_pattern < count && self.tasks.has_room(2) {
            let patterns = self.next_pattern..count.min(self.next_pattern + per_task);
            self.next_pattern = patterns.end;
            let (corpus, question) = (Arc::clone(&self.corpus), Arc::clone(&self.question));
            let segments = Arc::clone(&self.segments);
            self.tasks.push(move || locate_together(&corpus, &segments, &question, patterns));
        }
    }
}

fn locate_together(
    corpus: &Corpus,
    segments: &[HeldSegment],
    question: &Arc<Question>,
    patterns: Range<usize>,
) -> Result<Vec<HitRun>> {
    let Locate { planner, filter, .. } = Locate::new(question, patterns.clone());
    let most = question.running.thresholds.hits_per_task;
    let mut counts = vec![0u64; patterns.len()];
    let (mut searched, mut kept) = (Vec::new(), 0);
    for HeldSegment { segment, layers } in segments {
        let (forms, mut found) = (planner.forms(segment)?, Vec::new());
        let costly = look_up(question, forms, segment, u64::MAX, &mut |some: Found| {
            let count = &mut counts[some.pattern() - patterns.start];
            *count += some.count() * layers.len() as u64;
            if kept > 4 * most {
                // Too much is held already to learn which patterns really are heavy, so this one is treated as heavy.
                *count += most + 1;
            } else if *count <= most {
                kept += 1;
                found.push(some);
            }
        })?;
        for form in costly {
            counts[forms.pattern_of(form) - patterns.start] += most + 1;
        }
        searched.push(found);
    }
    let is_heavy = heavy_ones(&counts, most);

    let (mut batch, mut order) = (HitBatch::default(), Vec::new());
    for (HeldSegment { segment, layers }, mut found) in segments.iter().zip(searched) {
        found.retain(|some| !is_heavy[some.pattern() - patterns.start]);
        if found.is_empty() {
            continue;
        }
        let (hits, _) = locate_candidates(question, segment, &planner.for_found(segment, found)?)?;
        let mut reader = segment.reader()?;
        let hits = filter.apply(segment, &mut reader, hits)?;
        for layer in layers {
            batch.add(question, corpus, &mut reader, &hits, |record| {
                let after = layer.partition_point(|(records, _)| records.end <= record);
                let (_, key) = layer.get(after).filter(|(records, _)| records.contains(&record))?;
                order.push((key.collection, corpus[key.collection].ordinal(key.span, record)));
                Some(*key)
            })?;
        }
    }
    batch.sort_by_pattern(&order);

    let (batch, mut runs, mut start) = (Arc::new(batch), Vec::new(), 0);
    for pattern in patterns.clone().filter(|pattern| is_heavy[pattern - patterns.start]) {
        let end = batch.hits_before(pattern);
        runs.extend([HitRun::Hits(Arc::clone(&batch), start..end), HitRun::Heavy(pattern)]);
        start = end;
    }
    runs.push(HitRun::Hits(Arc::clone(&batch), start..batch.hits_before(patterns.end)));
    Ok(runs)
}

/// Marks the fewest patterns that must be taken out for the others' hits to fit in one task.
fn heavy_ones(counts: &[u64], most: u64) -> Vec<bool> {
    let mut by_count: Vec<usize> = (0..counts.len()).collect();
    by_count.sort_unstable_by_key(|&pattern| counts[pattern]);
    let (mut is_heavy, mut total) = (vec![false; counts.len()], 0);
    for pattern in by_count {
        total += counts[pattern];
        is_heavy[pattern] = total > most;
    }
    is_heavy
}
