//! Copies the overlaps of a probe that repeats itself, instead of searching for each.
//!
//! If a probe has a long run of one letter and the store has a shorter run, an overlap starts at every offset.
//! Searching for each would take quadratic time.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use super::Overlap;

/// The shortest stretch that is checked for being a repeat. A shorter one is as quick to search for as to copy.
pub(super) const LONG_STRETCH: usize = 64;

/// How many bytes after a stretch must also repeat for the stretch to be copied. Where a stretch ends depends on the
/// next character, and where that character ends depends on a few bytes more.
const DECIDING_BYTES: usize = 8;

pub(super) struct Repeats<'a> {
    probe: &'a [u8],
    ignores_case: bool,
    /// Maps the hash of a long stretch's text to the index of the latest stretch with that hash.
    latest: HashMap<u64, usize>,
}

impl<'a> Repeats<'a> {
    pub(super) fn new(probe: &'a [u8], ignores_case: bool) -> Self {
        Repeats { probe, ignores_case, latest: HashMap::new() }
    }

    fn folded(&self, at: usize) -> u8 {
        if self.ignores_case { self.probe[at].to_ascii_lowercase() } else { self.probe[at] }
    }

    /// If the last of `stretches` repeats an earlier one, appends shifted copies of the stretches that followed the
    /// earlier one, for as far as the probe goes on repeating.
    pub(super) fn copy_repeated_overlaps(&mut self, stretches: &mut Vec<Overlap>) {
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
