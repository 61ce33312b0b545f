//! Measures what a query's own rows cost to locate, where that decides the plan.
//!
//! The rows of a word are marked at once, those of a phrase walk to their marks together, and others
//! scatter. The costs differ a thousandfold, and only the index can tell which it is.

use super::choice::{Demand, choose};
use crate::Result;
use crate::fm::Walk;
use crate::query::pattern::occurrence::Found;
use crate::segment::{Segment, SegmentFacts};

const PROBES: u64 = 12;

/// The segment's facts, with `walk` measured on a sample of the rows of `found` if that could change the plan.
pub(super) fn facts_for(
    demand: &Demand,
    segment: &Segment,
    found: Option<&[Found]>,
) -> Result<SegmentFacts> {
    let (facts, found) = (segment.facts()?, found.unwrap_or_default());
    let rows: u64 = found.iter().map(|found| found.count()).sum();
    let at_best = SegmentFacts { walk: Walk::default(), ..facts };
    if found.iter().all(|found| matches!(found, Found::Placed(_))) {
        return Ok(at_best);
    }
    // Probing is skipped if locating all the rows costs little more, or if no measurement could change the plan.
    if rows < 8 * PROBES
        || choose(demand, &facts, Some(rows)) == choose(demand, &at_best, Some(rows))
    {
        return Ok(facts);
    }
    let mut index = segment.open()?.index.reader();
    let mut probes = (0..PROBES).map(|probe| (2 * probe + 1) * rows / (2 * PROBES)).peekable();
    let (mut passed, mut walk) = (0, Walk::default());
    for &some in found {
        while let Some(probe) = probes.next_if(|&probe| probe < passed + some.count()) {
            if let Found::InRows(range, _) = some {
                let probed = index.probe_walk(range.start + (probe - passed) as u32, range)?;
                walk.steps += probed.steps / PROBES as f64;
                walk.pages += probed.pages / PROBES as f64;
            }
        }
        passed += some.count();
    }
    Ok(SegmentFacts { walk, ..facts })
}
