//! A share of one span's work, small enough to hold its results in memory.

use std::ops::Range;
use std::sync::Arc;

use crate::collection::Collection;
use crate::query::pattern::occurrence::Occurrence;
use crate::segment::{RecordPlace, Segment};

pub(crate) struct Task {
    pub collection: Arc<Collection>,
    pub collection_number: usize,
    pub span: usize,
    pub segment: Arc<Segment>,
    pub work: Work,
}

pub(crate) enum Work {
    Hits(Vec<Occurrence>),
    /// Records that may match.
    Records(Vec<RecordPlace>),
    /// Records that do match, and whose text is not wanted.
    SureRecords(Vec<RecordPlace>),
    /// The task covers whatever starts at these positions.
    Window(Range<u32>),
}

impl Task {
    pub(crate) fn ordinal(&self, record: u32) -> u64 {
        self.collection.ordinal(self.span, record)
    }
}
