//! The characters that follow or precede a pattern, from counts alone.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Query;
use super::pattern::spellings::{Branch, Spellings};
use super::pattern::strand::normalize;
use super::run::tallies::all_indexes;
use super::scope::{Scope, Weighted};
use super::trace::Counter;
use crate::fm::IndexReader;
use crate::segment::Segment;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Before,
    After,
}

/// Each character with its count, most frequent first. A byte that is not UTF-8 is a character.
pub(crate) fn neighbours(scope: &Scope, query: &Query, side: Side) -> Result<Vec<(Vec<u8>, u64)>> {
    query.validate_for_search()?;

    if query.pattern_count() != 1 || query.both_strands {
        return Err(Error::invalid("neighbours are counted for one exact pattern, on one strand"));
    }
    query.require_plain_literals("neighbours")?;
    let segments = all_indexes(scope, &query.cancel_flag())?;
    let found = segments.par_iter().map(|index| in_segment(&index.segment, query, side));
    let mut totals = BTreeMap::new();
    for (found, Weighted { weight, .. }) in
        found.collect::<Result<Vec<_>>>()?.into_iter().zip(&segments)
    {
        for (character, count) in found {
            *totals.entry(character).or_insert(0) += weight * count as i64;
        }
    }
    let present = totals.into_iter().filter(|&(_, count)| count > 0);
    let mut totals: Vec<_> = present.map(|(character, count)| (character, count as u64)).collect();
    totals.sort_by_key(|&(_, count)| Reverse(count));
    Ok(totals)
}

fn total(branches: &[Branch]) -> u64 {
    branches.iter().map(|(rows, _)| u64::from(rows.len())).sum()
}

fn in_segment(segment: &Segment, query: &Query, side: Side) -> Result<Vec<(Vec<u8>, u64)>> {
    query.note(Counter::Counted, 1);
    let mut pattern = Vec::new();
    normalize(query.pattern(0), segment.entry.kind, query, &mut pattern);
    let spellings =
        if query.ignores_case() { Spellings::folded(&pattern) } else { Spellings::exact(&pattern) };
    let mut index = segment.open()?.index.reader();
    let alone = spellings.find(&mut index, usize::MAX)?;
    let bytes: Vec<u8> = index.index.first_column().filter_map(|(byte, _)| byte).collect();
    let mut counter = Neighbours { index, spellings, alone, side, query };

    let (mut characters, mut unseen) = (Vec::new(), total(&counter.alone));
    for &byte in &bytes {
        if unseen == 0 {
            break;
        }
        let count = counter.count(&[byte])?;
        unseen -= count;
        let whole = if count > 0 {
            counter.complete(vec![byte], count, &bytes, &mut characters)?
        } else {
            0
        };
        if count > whole {
            characters.push((vec![byte], count - whole));
        }
    }
    Ok(characters)
}

struct Neighbours<'a> {
    index: IndexReader<'a>,
    spellings: Spellings,
    alone: Vec<Branch>,
    side: Side,
    query: &'a Query,
}

impl Neighbours<'_> {
    /// How often `bytes` stand beside the pattern.
    fn count(&mut self, bytes: &[u8]) -> Result<u64> {
        self.query.check_cancel()?;
        let beside = Spellings::exact(bytes);
        let (spellings, start) = match self.side {
            Side::Before => (&beside, self.alone.clone()),
            Side::After => (&self.spellings, beside.find(&mut self.index, usize::MAX)?),
        };
        Ok(total(&spellings.search(&mut self.index, start, usize::MAX)?))
    }

    /// Completes `partial`, some bytes of a character beside the pattern that occur `count` times.
    /// Adds each whole character that it grows into, and returns the sum of their counts.
    fn complete(
        &mut self,
        partial: Vec<u8>,
        count: u64,
        bytes: &[u8],
        characters: &mut Vec<(Vec<u8>, u64)>,
    ) -> Result<u64> {
        let can_grow = match (str::from_utf8(&partial), self.side) {
            (Ok(_), _) => {
                characters.push((partial, count));
                return Ok(count);
            }
            (Err(error), Side::After) => error.error_len().is_none(),
            (Err(_), Side::Before) => partial.len() < 4 && partial[0] & 0xc0 == 0x80,
        };
        let (mut whole, mut unseen) = (0, if can_grow { count } else { 0 });
        for &byte in bytes.iter().filter(|byte| !byte.is_ascii()) {
            if unseen == 0 {
                break;
            }
            let longer = match self.side {
                Side::After => [&partial[..], &[byte]].concat(),
                Side::Before => [&[byte], &partial[..]].concat(),
            };
            let count = self.count(&longer)?;
            unseen -= count;
            if count > 0 {
                whole += self.complete(longer, count, bytes, characters)?;
            }
        }
        Ok(whole)
    }
}
