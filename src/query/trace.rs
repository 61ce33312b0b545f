//! What a query did.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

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
/// few lines for people, whose wording may change. Clones share their figures.
#[derive(Clone, Debug, Default)]
pub struct Trace(Arc<Figures>);

#[derive(Debug, Default)]
struct Figures {
    counters: [AtomicU64; Counter::ScannedBytes as usize + 1],
    /// Each segment's id with a plan that was chosen for it, for the first few.
    plans: Mutex<BTreeSet<(u64, String)>>,
}

const MOST_PLANS_SHOWN: usize = 50;

impl Trace {
    /// A trace of nothing yet.
    pub fn new() -> Self {
        Trace::default()
    }

    pub(super) fn add(&self, counter: Counter, amount: u64) {
        self.0.counters[counter as usize].fetch_add(amount, Relaxed);
    }

    pub(super) fn add_plan(&self, segment_id: u64, plan: impl fmt::Display) {
        let mut plans = self.0.plans.lock().unwrap_or_else(PoisonError::into_inner);
        plans.insert((segment_id, plan.to_string()));
        if plans.len() > MOST_PLANS_SHOWN {
            plans.pop_last();
        }
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [ruled_out, counted, located, scanned, loaded, candidates, bytes] =
            self.0.counters.each_ref().map(|counter| counter.load(Relaxed));
        let plan = match (ruled_out + counted + located > 0, located + counted > 0, scanned > 0) {
            (false, _, false) => "none",
            (_, true, true) => "index and scan",
            (_, false, true) => "scan",
            (true, _, false) => "index",
        };
        write!(f, "plan: {plan}")?;
        let plans = self.0.plans.lock().unwrap_or_else(PoisonError::into_inner);
        plans.iter().try_for_each(|(id, plan)| write!(f, "\n  segment {id}: {plan}"))?;
        let lines = [
            (ruled_out, "segments ruled out"),
            (counted, "backward searches of a segment"),
            (located, "segments located in"),
            (candidates, "positions located"),
            (loaded, "indexes loaded into memory"),
            (scanned, "segments scanned"),
            (bytes, "bytes of text scanned"),
        ];
        let mut lines = lines.into_iter().filter(|&(amount, _)| amount > 0);
        lines.try_for_each(|(amount, what)| write!(f, "\n{what}: {amount}"))
    }
}
