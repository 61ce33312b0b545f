//! The collections that a query runs on.

use std::sync::Arc;

use crate::collection::Collection;
use crate::segment::Segment;

/// The collections that a query runs on, in the order of their names.
pub(crate) type Corpus = Arc<[Arc<Collection>]>;

/// Each segment of `collection` with 1, and each index of removed records with -1.
pub(crate) fn signed_segments(
    collection: &Collection,
) -> impl Iterator<Item = (&Arc<Segment>, i64)> {
    collection.segments.iter().flat_map(|segment| {
        std::iter::once((segment, 1)).chain(segment.removed.iter().map(|removed| (removed, -1)))
    })
}
