//! Work in one segment, small enough to hold its results in memory.
//!
//! A task serves one span or many. Its records are read once and in the segment's order, and what is
//! found is then dealt out to the spans.

use std::ops::Range;
use std::sync::Arc;

use crate::query::corpus::{Corpus, SpanKey};
use crate::query::pattern::occurrence::Occurrence;
use crate::segment::{RecordPlace, Segment};

pub(crate) struct Task {
    pub corpus: Corpus,
    pub segment: Arc<Segment>,
    pub work: Work,
    /// The spans that the task serves, in the order of results. If there are several, each share covers whole records.
    pub shares: Vec<Share>,
}

/// One span's share of a task: the hits or records that start within `positions`.
pub(crate) struct Share {
    pub key: SpanKey,
    pub positions: Range<u32>,
}

pub(crate) enum Work {
    Hits(Vec<Occurrence>),
    /// Records that may match.
    Records(Vec<RecordPlace>),
    /// Records that do match, and whose text is not wanted.
    SureRecords(Vec<RecordPlace>),
    /// No candidates: the text of the [`Task::windows`] has to be scanned.
    Text,
}

/// A task's results, grouped by share. `ends` has the index at which each share's results end.
pub(crate) struct ResultsByShare<T> {
    pub results: T,
    pub ends: Vec<usize>,
}

impl Work {
    pub(super) fn candidate_count(&self) -> usize {
        match self {
            Work::Hits(hits) => hits.len(),
            Work::Records(records) | Work::SureRecords(records) => records.len(),
            Work::Text => 0,
        }
    }

    /// Adds the candidates of `more`. It must be work in the same segment, and so has the same variant.
    pub(super) fn append(&mut self, more: Work) {
        match (self, more) {
            (Work::Hits(hits), Work::Hits(more)) => hits.extend(more),
            (Work::Records(records), Work::Records(more))
            | (Work::SureRecords(records), Work::SureRecords(more)) => records.extend(more),
            _ => {}
        }
    }

    /// Puts the candidates in the segment's order, each once.
    pub(super) fn sort(&mut self) {
        match self {
            Work::Hits(hits) => {
                hits.sort();
                hits.dedup();
            }
            Work::Records(records) | Work::SureRecords(records) => {
                records.sort_by_key(|record| record.number);
                records.dedup();
            }
            Work::Text => {}
        }
    }
}

impl Task {
    /// The positions that the shares cover, as ascending ranges that do not overlap.
    pub(super) fn windows(&self) -> Vec<Range<u32>> {
        let mut windows = Vec::from_iter(self.shares.iter().map(|share| share.positions.clone()));
        windows.sort_by_key(|window| window.start);
        windows.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            kept.end = if touches { kept.end.max(next.end) } else { kept.end };
            touches
        });
        windows
    }

    /// Divides `found` among the shares: gives each share's span, with the range of `found` that belongs to it. `found`
    /// must be sorted by `position`.
    pub(super) fn deal<T>(
        &self,
        found: &[T],
        position: impl Fn(&T) -> u32,
    ) -> impl Iterator<Item = (SpanKey, Range<usize>)> {
        self.shares.iter().map(move |Share { key, positions }| {
            // A single share takes everything, since a window that ends inside a record may give hits from the rest of
            // that record.
            if self.shares.len() == 1 {
                return (*key, 0..found.len());
            }
            let first_from = |bound: u32| found.partition_point(|it| position(it) < bound);
            (*key, first_from(positions.start)..first_from(positions.end))
        })
    }
}
