//! The collections that a query runs on, and where each of their segments is used.

use std::collections::HashMap;
use std::sync::Arc;

use crate::collection::Collection;
use crate::segment::Segment;

/// The collections that a query runs on, in the order of their names.
pub(crate) type Corpus = Arc<[Arc<Collection>]>;

/// A span's place in a corpus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SpanKey {
    pub collection: usize,
    pub span: usize,
}

/// A segment, and the spans that hold records of it.
pub(super) struct SegmentUse {
    pub segment: Arc<Segment>,
    pub spans: Vec<SpanKey>,
    pub records: u64,
}

impl SegmentUse {
    /// The approximate fraction of the segment's records that the corpus uses, from 0 to 1.
    pub(super) fn share(&self) -> f64 {
        (self.records as f64 / f64::from(self.segment.entry.record_count)).min(1.0)
    }
}

/// The segments of a corpus that have live records.
pub(super) struct Uses {
    /// The segments in the order in which the corpus first uses them.
    pub segments: Vec<SegmentUse>,
    /// For each collection and each of its segments, the index into `segments`. `None` if it has no live record there.
    places: Vec<Vec<Option<usize>>>,
}

impl Uses {
    pub(super) fn of(corpus: &Corpus) -> Self {
        let (mut segments, mut places, mut by_address) = (Vec::new(), Vec::new(), HashMap::new());
        for (number, collection) in corpus.iter().enumerate() {
            let mut own = vec![None; collection.segments.len()];
            for (at, span) in collection.spans.iter().enumerate() {
                if span.records.is_empty() {
                    continue;
                }
                let place = *own[span.segment as usize].get_or_insert_with(|| {
                    let segment = Arc::clone(collection.segment(span.segment));
                    *by_address.entry(segment.address()).or_insert_with(|| {
                        segments.push(SegmentUse { segment, spans: Vec::new(), records: 0 });
                        segments.len() - 1
                    })
                });
                segments[place].spans.push(SpanKey { collection: number, span: at });
                segments[place].records += span.records.len() as u64;
            }
            places.push(own);
        }
        Uses { segments, places }
    }

    /// The place in `segments` of one of a collection's segments.
    pub(super) fn place(&self, collection: usize, segment: u32) -> Option<usize> {
        self.places[collection][segment as usize]
    }
}
