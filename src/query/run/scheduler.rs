//! Runs a job over the live records of a corpus: in parallel, in order, and in bounded memory.
//!
//! Each segment is planned and prepared once, a little ahead of need, for all who hold it.
//! Then each span is cut into
//! tasks: some located candidates, or a window of text to scan.

use std::ops::Range;
use std::sync::Arc;

use super::ordered::Ordered;
use super::prepared::{Prepared, WindowSize};
use super::task::Task;
use crate::Result;
use crate::collection::{Collection, Span};
use crate::query::corpus::{Corpus, SpanKey, Uses};
use crate::segment::Segment;

/// Small segments are prepared together, up to this much text.
const PREPARED_TOGETHER_BYTES: u64 = 2 << 20;

pub(crate) trait Job: Send + Sync + 'static {
    type Output: Send + 'static;

    /// `share` is about how much of the segment the corpus holds, from 0 to 1.
    fn prepare(&self, segment: &Arc<Segment>, share: f64) -> Result<Prepared>;
    fn run(&self, task: &Task) -> Result<Self::Output>;

    /// The memory that may go to speeding up the scan of one segment.
    fn bulk_memory(&self) -> usize {
        usize::MAX
    }
}

pub(crate) struct Scheduler<J: Job> {
    corpus: Corpus,
    job: Arc<J>,
    uses: Uses,
    /// The segments that are not yet being prepared. These and the next two go by the order of `uses`.
    waiting: Range<usize>,
    preparing: Ordered<Vec<Result<Prepared>>>,
    /// Each is dropped after the last span that uses it.
    prepared: Vec<Option<Result<Prepared>>>,
    /// The span being cut into tasks, and once that has begun, what is left of it.
    current: SpanKey,
    uncut: Option<Range<u32>>,
    /// No task is wanted before this record.
    skipped: Option<RecordAddress>,
    window: WindowSize,
    tasks: Ordered<Result<J::Output>>,
    tasks_done: usize,
}

impl<J: Job> Scheduler<J> {
    pub(crate) fn new(corpus: Corpus, job: Arc<J>) -> Self {
        let uses = Uses::of(&corpus);
        Scheduler {
            corpus,
            job,
            waiting: 0..uses.segments.len(),
            uses,
            preparing: Ordered::new(),
            prepared: Vec::new(),
            current: SpanKey { collection: 0, span: 0 },
            uncut: None,
            skipped: None,
            window: WindowSize::default(),
            tasks: Ordered::new(),
            tasks_done: 0,
        }
    }

    /// Lets the scheduler leave out what comes before `ordinal` in `collection`.
    pub(crate) fn skip_to(&mut self, collection: usize, ordinal: u64) {
        self.skipped = Some(RecordAddress { collection, ordinal });
    }

    pub(crate) fn next(&mut self) -> Result<Option<J::Output>> {
        // Run no more tasks ahead than have already been taken, so that a query that wants only one
        // result does little extra work.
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
                    self.current.collection = self.corpus.len();
                }
            }
        }
        self.tasks_done += 1;
        self.tasks.pop().transpose()
    }

    /// The next task. `None` at the end, and also when the next segment is not ready and there are
    /// tasks to finish meanwhile.
    fn next_task(&mut self) -> Result<Option<Task>> {
        let corpus = Arc::clone(&self.corpus);
        loop {
            let key @ SpanKey { collection: collection_number, span } = self.current;
            let Some(collection) = corpus.get(collection_number) else { return Ok(None) };
            let Some(Span { segment, records, .. }) = collection.spans.get(span) else {
                self.current = SpanKey { collection: collection_number + 1, span: 0 };
                continue;
            };
            let place = self.uses.place(collection_number, *segment);
            let Some(place) = place.filter(|_| !records.is_empty()) else {
                self.current.span += 1;
                continue;
            };
            if !self.is_prepared(place) {
                return Ok(None);
            }
            let first_wanted = self.first_wanted(collection, span)?;
            let prepared = self.prepared[place].as_mut().expect("it was just waited for");
            let prepared = prepared.as_mut().map_err(|error| error.clone())?;
            let mut positions = match self.uncut.take() {
                Some(positions) => positions,
                None => prepared.positions(records.clone())?,
            };
            positions.start = positions.start.max(first_wanted);
            let work = match positions.is_empty() {
                true => None,
                false => prepared.cut(&mut positions, &mut self.window, self.job.bulk_memory())?,
            };
            let task = work.map(|work| {
                let (collection, segment) =
                    (Arc::clone(collection), Arc::clone(prepared.segment()));
                Task { collection, collection_number, span, segment, work }
            });
            if !positions.is_empty() {
                self.uncut = Some(positions);
            } else {
                self.current.span += 1;
                if self.uses.segments[place].spans.last() == Some(&key) {
                    self.prepared[place] = None;
                }
            }
            if task.is_some() {
                return Ok(task);
            }
        }
    }

    /// Waits for the segment, unless there are tasks whose results could be given meanwhile.
    fn is_prepared(&mut self, place: usize) -> bool {
        while self.prepared.len() <= place {
            self.prepare_ahead();
            if self.tasks.len() > 0 && !self.preparing.is_ready() {
                return false;
            }
            self.prepared.extend(self.preparing.pop().into_iter().flatten().map(Some));
        }
        true
    }

    fn prepare_ahead(&mut self) {
        while !self.waiting.is_empty() && self.preparing.has_room(2) {
            let (mut group, mut bytes) = (Vec::new(), 0);
            while bytes < PREPARED_TOGETHER_BYTES
                && let Some(used) = self.waiting.next().map(|place| &self.uses.segments[place])
            {
                bytes += u64::from(used.segment.len());
                group.push((Arc::clone(&used.segment), used.share(), used.spans.len()));
            }
            let job = Arc::clone(&self.job);
            let prepare =
                move |(segment, share, spans)| job.prepare(&segment, share)?.for_spans(spans);
            self.preparing.push(move || group.into_iter().map(prepare).collect());
        }
    }

    /// The position in `span`, of the current collection, from which results are still wanted.
    fn first_wanted(&mut self, collection: &Collection, span: usize) -> Result<u32> {
        let Some(RecordAddress { ordinal, .. }) =
            self.skipped.filter(|to| to.collection == self.current.collection)
        else {
            return Ok(0);
        };
        match collection.at_ordinal(ordinal) {
            Some((wanted_span, record)) if wanted_span <= span => {
                self.skipped = None;
                let segment = collection.segment(collection.spans[span].segment);
                Ok(if wanted_span == span { segment.reader()?.record(record)?.start } else { 0 })
            }
            _ => Ok(u32::MAX),
        }
    }
}

#[derive(Clone, Copy)]
struct RecordAddress {
    collection: usize,
    ordinal: u64,
}
