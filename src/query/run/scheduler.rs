//! Runs a job over the live records of a corpus: in parallel, in order, and in bounded memory.
//!
//! Each segment is planned once, a little ahead of need. Then each span is cut into tasks: some
//! located positions, or a window of text to scan.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use super::ordered::Ordered;
use crate::collection::Collection;
use crate::query::corpus::Corpus;
use crate::query::pattern::occurrence::Occurrence;
use crate::query::plan::cost;
use crate::segment::Segment;
use crate::{Error, Result};

const PICKS_PER_TASK: usize = 256;

/// Windows grow, so that a query that stops early has read little.
const FIRST_WINDOW_BYTES: u32 = 8 << 10;
const WINDOW_BYTES: u32 = 512 << 10;

/// Small segments are planned together, up to this much text.
const PLANNED_TOGETHER_BYTES: u64 = 2 << 20;

pub(crate) trait Job: Send + Sync + 'static {
    type Output: Send + 'static;

    fn plan(&self, segment: &Arc<Segment>) -> Result<SegmentPlan>;
    fn run(&self, task: &Task) -> Result<Self::Output>;

    /// The memory that may go to speeding up the scan of one segment.
    fn bulk_memory(&self) -> usize {
        usize::MAX
    }
}

pub(crate) enum SegmentPlan {
    Skip,
    /// Positions in ascending order, and the segment to read them from.
    Picks(Arc<Segment>, Arc<[Occurrence]>),
    Scan(Arc<Segment>),
}

pub(crate) struct Task {
    pub collection: Arc<Collection>,
    pub collection_number: usize,
    pub span: usize,
    pub segment: Arc<Segment>,
    pub work: Work,
}

pub(crate) enum Work {
    Picks(Arc<[Occurrence]>, Range<usize>),
    /// The task answers for whatever starts at these positions.
    Window(Range<u32>),
}

impl Task {
    pub(crate) fn ordinal(&self, record: u32) -> u64 {
        let first = self.collection.spans[self.span].records.start;
        self.collection.ordinals()[self.span] + u64::from(record - first)
    }
}

/// The numbers of a collection and of one of its segments.
type Key = (usize, u32);

/// What is left of the span being cut into tasks.
struct Cutting {
    collection: usize,
    span: usize,
    positions: Range<u32>,
}

pub(crate) struct Scheduler<J: Job> {
    corpus: Corpus,
    job: Arc<J>,
    /// Segments not yet being planned, in the order of their first use.
    unplanned: std::vec::IntoIter<Key>,
    last_span: HashMap<Key, usize>,
    planning: Ordered<Vec<(Key, Result<SegmentPlan>)>>,
    plans: HashMap<Key, Result<SegmentPlan>>,
    /// The record of each pick, for segments that have fewer picks than spans.
    picked_records: HashMap<Key, Vec<u32>>,
    in_bulk: Vec<Key>,
    next_span: (usize, usize),
    cutting: Option<Cutting>,
    /// No task is wanted before this collection and ordinal.
    wanted_from: (usize, u64),
    window_bytes: u32,
    tasks: Ordered<Result<J::Output>>,
    tasks_done: usize,
}

impl<J: Job> Scheduler<J> {
    pub(crate) fn new(corpus: Corpus, job: Arc<J>) -> Self {
        let (mut unplanned, mut last_span) = (Vec::new(), HashMap::new());
        for (number, collection) in corpus.iter().enumerate() {
            for (at, span) in collection.spans.iter().enumerate() {
                if !span.records.is_empty()
                    && last_span.insert((number, span.segment), at).is_none()
                {
                    unplanned.push((number, span.segment));
                }
            }
        }
        Scheduler {
            corpus,
            job,
            unplanned: unplanned.into_iter(),
            last_span,
            planning: Ordered::new(),
            plans: HashMap::new(),
            picked_records: HashMap::new(),
            in_bulk: Vec::new(),
            next_span: (0, 0),
            cutting: None,
            wanted_from: (0, 0),
            window_bytes: FIRST_WINDOW_BYTES,
            tasks: Ordered::new(),
            tasks_done: 0,
        }
    }

    /// Lets the scheduler leave out what comes before `ordinal` in `collection`.
    pub(crate) fn skip_to(&mut self, collection: usize, ordinal: u64) {
        self.wanted_from = (collection, ordinal);
    }

    pub(crate) fn next(&mut self) -> Result<Option<J::Output>> {
        // Looking ahead starts gently, for the sake of queries that want one result.
        while self.tasks.len() <= self.tasks_done && self.tasks.has_room(4) {
            match self.next_task() {
                Ok(Some(task)) => {
                    let job = Arc::clone(&self.job);
                    self.tasks.push(move || job.run(&task));
                }
                Ok(None) => break,
                Err(error) => {
                    // Queued, so that the results before it still come out.
                    self.tasks.push(move || Err(error));
                    (self.next_span, self.cutting) = ((self.corpus.len(), 0), None);
                }
            }
        }
        self.tasks_done += 1;
        self.tasks.pop().transpose()
    }

    /// `None` at the end, and also rather than wait for a plan while there are tasks to finish.
    fn next_task(&mut self) -> Result<Option<Task>> {
        loop {
            if let Some(task) = self.cut()? {
                return Ok(Some(task));
            }
            let (number, at) = self.next_span;
            let Some(collection) = self.corpus.get(number).cloned() else { return Ok(None) };
            let Some(span) = collection.spans.get(at) else {
                self.next_span = (number + 1, 0);
                continue;
            };
            let key = (number, span.segment);
            if !span.records.is_empty() {
                while !self.plans.contains_key(&key) {
                    self.plan_ahead();
                    if self.tasks.len() > 0 && !self.planning.is_ready() {
                        return Ok(None);
                    }
                    self.plans.extend(self.planning.pop().into_iter().flatten());
                }
                let positions = match self.may_have_results(key, &collection, &span.records)? {
                    true => collection.segment(key.1).reader()?.positions(span.records.clone())?,
                    false => 0..0,
                };
                self.cutting = Some(Cutting { collection: number, span: at, positions });
            }
            self.next_span = (number, at + 1);
        }
    }

