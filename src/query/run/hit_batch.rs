//! The occurrences that one task has found, with their labels and ids.

use std::ops::Range;
use std::sync::Arc;

use super::names::{Names, Tag};
use crate::collection::Collection;
use crate::query::pattern::occurrence::Occurrence;
use crate::segment::SegmentReader;
use crate::{Query, Result};

/// Occurrences whose records are looked up at once.
const PLACED_TOGETHER: usize = 64;

#[derive(Default)]
pub(crate) struct HitBatch {
    pub(crate) names: Names,
    /// Positions here count from the record's start.
    pub(crate) hits: Vec<(Tag, Occurrence)>,
}

impl HitBatch {
    /// Adds those of a segment's `occurrences` for whose record `holder_of` gives a collection and one of
    /// its spans. It is called once for each occurrence in a field that `query` keeps to.
    pub(crate) fn add<'c>(
        &mut self,
        query: &Query,
        reader: &mut SegmentReader,
        occurrences: &[Occurrence],
        mut holder_of: impl FnMut(u32) -> Option<(&'c Collection, usize)>,
    ) -> Result<()> {
        self.names.leave_segment();
        self.names.has_payloads = query.payloads;
        self.hits.reserve(occurrences.len());
        let (mut last, mut records) = (None, Vec::new());
        for occurrences in occurrences.chunks(PLACED_TOGETHER) {
            reader.records_at(occurrences.iter().map(|one| one.position), &mut records)?;
            for (&occurrence, record) in occurrences.iter().zip(&records) {
                if query.leaves_out(reader, record.number)? {
                    continue;
                }
                let Some((collection, span)) = holder_of(record.number) else { continue };
                let tag = match last {
                    Some((number, tag)) if number == record.number => tag,
                    _ => self.names.tag(collection, span, reader, record.number)?,
                };
                last = Some((record.number, tag));
                let position = occurrence.position - record.start;
                self.hits.push((tag, Occurrence { position, ..occurrence }));
            }
        }
        Ok(())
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

    pub(crate) fn whole(self) -> (Arc<HitBatch>, Range<usize>) {
        let all = 0..self.hits.len();
        (Arc::new(self), all)
    }
}
