//! How a question is answered. Nothing here changes the answer.

use std::fmt;

use crate::query::trace::{Counter, Trace};
use crate::segment::Segment;
use crate::threads::pool::Pool;
use crate::{Cancel, Result};

/// How to answer. Every plan gives the same answer; forcing one is for tests and benchmarks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plan {
    /// Count first, then take the cheaper way for each segment.
    #[default]
    Auto,
    /// Use the index wherever the pattern allows, however many hits there are.
    Index,
    /// Read all the text.
    Scan,
}

/// The thresholds at which a query switches from one strategy to another. Tests vary them, so that small stores
/// exercise every strategy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thresholds {
    /// With at most this many pooled collections or labels, all are read, with no attempt to narrow them down.
    pub few_labels: u64,
    /// Following a candidate costs about as much as reading this many collections, or labels.
    pub labels_per_candidate: f64,
    /// How many patterns are handled in one pass, when hits have to be located or scanned for in order to count them.
    pub patterns_per_pass: usize,
    /// Indexing this much text costs about as much as locating the hits of one pattern.
    pub indexed_bytes_per_pattern: u64,
    /// A task of a batch holds at most this many hits. The patterns with the most are streamed on their own.
    pub hits_per_task: u64,
}

impl Default for Thresholds {
    fn default() -> Self {
        Thresholds {
            few_labels: 256,
            labels_per_candidate: 8.0,
            patterns_per_pass: 256,
            indexed_bytes_per_pattern: 500,
            hits_per_task: 1 << 18,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Running {
    pub plan: Plan,
    pub thresholds: Thresholds,
    /// Whether the patterns are known to be of a molecule that some other shard has.
    pub has_checked_letters: bool,
    pub cancel: Option<Cancel>,
    pub trace: Option<Trace>,
    pub pool: Pool,
}

impl Running {
    pub(crate) fn cancel_flag(&self) -> Cancel {
        self.cancel.clone().unwrap_or_default()
    }

    pub(crate) fn check_cancel(&self) -> Result<()> {
        self.cancel.as_ref().map_or(Ok(()), Cancel::check)
    }

    pub(in crate::query) fn add_to_trace(&self, counter: Counter, amount: u64) {
        if let Some(trace) = &self.trace {
            trace.add(counter, amount);
        }
    }

    pub(crate) fn trace_plan(&self, segment: &Segment, plan: impl fmt::Display) {
        if let Some(trace) = &self.trace {
            trace.add_plan(segment.entry.segment_id, plan);
        }
    }
}
