//! The occurrences that one task has found, with their labels and ids.

use std::sync::Arc;

use super::names::{Names, Tag};
use super::task::{ResultsByShare, Task};
use crate::Result;
use crate::query::corpus::{Corpus, SpanKey};
use crate::query::pattern::occurrence::Occurrence;
use crate::query::question::Question;
use crate::segment::{RecordPlace, SegmentReader};

/// How many occurrences have their records looked up in one call.
const PLACED_TOGETHER: usize = 64;

#[derive(Default)]
pub(crate) struct HitBatch {
    pub(crate) names: Names,
    /// Each hit's tag and occurrence. The positions count from the start of the record, not of the segment.
    pub(crate) hits: Vec<(Tag, Occurrence)>,
}

impl HitBatch {
    /// Builds the batch for the `occurrences` that `task` has found, grouped by the task's shares.
    pub(crate) fn of_task(
        question: &Question,
        task: &Task,
        reader: &mut SegmentReader,
        occurrences: &[Occurrence],
    ) -> Result<ResultsByShare<Arc<Self>>> {
        let (mut names, mut found) =
            (Names::new(question.output.payloads), Vec::with_capacity(occurrences.len()));
        for_each_placed(reader, occurrences, |reader, record, occurrence| {
            found.push((record.start, names.tag(reader, record.number)?, occurrence));
            Ok(())
        })?;
        let (mut hits, mut ends) = (Vec::with_capacity(found.len()), Vec::new());
        for (key, own) in task.deal(&found, |&(start, ..)| start) {
            let labelled =
                |&(_, tag, hit): &(u32, Tag, _)| (names.under(&task.corpus, key, tag), hit);
            hits.extend(found[own].iter().map(labelled));
            ends.push(hits.len());
        }
        Ok(ResultsByShare { results: Arc::new(HitBatch { names, hits }), ends })
    }

    /// Adds a segment's `occurrences` to the batch. `holder_of` is called once for each, with its record's number, and
    /// returns the span of `corpus` that holds the record, or `None` to leave the occurrence out.
    pub(crate) fn add(
        &mut self,
        question: &Question,
        corpus: &Corpus,
        reader: &mut SegmentReader,
        occurrences: &[Occurrence],
        mut holder_of: impl FnMut(u32) -> Option<SpanKey>,
    ) -> Result<()> {
        self.names.leave_segment();
        self.names.has_payloads = question.output.payloads;
        self.hits.reserve(occurrences.len());
        for_each_placed(reader, occurrences, |reader, record, occurrence| {
            if let Some(key) = holder_of(record.number) {
                let tag = self.names.tag(reader, record.number)?;
                self.hits.push((self.names.under(corpus, key, tag), occurrence));
            }
            Ok(())
        })
    }

    /// Sorts the hits by pattern, and then by record. `records` has each hit's collection number and ordinal.
    pub(crate) fn sort_by_pattern(&mut self, records: &[(usize, u64)]) {
        let mut order: Vec<(u32, (usize, u64), u32)> = (self.hits.iter().zip(records).zip(0..))
            .map(|((hit, &record), at)| (hit.1.pattern, record, at))
            .collect();
        order.sort_unstable();
        self.hits = order.into_iter().map(|(_, _, at)| self.hits[at as usize]).collect();
    }

    /// The number of hits of the patterns before `pattern`. The batch must be sorted by pattern.
    pub(crate) fn hits_before(&self, pattern: usize) -> usize {
        self.hits.partition_point(|(_, occurrence)| (occurrence.pattern as usize) < pattern)
    }
}

/// Gives `take` each occurrence with its record. The occurrence's position is made relative to the record's start.
#[inline]
fn for_each_placed(
    reader: &mut SegmentReader,
    occurrences: &[Occurrence],
    mut take: impl FnMut(&mut SegmentReader, RecordPlace, Occurrence) -> Result<()>,
) -> Result<()> {
    let mut records = Vec::new();
    for occurrences in occurrences.chunks(PLACED_TOGETHER) {
        reader.records_at(occurrences.iter().map(|one| one.position), &mut records)?;
        for (&occurrence, &record) in occurrences.iter().zip(&records) {
            let position = occurrence.position - record.start;
            take(reader, record, Occurrence { position, ..occurrence })?;
        }
    }
    Ok(())
}
