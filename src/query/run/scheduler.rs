//! Runs a job over the live records of a corpus: in parallel, in order, and in bounded memory.
//!
//! Each segment is planned and prepared once, a little ahead of need, for all the collections that hold it. Then each
//! span is cut into portions: some located candidates, or a window of text to scan. A thread takes one portion at a
//! time, or a bundle of short spans.

use std::ops::Range;
use std::sync::Arc;

use super::bundle::{Bundle, Portion};
use super::ordered::Ordered;
use super::prepared::{LARGEST_WINDOW_BYTES, Prepared, WindowSize};
use super::task::{ResultsByShare, Share, Task};
use crate::Result;
use crate::collection::{Collection, Span};
use crate::query::corpus::{Corpus, SpanKey, Uses};
use crate::segment::Segment;

/// Small segments are prepared together, up to this much text.
const PREPARED_TOGETHER_BYTES: u64 = 2 << 20;

pub(crate) trait Job: Send + Sync + 'static {
    /// A task's results. The value is cloned for each range of the results that is given out.
    type Output: Clone + Send + 'static;

    /// Plans `segment` and does the work that all its tasks share. `share` is the approximate fraction of the segment
    /// that the corpus holds, from 0 to 1.
    fn prepare(&self, segment: &Arc<Segment>, share: f64) -> Result<Prepared>;
    fn run(&self, task: &Task) -> Result<ResultsByShare<Self::Output>>;

    /// The memory that may go to speeding up the scan of one segment.
    fn bulk_memory(&self) -> usize {
        usize::MAX
    }
}

/// A task's output, and the range of it that comes next in the order of results.
type Turn<J> = (<J as Job>::Output, Range<usize>);

pub(crate) struct Scheduler<J: Job> {
    corpus: Corpus,
    job: Arc<J>,
    uses: Uses,
    /// The segments that are not yet being prepared, as indexes into `uses.segments`. `preparing` and `prepared` follow
    /// the same order.
    waiting: Range<usize>,
    preparing: Ordered<Vec<Result<Prepared>>>,
    /// The prepared segments. Each becomes `None` after the last span that uses it, to free its memory.
    prepared: Vec<Option<Result<Prepared>>>,
    /// `current` is the span being cut into portions. `uncut` has its remaining positions, once cutting has begun.
    current: SpanKey,
    uncut: Option<Range<u32>>,
    /// No work is wanted before this record.
    skipped: Option<RecordAddress>,
    window: WindowSize,
    /// A portion that did not fit into the last bundle, and starts the next.
    left_over: Option<Portion>,
    bundles: Ordered<Result<Vec<Turn<J>>>>,
    bundles_done: usize,
    ready: std::vec::IntoIter<Turn<J>>,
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
            left_over: None,
            bundles: Ordered::new(),
            bundles_done: 0,
            ready: Vec::new().into_iter(),
        }
    }

    /// Lets the scheduler leave out what comes before `ordinal` in `collection`.
    pub(crate) fn skip_to(&mut self, collection: usize, ordinal: u64) {
        self.skipped = Some(RecordAddress { collection, ordinal });
    }

    /// The next results, of which there is at least one.
    pub(crate) fn next(&mut self) -> Result<Option<Turn<J>>> {
        loop {
            if let Some(turn) = self.ready.next() {
                return Ok(Some(turn));
            }
            // Run no more bundles ahead than have already been taken, so that a query that wants only one
            // result does little extra work.
            while self.bundles.len() <= self.bundles_done
                && self.bundles.has_room(4)
                && self.start_bundle()
            {}
            self.bundles_done += 1;
            let Some(turns) = self.bundles.pop() else { return Ok(None) };
            self.ready = turns?.into_iter();
        }
    }

    /// Fills the next bundle and queues it to be run. Returns whether there was any work to put in it.
    fn start_bundle(&mut self) -> bool {
        let mut bundle = Bundle::default();
        let outcome = self.fill(&mut bundle);
        let has_work = !bundle.is_empty();
        if bundle.has_scan {
            self.window.grow();
        }
        if has_work {
            let job = Arc::clone(&self.job);
            self.bundles.push(move || bundle.run(|task| job.run(task)));
        }
        if let Err(error) = outcome {
            // The error is queued like a bundle, so that the results before it still come out.
            self.bundles.push(move || Err(error));
            self.current.collection = self.corpus.len();
        }
        has_work
    }

    fn fill(&mut self, bundle: &mut Bundle) -> Result<()> {
        let corpus = Arc::clone(&self.corpus);
        loop {
            let portion = match self.left_over.take() {
                None => self.next_portion(&corpus, !bundle.is_empty())?,
                left_over => left_over,
            };
            let Some(portion) = portion else { return Ok(()) };
            let is_whole = portion.is_whole;
            if !is_whole && !bundle.is_empty() {
                self.left_over = Some(portion);
                return Ok(());
            }
            bundle.add(&corpus, portion);
            let most_bytes = if bundle.has_scan { self.window.0 } else { LARGEST_WINDOW_BYTES };
            if !is_whole || bundle.is_full(most_bytes as usize) {
                return Ok(());
            }
        }
    }

    /// Cuts the next portion of work. `None` at the end, and also when the next segment is not ready and there is other
    /// work to finish meanwhile.
    fn next_portion(&mut self, corpus: &Corpus, has_work: bool) -> Result<Option<Portion>> {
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
            if !self.is_prepared(place, has_work) {
                return Ok(None);
            }
            let first_wanted = self.first_wanted(collection, span)?;
            let prepared = self.prepared[place].as_mut().expect("it was just waited for");
            let prepared = prepared.as_mut().map_err(|error| error.clone())?;
            let is_first = self.uncut.is_none();
            let mut positions = self.uncut.take().unwrap_or_else(|| prepared.positions(records));
            positions.start = positions.start.max(first_wanted);
            let start = positions.start;
            let work = match positions.is_empty() {
                true => None,
                false => prepared.cut(&mut positions, &self.window, self.job.bulk_memory())?,
            };
            let portion = work.map(|work| Portion {
                place,
                segment: Arc::clone(prepared.segment()),
                share: Share { key, positions: start..positions.start },
                work,
                is_whole: is_first && positions.is_empty(),
            });
            if !positions.is_empty() {
                self.uncut = Some(positions);
            } else {
                self.current.span += 1;
                if self.uses.segments[place].spans.last() == Some(&key) {
                    self.prepared[place] = None;
                }
            }
            if portion.is_some() {
                return Ok(portion);
            }
        }
    }

    /// Waits until the segment at `place` is prepared. Returns `false` instead of waiting if there is other work whose
    /// results could be given meanwhile.
    fn is_prepared(&mut self, place: usize, has_work: bool) -> bool {
        while self.prepared.len() <= place {
            self.prepare_ahead();
            if (has_work || self.bundles.len() > 0) && !self.preparing.is_ready() {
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
                group.push((Arc::clone(&used.segment), used.share(), used.spans.clone()));
            }
            let (job, corpus) = (Arc::clone(&self.job), Arc::clone(&self.corpus));
            let prepare = move |(segment, share, spans): (_, _, Vec<SpanKey>)| {
                let records = |key: SpanKey| corpus[key.collection].spans[key.span].records.clone();
                job.prepare(&segment, share)?.for_spans(spans.into_iter().map(records))
            };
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
