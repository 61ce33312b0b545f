//! The collections that a query runs on.

use std::sync::Arc;

use crate::collection::Collection;
use crate::segment::Segment;

/// The collections that a query runs on, in the order of their names.
pub(crate) type Corpus = Arc<[Arc<Collection>]>;

/// An index whose counts are added or subtracted.
#[derive(Clone, Copy)]
pub(super) struct Signed<'a> {
    pub segment: &'a Arc<Segment>,
    /// 1 for a segment of a collection, and -1 for an index of removed records.
    pub sign: i64,
}

pub(super) fn signed_segments(collection: &Collection) -> impl Iterator<Item = Signed<'_>> {
    collection.segments.iter().flat_map(|segment| {
        let removed = segment.removed.iter().map(|segment| Signed { segment, sign: -1 });
        std::iter::once(Signed { segment, sign: 1 }).chain(removed)
    })
}
