//! What a query did.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use crate::threads::poison::DespitePoison;

#[derive(Clone, Copy)]
pub(super) enum Counter {
    RuledOut,
    Counted,
    Located,
    Scanned,
    Loaded,
    Candidates,
    ScannedBytes,
}

/// Collects the plans that queries run; see [`Query::trace`](crate::Query::trace). It prints as a
/// few lines for people, whose wording may change; programs read its [`Trace::figures`]. Clones share their figures.
#[derive(Clone, Debug, Default)]
pub struct Trace(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    counters: [AtomicU64; Counter::ScannedBytes as usize + 1],
    /// The plans that were chosen, each with its segment's id. Only the first `MOST_PLANS_SHOWN` in sorted order are
    /// kept.
    plans: Mutex<BTreeSet<(u64, String)>>,
}

/// What the traced queries have done so far. The amount of work that a given query takes may change in any release.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TraceFigures {
    /// Segments in which a search or a locate saw that nothing could match.
    pub segments_ruled_out: u64,
    /// For counts, neighbours and overlaps, the searches of one segment for one pattern.
    pub backward_searches: u64,
    /// Segments whose index gave the places to look at.
    pub segments_located: u64,
    /// Positions that were located in those segments. One that was located twice counts twice.
    pub positions_located: u64,
    /// Indexes that were loaded into memory for a query.
    pub indexes_loaded: u64,
    /// Segments whose text was read through.
    pub segments_scanned: u64,
    /// Bytes of text that were scanned.
    pub bytes_scanned: u64,
}

const MOST_PLANS_SHOWN: usize = 50;

impl Trace {
    /// An empty trace.
    pub fn new() -> Self {
        Trace::default()
    }

    /// The trace's figures so far. Lazy results add to them as they are consumed.
    pub fn figures(&self) -> TraceFigures {
        let read = |counter: Counter| self.0.counters[counter as usize].load(Relaxed);
        TraceFigures {
            segments_ruled_out: read(Counter::RuledOut),
            backward_searches: read(Counter::Counted),
            segments_located: read(Counter::Located),
            positions_located: read(Counter::Candidates),
            indexes_loaded: read(Counter::Loaded),
            segments_scanned: read(Counter::Scanned),
            bytes_scanned: read(Counter::ScannedBytes),
        }
    }

    pub(super) fn add(&self, counter: Counter, amount: u64) {
        self.0.counters[counter as usize].fetch_add(amount, Relaxed);
    }

    pub(super) fn add_plan(&self, segment_id: u64, plan: impl fmt::Display) {
        let mut plans = self.0.plans.lock().despite_poison();
        plans.insert((segment_id, plan.to_string()));
        if plans.len() > MOST_PLANS_SHOWN {
            plans.pop_last();
        }
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let work = self.figures();
        let searched = work.backward_searches + work.segments_located;
        let plan =
            match (work.segments_ruled_out + searched > 0, searched > 0, work.segments_scanned > 0)
            {
                (false, _, false) => "none",
                (_, true, true) => "index and scan",
                (_, false, true) => "scan",
                (true, _, false) => "index",
            };
        write!(f, "plan: {plan}")?;
        let plans = self.0.plans.lock().despite_poison();
        plans.iter().try_for_each(|(id, plan)| write!(f, "\n  segment {id}: {plan}"))?;
        let lines = [
            (work.segments_ruled_out, "segments ruled out"),
            (work.backward_searches, "backward searches of a segment"),
            (work.segments_located, "segments located in"),
            (work.positions_located, "positions located"),
            (work.indexes_loaded, "indexes loaded into memory"),
            (work.segments_scanned, "segments scanned"),
            (work.bytes_scanned, "bytes of text scanned"),
        ];
        let mut lines = lines.into_iter().filter(|&(amount, _)| amount > 0);
        lines.try_for_each(|(amount, what)| write!(f, "\n{what}: {amount}"))
    }
}
