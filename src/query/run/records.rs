//! Every live record of a collection, in order, decoded in parallel.

use std::sync::Arc;

use super::names::{Names, Tag};
use super::prepared::Prepared;
use super::scheduler::{Job, Scheduler};
use super::task::{Task, Work};
use crate::collection::Collection;
use crate::segment::Segment;
use crate::{Error, Record, Result};

struct ReadAll {
    bulk_memory: usize,
    /// A tally has no labels or ids.
    has_names: bool,
    has_payloads: bool,
}

#[derive(Default)]
struct RecordBatch {
    names: Names,
    text: Vec<u8>,
    layouts: Vec<u8>,
    records: Vec<RecordEnds>,
}

/// A record's tag, and where its text and its layout end in those of its batch.
#[derive(Clone, Copy)]
struct RecordEnds {
    tag: Tag,
    text: usize,
    layout: usize,
}

impl Job for ReadAll {
    type Output = RecordBatch;

    fn prepare(&self, segment: &Arc<Segment>, _share: f64) -> Result<Prepared> {
        Prepared::scan_all(segment)
    }

    fn run(&self, task: &Task) -> Result<RecordBatch> {
        let (mut reader, mut batch) = (task.segment.reader()?, RecordBatch::default());
        batch.names = Names::new(self.has_payloads);
        let Work::Window(window) = &task.work else { return Ok(batch) };
        let Some([first, last]) = reader.starting_in(window.clone())? else { return Ok(batch) };
        batch.text = reader.read(first.start..last.end)?;
        for number in first.number..=last.number {
            let mut tag = Tag::default();
            if self.has_names {
                tag = batch.names.tag(&task.collection, task.span, &mut reader, number)?;
                batch.layouts.extend_from_slice(reader.layout(number)?);
            }
            let end = (reader.record(number)?.end - first.start) as usize;
            batch.records.push(RecordEnds { tag, text: end, layout: batch.layouts.len() });
        }
        Ok(batch)
    }

    fn bulk_memory(&self) -> usize {
        self.bulk_memory
    }
}

pub(crate) struct RecordStream {
    scheduler: Scheduler<ReadAll>,
    batch: RecordBatch,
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

    /// Gives every record the id 0 and no layout.
    pub(crate) fn texts(collection: Collection, bulk_memory: usize) -> Self {
        RecordStream::start(
            collection,
            ReadAll { bulk_memory, has_names: false, has_payloads: false },
        )
    }

    fn start(collection: Collection, job: ReadAll) -> Self {
        let scheduler = Scheduler::new([Arc::new(collection)].into(), Arc::new(job));
        RecordStream { scheduler, batch: RecordBatch::default(), taken: 0 }
    }

    /// The next record, which the caller knows to exist.
    #[inline]
    pub(crate) fn take(&mut self) -> Result<Record<'_>> {
        while self.taken == self.batch.records.len() {
            // A chromosome is let go of before the next is read.
            (self.batch, self.taken) = (RecordBatch::default(), 0);
            let missing = || Error::damaged("a segment has fewer records than the catalogue says");
            self.batch = self.scheduler.next()?.ok_or_else(missing)?;
        }
        let RecordBatch { names, text, layouts, records } = &self.batch;
        let before = self.taken.checked_sub(1).map(|before| records[before]);
        let (start, layout_start) = before.map_or((0, 0), |ends| (ends.text + 1, ends.layout));
        let ends = records[self.taken];
        self.taken += 1;
        let payload = names.payload(ends.tag).unwrap_or_default();
        let earlier = before.and_then(|before| names.payload(before.tag));
        Ok(Record {
            field: names.field(ends.tag),
            payload,
            repeats_payload: earlier.is_some_and(|earlier| std::ptr::eq(earlier, payload)),
            id: names.id(ends.tag),
            text: &text[start..ends.text],
            layout: &layouts[layout_start..ends.layout],
        })
    }
}
