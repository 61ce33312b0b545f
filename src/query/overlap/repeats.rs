//! Where a probe repeats itself, so do its stretches.
//!
//! A long run against a shorter one has a stretch at every offset. Searching for each would take quadratic time.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use super::Overlap;

/// A shorter stretch is as quickly searched for as copied.
pub(super) const LONG_STRETCH: usize = 64;

/// Where a stretch ends depends on the next character, and where that ends on a few bytes more.
const DECIDING_BYTES: usize = 8;

pub(super) struct Repeats<'a> {
    probe: &'a [u8],
    ignores_case: bool,
    /// The number of the latest long stretch that has each hash of its text.
    latest: HashMap<u64, usize>,
}

impl<'a> Repeats<'a> {
    pub(super) fn new(probe: &'a [u8], ignores_case: bool) -> Self {
        Repeats { probe, ignores_case, latest: HashMap::new() }
    }

    fn folded(&self, at: usize) -> u8 {
        if self.ignores_case { self.probe[at].to_ascii_lowercase() } else { self.probe[at] }
    }

    /// If the last of `stretches` repeats an earlier one, appends those that follow from that.
    pub(super) fn go_on(&mut self, stretches: &mut Vec<Overlap>) {
        let Some(last) = stretches.last().map(|it| it.range.clone()) else { return };
        if last.len() < LONG_STRETCH {
            return;
        }
        let hash = xxh3_64(&Vec::from_iter(last.clone().map(|at| self.folded(at))));
        let Some(earlier) = self.latest.insert(hash, stretches.len() - 1) else { return };
        let period = last.start - stretches[earlier].range.start;
        let differs = |&at: &usize| self.folded(at) != self.folded(at - period);
        let repeat_end = (last.start..self.probe.len()).find(differs).unwrap_or(self.probe.len());
        for model in earlier + 1.. {
            let Overlap { range, count } = &stretches[model];
            let range = range.start + period..range.end + period;
            if range.end + DECIDING_BYTES > repeat_end {
                return;
            }
            stretches.push(Overlap { range, count: *count });
        }
    }
}
