//! The stretches of a probe text that occur in a corpus.

use std::ops::Range;

use super::run::tallies::all_indexes;
use super::scope::{Scope, Weighted};
use crate::fm::{IndexReader, Rows};
use crate::{Cancel, Error, Result};

/// A stretch of a probe that occurs in the store, and would not if it were longer at either end.
/// In a probe that is UTF-8, it is made of whole characters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlap {
    /// Its bytes within the probe.
    pub range: Range<usize>,
    /// How often it occurs in the store.
    pub count: u64,
}

struct Searcher<'a> {
    probe: &'a [u8],
    /// Whether stretches start and end at whole characters.
    is_utf8: bool,
    indexes: Vec<(&'a Weighted, IndexReader<'a>)>,
    /// The numbers of the indexes that hold the suffix so far, with its rows in each.
    alive: Vec<(usize, Rows)>,
}

impl Searcher<'_> {
    /// The first place from `at` on where a stretch may start or end.
    fn boundary_from(&self, at: usize) -> usize {
        let rest = self.probe.get(at..).filter(|_| self.is_utf8).unwrap_or_default();
        at + rest.iter().take_while(|&&byte| byte & 0xc0 == 0x80).count()
    }

    /// The longest suffix of `within` that occurs: its start, and its count.
    fn longest_suffix(&mut self, within: Range<usize>) -> Result<(usize, u64)> {
        self.alive.clear();
        self.alive
            .extend(self.indexes.iter().map(|(_, reader)| reader.index.all_rows()).enumerate());
        let mut found = (within.end, 0);
        for at in within.rev() {
            let mut count = 0;
            for (number, rows) in &mut self.alive {
                let (Weighted { segment, weight }, reader) = &mut self.indexes[*number];
                *rows = reader.prepend(*rows, &[segment.stored_form(self.probe[at])])?;
                count += *weight * i64::from(rows.len());
            }
            if count == 0 {
                break;
            }
            self.alive.retain(|(_, rows)| !rows.is_empty());
            if self.boundary_from(at) == at {
                found = (at, count as u64);
            }
        }
        Ok(found)
    }

    /// Extends a stretch that occurs to the right as far as it goes: by doubling, then by halving.
    fn extend(&mut self, mut found: Overlap, cancel: &Cancel) -> Result<Overlap> {
        let (start, mut too_far) = (found.range.start, self.probe.len() + 1);
        let mut stride = 1;
        while self.boundary_from(found.range.end + 1) < too_far {
            cancel.check()?;
            let end = match too_far > self.probe.len() {
                true => self.probe.len().min(found.range.end + stride),
                false => found.range.end.midpoint(too_far),
            };
            let end = Some(self.boundary_from(end))
                .filter(|&end| end < too_far)
                .unwrap_or_else(|| self.boundary_from(found.range.end + 1));
            match self.longest_suffix(start..end)? {
                (from, count) if from == start => found = Overlap { range: start..end, count },
                _ => too_far = end,
            }
            stride *= 4;
        }
        Ok(found)
    }
}

pub(crate) fn overlap(
    scope: &Scope,
    probe: &[u8],
    min_length: usize,
    cancel: &Cancel,
) -> Result<Vec<Overlap>> {
    if min_length == 0 {
        return Err(Error::invalid("the minimum length of an overlap is at least 1"));
    }
    let mut indexes = Vec::new();
    for index in all_indexes(scope, cancel)? {
        indexes.push((index, index.segment.open()?.index.reader()));
    }
    let mut searcher =
        Searcher { probe, is_utf8: str::from_utf8(probe).is_ok(), indexes, alive: Vec::new() };
    let mut overlaps = Vec::new();
    // No stretch that is still to be found starts before `start`, or ends before `end`.
    let (mut start, mut end) = (0, min_length);
    while end <= probe.len() {
        cancel.check()?;
        end = searcher.boundary_from(end);
        let count;
        (start, count) = searcher.longest_suffix(start..end)?;
        if end - start < min_length {
            end = start + min_length;
            continue;
        }
        let found = searcher.extend(Overlap { range: start..end, count }, cancel)?;
        (start, end) = (start + 1, found.range.end + 1);
        overlaps.push(found);
    }
    Ok(overlaps)
}
