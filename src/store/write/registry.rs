//! Every segment that a transaction has touched or built, by its id.

use std::collections::HashMap;
use std::sync::Arc;

use crate::segment::Segment;

#[derive(Default)]
pub(super) struct SegmentRegistry(HashMap<u64, Arc<Segment>>);

impl SegmentRegistry {
    /// Gives the segment's id.
    pub(super) fn insert(&mut self, segment: Arc<Segment>) -> u64 {
        let id = segment.entry.segment_id;
        self.0.insert(id, segment);
        id
    }

    /// The segment must have been inserted, which for a new one means waiting for its build.
    pub(super) fn get(&self, id: u64) -> &Arc<Segment> {
        &self.0[&id]
    }
}
