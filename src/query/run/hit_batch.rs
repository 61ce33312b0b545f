//! The occurrences that one task has found, with their labels and ids.

use std::sync::Arc;

use super::names::{Names, Tag};
use super::task::{Dealt, Task};
use crate::Result;
use crate::query::corpus::{Corpus, SpanKey};
use crate::query::pattern::occurrence::Occurrence;
use crate::query::question::Question;
use crate::segment::{RecordPlace, SegmentReader};

/// Occurrences whose records are looked up at once.
const PLACED_TOGETHER: usize = 64;

#[derive(Default)]
pub(crate) struct HitBatch {
    pub(crate) names: Names,
    /// Positions here count from the record's start.
    pub(crate) hits: Vec<(Tag, Occurrence)>,
}

impl HitBatch {
    /// The `occurrences` of `task`, dealt out to its shares.
    pub(crate) fn of_task(
        question: &Question,
        task: &Task,
        reader: &mut SegmentReader,
        occurrences: &[Occurrence],
    ) -> Result<Dealt<Arc<Self>>> {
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
        Ok(Dealt { results: Arc::new(HitBatch { names, hits }), ends })
    }

    /// Adds those of a segment's `occurrences` for whose record `holder_of` gives a span of `corpus`. It is
    /// called once for each occurrence.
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

    /// `records` has, for each hit, a key that puts its record in order.
    pub(crate) fn sort_by_pattern(&mut self, records: &[(usize, u64)]) {
        let mut order: Vec<(u32, (usize, u64), u32)> = (self.hits.iter().zip(records).zip(0..))
            .map(|((hit, &record), at)| (hit.1.pattern, record, at))
            .collect();
        order.sort_unstable();
        self.hits = order.into_iter().map(|(_, _, at)| self.hits[at as usize]).collect();
    }

    /// Once sorted by pattern, how many hits those before `pattern` have.
    pub(crate) fn hits_before(&self, pattern: usize) -> usize {
        self.hits.partition_point(|(_, occurrence)| (occurrence.pattern as usize) < pattern)
    }
}

/// Gives `take` each occurrence with its record, and counted from the start of that.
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
