//! Every live record of a collection, in order, decoded in parallel.

use std::ops::Range;
use std::sync::Arc;

use super::names::{Names, Tag};
use super::prepared::Prepared;
use super::scheduler::{Job, Scheduler};
use super::task::{ResultsByShare, Task};
use crate::collection::Collection;
use crate::segment::Segment;
use crate::{Error, Record, Result};

struct ReadAll {
    bulk_memory: usize,
    /// Whether to read each record's id and layout. Records that are read to build a tally need neither.
    has_names: bool,
    has_payloads: bool,
}

#[derive(Default)]
struct RecordBatch {
    names: Names,
    text: Vec<u8>,
    layouts: Vec<u8>,
    records: Vec<ReadRecord>,
}

/// A record's start in its segment, its tag, and where its text and its layout are in those of its batch.
#[derive(Clone)]
struct ReadRecord {
    start: u32,
    tag: Tag,
    text: Range<usize>,
    layout: Range<usize>,
}

impl Job for ReadAll {
    type Output = Arc<RecordBatch>;

    fn prepare(&self, segment: &Arc<Segment>, _share: f64) -> Result<Prepared> {
        Prepared::scan_all(segment)
    }

    fn run(&self, task: &Task) -> Result<ResultsByShare<Self::Output>> {
        let (mut reader, mut batch) = (task.segment.reader()?, RecordBatch::default());
        batch.names = Names::new(self.has_payloads);
        let (mut ranges, mut read, mut text_len) = (Vec::new(), Vec::new(), 0);
        for window in task.windows() {
            let Some([first, last]) = reader.starting_in(window)? else { continue };
            for number in first.number..=last.number {
                let (mut tag, layout_start) = (Tag::default(), batch.layouts.len());
                if self.has_names {
                    tag = batch.names.tag(&mut reader, number)?;
                    batch.layouts.extend_from_slice(reader.layout(number)?);
                }
                let record = reader.record(number)?;
                let [start, end] =
                    [record.start, record.end].map(|at| text_len + (at - first.start) as usize);
                let layout = layout_start..batch.layouts.len();
                read.push(ReadRecord { start: record.start, tag, text: start..end, layout });
            }
            text_len += (last.end - first.start) as usize;
            ranges.push(first.start..last.end);
        }
        reader.read_all(&ranges, &mut batch.text)?;
        let mut ends = Vec::new();
        for (_, own) in task.deal(&read, |record| record.start) {
            batch.records.extend_from_slice(&read[own]);
            ends.push(batch.records.len());
        }
        Ok(ResultsByShare { results: Arc::new(batch), ends })
    }

    fn bulk_memory(&self) -> usize {
        self.bulk_memory
    }
}

pub(crate) struct RecordStream {
    scheduler: Scheduler<ReadAll>,
    batch: Arc<RecordBatch>,
    /// `turn` is the range of the batch's records that is being given out, and `taken` is how many of those have been
    /// given.
    turn: Range<usize>,
    taken: usize,
}

impl RecordStream {
    pub(crate) fn new(collection: Collection, bulk_memory: usize) -> Self {
        RecordStream::start(
            collection,
            ReadAll { bulk_memory, has_names: true, has_payloads: true },
        )
    }

    pub(crate) fn without_payloads(collection: Collection) -> Self {
        RecordStream::start(
            collection,
            ReadAll { bulk_memory: usize::MAX, has_names: true, has_payloads: false },
        )
    }

    /// A stream of the records' text alone. Every record has the id 0 and no layout.
    pub(crate) fn texts(collection: Collection, bulk_memory: usize) -> Self {
        RecordStream::start(
            collection,
            ReadAll { bulk_memory, has_names: false, has_payloads: false },
        )
    }

    fn start(collection: Collection, job: ReadAll) -> Self {
        let scheduler = Scheduler::new([Arc::new(collection)].into(), Arc::new(job));
        RecordStream { scheduler, batch: Arc::default(), turn: 0..0, taken: 0 }
    }

    /// The next record, which the caller knows to exist.
    #[inline]
    pub(crate) fn take(&mut self) -> Result<Record<'_>> {
        if self.taken == self.turn.len() {
            // Drop the old batch before reading the next, since one record may be as large as a chromosome.
            (self.batch, self.turn, self.taken) = (Arc::default(), 0..0, 0);
            let missing = || Error::damaged("a segment has fewer records than the catalogue says");
            (self.batch, self.turn) = self.scheduler.next()?.ok_or_else(missing)?;
        }
        let RecordBatch { names, text, layouts, records } = &*self.batch;
        let records = &records[self.turn.clone()];
        let before = self.taken.checked_sub(1).map(|before| &records[before]);
        let record = &records[self.taken];
        self.taken += 1;
        let payload = names.payload(record.tag).unwrap_or_default();
        let earlier = before.and_then(|before| names.payload(before.tag));
        Ok(Record {
            field: names.field(record.tag),
            payload,
            repeats_payload: earlier.is_some_and(|earlier| std::ptr::eq(earlier, payload)),
            id: names.id(record.tag),
            text: &text[record.text.clone()],
            layout: &layouts[record.layout.clone()],
        })
    }
}
