//! The tasks that one thread takes at a time.
//!
//! Copies of files and removals can cut a collection into a span for each record. Setting up a task
//! for each would cost far more than reading it, so short spans are gathered, with a task for each segment.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::prepared::CANDIDATES_PER_TASK;
use super::task::{ResultsByShare, Share, Task, Work};
use crate::Result;
use crate::query::corpus::Corpus;
use crate::segment::Segment;

const MOST_SHARES: usize = 4096;

/// The most candidates in a bundle, counting repeats. Copies of a file share candidates, which are read only once, so
/// this is far above the limit for one task.
const MOST_CANDIDATES: usize = 16 * CANDIDATES_PER_TASK;

/// The work for one span, or for a stretch of it.
pub(super) struct Portion {
    /// The index of the portion's segment in `Uses::segments`.
    pub place: usize,
    pub segment: Arc<Segment>,
    pub share: Share,
    pub work: Work,
    /// Whether this portion is all the work of its span.
    pub is_whole: bool,
}

#[derive(Default)]
pub(super) struct Bundle {
    /// One task for each segment, paired with that segment's index in `Uses::segments`.
    tasks: Vec<(usize, Task)>,
    /// The order in which to give the results. Each entry is an index into `tasks`, and a range of that task's shares.
    turns: Vec<(usize, Range<usize>)>,
    seen: HashSet<(usize, Range<u32>)>,
    shares: usize,
    candidates: usize,
    new_candidates: usize,
    /// The bytes of text that the bundle reads, or has to hold as results.
    bytes: usize,
    pub has_scan: bool,
}

impl Bundle {
    pub(super) fn is_empty(&self) -> bool {
        self.tasks.is_empty()
    }

    pub(super) fn is_full(&self, most_bytes: usize) -> bool {
        self.shares >= MOST_SHARES
            || self.candidates >= MOST_CANDIDATES
            || self.new_candidates >= CANDIDATES_PER_TASK
            || self.bytes >= most_bytes
    }

    pub(super) fn add(&mut self, corpus: &Corpus, portion: Portion) {
        let Portion { place, segment, share, work, .. } = portion;
        let is_new = self.seen.insert((place, share.positions.clone()));
        self.shares += 1;
        self.candidates += work.candidate_count();
        self.new_candidates += if is_new { work.candidate_count() } else { 0 };
        self.has_scan |= matches!(work, Work::Text);
        self.bytes += match &work {
            Work::Text => share.positions.len(),
            Work::Records(records) if is_new => records.iter().map(|it| it.positions().len()).sum(),
            _ => 0,
        };
        let Some(number) = self.tasks.iter().rposition(|&(known, _)| known == place) else {
            self.turns.push((self.tasks.len(), 0..1));
            let task = Task { corpus: Arc::clone(corpus), segment, work, shares: vec![share] };
            return self.tasks.push((place, task));
        };
        let task = &mut self.tasks[number].1;
        // Use the latest instance of the segment, which a scan may have prepared for bulk reading meanwhile.
        task.segment = segment;
        task.shares.push(share);
        if is_new {
            task.work.append(work);
        }
        match self.turns.last_mut() {
            Some((last, shares)) if *last == number => shares.end += 1,
            _ => self.turns.push((number, task.shares.len() - 1..task.shares.len())),
        }
    }

    /// Runs each task with `run`, and returns the results in output order. Each entry is a task's output and a range of
    /// it, which is never empty.
    pub(super) fn run<T: Clone>(
        self,
        run: impl Fn(&Task) -> Result<ResultsByShare<T>>,
    ) -> Result<Vec<(T, Range<usize>)>> {
        let sorted_and_run = |(_, mut task): (usize, Task)| {
            if task.shares.len() > 1 {
                task.work.sort();
            }
            run(&task)
        };
        let done = self.tasks.into_iter().map(sorted_and_run).collect::<Result<Vec<_>>>()?;
        let turns = self.turns.into_iter().filter_map(|(number, shares)| {
            let ResultsByShare { results, ends } = &done[number];
            let start = shares.start.checked_sub(1).map_or(0, |before| ends[before]);
            let end = ends[shares.end - 1];
            (start < end).then(|| (results.clone(), start..end))
        });
        Ok(turns.collect())
    }
}
