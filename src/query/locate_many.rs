//! Locating many patterns, with the hits of each before those of the next.

use std::ops::Range;
use std::sync::Arc;

use super::hits::HitBatch;
use super::locate::Locate;
use super::ordered::Ordered;
use super::probes::{Found, ProbesByKind, place};
use super::walk::Walk;
use super::{Corpus, Query, cost};
use crate::Result;

const PATTERNS_PER_TASK: usize = 512;

/// A task holds at most this many hits. The patterns with the most are streamed on their own.
const HITS_PER_TASK: u64 = 1 << 18;

enum Stretch {
    Hits(Arc<HitBatch>, Range<usize>),
    /// A pattern with too many hits to hold.
    Heavy(usize),
}

pub(super) struct ByPattern {
    corpus: Corpus,
    query: Arc<Query>,
    next_pattern: usize,
    tasks: Ordered<Result<Vec<Stretch>>>,
    stretches: std::vec::IntoIter<Stretch>,
    heavy: Option<Walk<Locate>>,
}

impl ByPattern {
    pub(super) fn new(corpus: Corpus, query: Arc<Query>) -> Self {
        let stretches = Vec::new().into_iter();
        ByPattern { corpus, query, next_pattern: 0, tasks: Ordered::new(), stretches, heavy: None }
    }

    pub(super) fn next(&mut self) -> Result<Option<(Arc<HitBatch>, Range<usize>)>> {
        loop {
            if let Some(walk) = &mut self.heavy {
                if let Some(batch) = walk.next()? {
                    return Ok(Some(batch.whole()));
                }
                self.heavy = None;
            }
            match self.stretches.next() {
                Some(Stretch::Hits(batch, hits)) => return Ok(Some((batch, hits))),
                Some(Stretch::Heavy(pattern)) => {
                    let job = Arc::new(Locate::new(&self.query, pattern..pattern + 1));
                    self.heavy = Some(Walk::new(Arc::clone(&self.corpus), job));
                }
                None => {
                    self.start_tasks();
                    let Some(stretches) = self.tasks.pop() else { return Ok(None) };
                    self.stretches = stretches?.into_iter();
                }
            }
        }
    }

    fn start_tasks(&mut self) {
        let count = self.query.pattern_count();
        let per_task = PATTERNS_PER_TASK.min(count.div_ceil(16).max(32));
        while self.next_pattern < count && self.tasks.has_room(2) {
            let patterns = self.next_pattern..count.min(self.next_pattern + per_task);
            self.next_pattern = patterns.end;
            let (corpus, query) = (Arc::clone(&self.corpus), Arc::clone(&self.query));
            self.tasks.push(move || locate_together(&corpus, &query, patterns));
        }
    }
}

fn locate_together(corpus: &Corpus, query: &Query, patterns: Range<usize>) -> Result<Vec<Stretch>> {
    let probes = ProbesByKind::new(patterns.clone());
    let mut counts = vec![0u64; patterns.len()];
    let mut searched = Vec::new();
    for (collection_number, collection) in corpus.iter().enumerate() {
        for (segment_number, segment) in (0..).zip(&collection.segments) {
            let (probes, mut found) = (probes.of(query, segment), Vec::new());
            let costly = probes.find(query, segment, &mut |some: Found| {
                let count = &mut counts[some.pattern() - patterns.start];
                *count += some.count();
                if *count <= HITS_PER_TASK {
                    found.push(some);
                }
            })?;
            for probe in costly {
                counts[probes.pattern_of(probe) - patterns.start] += HITS_PER_TASK + 1;
            }
            searched.push((collection_number, segment_number, found));
        }
    }
    let is_heavy = heavy_ones(&counts);

    let (mut batch, mut order) = (HitBatch::default(), Vec::new());
    for (collection_number, segment_number, mut found) in searched {
        found.retain(|some| !is_heavy[some.pattern() - patterns.start]);
        if found.is_empty() {
            continue;
        }
        let collection = &corpus[collection_number];
        let mut segment = Arc::clone(collection.segment(segment_number));
        if cost::locating(segment.open()?, found.iter().map(|some| some.count()).sum(), None)
            .should_load
        {
            segment = segment.load_index()?;
        }
        batch.add(
            collection,
            &mut segment.reader()?,
            &place(query, &segment, &found)?,
            |record| {
                let ordinal = collection.ordinal_of(segment_number, record);
                order.extend(ordinal.map(|ordinal| (collection_number, ordinal)));
                ordinal.is_some()
            },
        )?;
    }
    batch.sort_by_pattern(&order);

    let (batch, mut stretches, mut start) = (Arc::new(batch), Vec::new(), 0);
    for pattern in patterns.clone().filter(|pattern| is_heavy[pattern - patterns.start]) {
        let end = batch.hits_before(pattern);
        stretches.extend([Stretch::Hits(Arc::clone(&batch), start..end), Stretch::Heavy(pattern)]);
        start = end;
    }
    stretches.push(Stretch::Hits(Arc::clone(&batch), start..batch.hits_before(patterns.end)));
    Ok(stretches)
}

/// The fewest patterns without which the others' hits fit in one task.
fn heavy_ones(counts: &[u64]) -> Vec<bool> {
    let mut by_count: Vec<usize> = (0..counts.len()).collect();
    by_count.sort_unstable_by_key(|&pattern| counts[pattern]);
    let (mut is_heavy, mut total) = (vec![false; counts.len()], 0);
    for pattern in by_count {
        total += counts[pattern];
        is_heavy[pattern] = total > HITS_PER_TASK;
    }
    is_heavy
}