    /// Removals can cut a segment into thousands of spans. Those that have no pick cost no page.
    fn may_have_results(
        &mut self,
        key: Key,
        collection: &Collection,
        records: &Range<u32>,
    ) -> Result<bool> {
        let (segment, picks) = match self.plans[&key].as_ref().map_err(Error::clone)? {
            SegmentPlan::Skip => return Ok(false),
            SegmentPlan::Picks(segment, picks)
                if picks.len()
                    < collection.spans.len().saturating_sub(collection.segments.len()) =>
            {
                (segment, picks)
            }
            _ => return Ok(true),
        };
        let picked = match self.picked_records.entry(key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let mut reader = segment.reader()?;
                let numbers = picks.iter().map(|pick| Ok(reader.record_at(pick.position)?.number));
                slot.insert(numbers.collect::<Result<_>>()?)
            }
        };
        let first = picked.partition_point(|&record| record < records.start);
        Ok(picked.get(first).is_some_and(|record| records.contains(record)))
    }

    fn plan_ahead(&mut self) {
        while self.unplanned.len() > 0 && self.planning.has_room(2) {
            let (mut group, mut bytes) = (Vec::new(), 0);
            while bytes < PLANNED_TOGETHER_BYTES
                && let Some(key) = self.unplanned.next()
            {
                let segment = Arc::clone(self.corpus[key.0].segment(key.1));
                bytes += u64::from(segment.len());
                group.push((key, segment));
            }
            let job = Arc::clone(&self.job);
            self.planning.push(move || {
                group.into_iter().map(|(key, segment)| (key, job.plan(&segment))).collect()
            });
        }
    }

    /// The next task of the span being cut.
    fn cut(&mut self) -> Result<Option<Task>> {
        let Some(Cutting { collection: collection_number, span, mut positions }) =
            self.cutting.take()
        else {
            return Ok(None);
        };
        let collection = Arc::clone(&self.corpus[collection_number]);
        let key = (collection_number, collection.spans[span].segment);
        if self.wanted_from.0 == collection_number && !positions.is_empty() {
            positions.start = positions.start.max(self.first_wanted(&collection, span)?);
        }
        let (segment, work) = match self.plans.get_mut(&key) {
            Some(Ok(SegmentPlan::Picks(segment, picks))) if !positions.is_empty() => {
                let place = |position| picks.partition_point(|pick| pick.position < position);
                let (start, end) = (place(positions.start), place(positions.end));
                let mut bytes = 0;
                let fills_task = |(taken, pick): &(usize, &Occurrence)| {
                    bytes += pick.len as usize;
                    *taken == PICKS_PER_TASK || bytes > WINDOW_BYTES as usize
                };
                // A task takes all the picks of its last position.
                let last = picks[start..end].iter().enumerate().find(fills_task);
                positions.start = last.map_or(positions.end, |(_, pick)| pick.position + 1);
                let taken = start..place(positions.start);
                (Arc::clone(segment), (start < end).then(|| Work::Picks(Arc::clone(picks), taken)))
            }
            Some(Ok(SegmentPlan::Scan(segment))) if !positions.is_empty() => {
                if self.window_bytes > FIRST_WINDOW_BYTES
                    && !self.in_bulk.contains(&key)
                    && cost::should_read_in_bulk(segment.open()?, positions.len() as u64)
                {
                    *segment = segment.for_bulk_reading(self.job.bulk_memory())?;
                    self.in_bulk.push(key);
                }
                let end = (positions.start / self.window_bytes + 1) * self.window_bytes;
                let window = positions.start..end.min(positions.end);
                if self.window_bytes == FIRST_WINDOW_BYTES
                    && segment.open()?.copy_shape().is_none()
                    && segment.len() / segment.entry.record_count > FIRST_WINDOW_BYTES
                {
                    // Even the first window would mean a long record, so it too is read in bulk.
                    self.window_bytes *= 2;
                    self.cutting = Some(Cutting { collection: collection_number, span, positions });
                    return self.cut();
                }
                positions.start = window.end;
                self.window_bytes = WINDOW_BYTES.min(2 * self.window_bytes);
                (Arc::clone(segment), Some(Work::Window(window)))
            }
            _ => (Arc::clone(collection.segment(key.1)), None),
        };
        if !positions.is_empty() {
            self.cutting = Some(Cutting { collection: collection_number, span, positions });
        } else if self.last_span[&key] == span {
            self.plans.remove(&key);
            self.picked_records.remove(&key);
            self.in_bulk.retain(|&other| other != key);
        }
        Ok(work.map(|work| Task { collection, collection_number, span, segment, work }))
    }

    /// The position in `span` from which results are still wanted.
    fn first_wanted(&self, collection: &Collection, span: usize) -> Result<u32> {
        match collection.at_ordinal(self.wanted_from.1) {
            Some((wanted_span, _)) if wanted_span < span => Ok(0),
            Some((wanted_span, record)) if wanted_span == span => {
                let segment = collection.segment(collection.spans[span].segment);
                Ok(segment.reader()?.record(record)?.start)
            }
            _ => Ok(u32::MAX),
        }
    }
}
