//! Every live record of a collection, in order, decoded in parallel.

use std::sync::Arc;

use super::names::{Names, Tag};
use super::scheduler::{Job, Scheduler, SegmentPlan, Task, Work};
use crate::collection::Collection;
use crate::segment::Segment;
use crate::{Error, Id, Result};

struct ReadAll {
    bulk_memory: usize,
    /// An index of removed records has no labels or ids.
    has_names: bool,
}

#[derive(Default)]
struct RecordBatch {
    names: Names,
    text: Vec<u8>,
    layouts: Vec<u8>,
    /// Each record's tag, and where its text and its layout end.
    records: Vec<(Tag, usize, usize)>,
}

impl Job for ReadAll {
    type Output = RecordBatch;

    fn plan(&self, segment: &Arc<Segment>) -> Result<SegmentPlan> {
        Ok(SegmentPlan::Scan(Arc::clone(segment)))
    }

    fn run(&self, task: &Task) -> Result<RecordBatch> {
        let (mut reader, mut batch) = (task.segment.reader()?, RecordBatch::default());
        let Work::Window(window) = &task.work else { return Ok(batch) };
        let Some([first, last]) = reader.starting_in(window.clone())? else { return Ok(batch) };
        batch.text = reader.read(first.start..last.end)?;
        for number in first.number..=last.number {
            let mut tag = Tag::default();
            if self.has_names {
                tag = batch.names.tag(&task.collection, &mut reader, number)?;
                batch.layouts.extend_from_slice(reader.layout(number)?);
            }
            let end = (reader.record(number)?.end - first.start) as usize;
            batch.records.push((tag, end, batch.layouts.len()));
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
        RecordStream::start(collection, ReadAll { bulk_memory, has_names: true })
    }

    /// Gives every record the id 0 and no layout.
    pub(crate) fn texts(collection: Collection, bulk_memory: usize) -> Self {
        RecordStream::start(collection, ReadAll { bulk_memory, has_names: false })
    }

    fn start(collection: Collection, job: ReadAll) -> Self {
        let scheduler = Scheduler::new([Arc::new(collection)].into(), Arc::new(job));
        RecordStream { scheduler, batch: RecordBatch::default(), taken: 0 }
    }

    /// The id, text and layout of the next record, which the caller knows to exist.
    #[inline]
    pub(crate) fn take(&mut self) -> Result<(Id<'_>, &[u8], &[u8])> {
        while self.taken == self.batch.records.len() {
            // A chromosome is let go of before the next is read.
            (self.batch, self.taken) = (RecordBatch::default(), 0);
            let missing = || Error::damaged("a segment has fewer records than the catalogue says");
            self.batch = self.scheduler.next()?.ok_or_else(missing)?;
        }
        let RecordBatch { names, text, layouts, records } = &self.batch;
        let before = self.taken.checked_sub(1).map(|before| records[before]);
        let (start, layout_start) =
            before.map_or((0, 0), |(_, end, layout_end)| (end + 1, layout_end));
        let (tag, end, layout_end) = records[self.taken];
        self.taken += 1;
        Ok((names.id(tag), &text[start..end], &layouts[layout_start..layout_end]))
    }
}
