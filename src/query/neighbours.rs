//! The characters that follow or precede a pattern: from counts alone, or else from its hits.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use rayon::prelude::*;

use super::label_filter::LabelFilter;
use super::narrowing::corpus_for;
use super::pattern::occurrence::Occurrence;
use super::pattern::spellings::{Branch, Spellings};
use super::pattern::strand::{complement, normalize};
use super::pattern::symbols::LONGEST_CHARACTER;
use super::question::{Question, Syntax};
use super::run::count_hits::for_each_hit;
use super::run::locate::Locate;
use super::run::stretches::for_each_stretch;
use super::scope::Scope;
use super::selected::selected_indexes;
use super::trace::Counter;
use crate::Result;
use crate::counting::Sum;
use crate::fm::IndexReader;
use crate::segment::{Segment, SegmentReader};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Before,
    After,
}

/// Each character that stands on `side` of the patterns, with its count, most frequent first. A byte that is not UTF-8
/// counts as a character.
pub(crate) fn neighbours(
    scope: &Scope,
    question: Question,
    filter: Option<LabelFilter>,
    side: Side,
) -> Result<Vec<(Vec<u8>, u64)>> {
    let (pattern, mut sums) = (&question.pattern, BTreeMap::<Vec<u8>, Sum>::new());
    let is_plain = pattern.syntax == Syntax::Literal && !pattern.both_strands;
    if pattern.has_empty || (is_plain && filter.is_none() && !question.tests_hits()) {
        let indexes = selected_indexes(scope, &question, filter)?;
        for pattern in pattern.iter() {
            let found = indexes
                .par_iter()
                .map(|index| in_segment(&index.segment, &question, pattern, side));
            for (found, index) in found.collect::<Result<Vec<_>>>()?.into_iter().zip(&indexes) {
                found
                    .into_iter()
                    .for_each(|(it, count)| sums.entry(it).or_default().add(index.weight, count));
            }
        }
    } else {
        let question = Arc::new(question);
        let locate = Locate::new(&question, 0..question.pattern.len());
        let corpus =
            corpus_for(scope, &question, filter, &locate.planner, |it| locate.candidates(it))?;
        let mut counts = HashMap::<Character, u64>::new();
        for_each_hit(&corpus, locate, beside_hits, |_, sides| {
            *counts.entry(sides[side as usize]).or_default() += 1
        })?;
        for ((bytes, len), count) in counts.into_iter().filter(|((_, len), _)| *len > 0) {
            sums.entry(bytes[..len].to_vec()).or_default().add(1, count);
        }
    }
    let totals = sums.into_iter().map(|(character, sum)| Ok((character, sum.total()?)));
    let mut totals = totals.collect::<Result<Vec<_>>>()?;
    totals.retain(|&(_, count)| count > 0);
    totals.sort_by_key(|&(_, count)| Reverse(count));
    Ok(totals)
}

/// A character's bytes and their number. The number is 0 where the record ends, so that there is no character.
type Character = ([u8; LONGEST_CHARACTER], usize);

/// The characters before and after each hit. For a hit on the reverse strand they are swapped and complemented.
fn beside_hits(
    segment: &Segment,
    reader: &mut SegmentReader,
    hits: &[Occurrence],
) -> Result<Vec<[Character; 2]>> {
    let records = reader.records_along(hits.iter().map(|hit| hit.position))?;
    let around =
        Vec::from_iter(hits.iter().zip(records).map(|(hit, record)| hit.with_neighbours(record)));
    let mut found = Vec::with_capacity(hits.len());
    for_each_stretch(reader, &around, |at, text| {
        let (before, rest) = text.split_at((hits[at].position - around[at].start) as usize);
        let after = &rest[hits[at].len as usize..];
        let is_character = |bytes: &&[u8]| str::from_utf8(bytes).is_ok();
        let last = (0..before.len()).rev().map(|start| &before[start..]).find(is_character);
        let first = (1..=after.len()).map(|end| &after[..end]).find(is_character);
        let sides = [
            last.unwrap_or(&before[before.len().saturating_sub(1)..]),
            first.unwrap_or(&after[..after.len().min(1)]),
        ];
        let mut sides = sides.map(|bytes| {
            (std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)), bytes.len())
        });
        if hits[at].is_reverse {
            sides.reverse();
            sides.iter_mut().for_each(|(bytes, _): &mut Character| {
                bytes[0] = complement(bytes[0], segment.entry.kind)
            });
        }
        found.push(sides);
    })?;
    Ok(found)
}

fn total(branches: &[Branch]) -> u64 {
    branches.iter().map(|(rows, _)| u64::from(rows.len())).sum()
}

fn in_segment(
    segment: &Segment,
    question: &Question,
    written: &[u8],
    side: Side,
) -> Result<Vec<(Vec<u8>, u64)>> {
    question.running.add_to_trace(Counter::Counted, 1);
    let mut pattern = Vec::new();
    normalize(written, segment.entry.kind, question, &mut pattern);
    let spellings = if question.pattern.ignores_case {
        Spellings::folded(&pattern)
    } else {
        Spellings::exact(&pattern)
    };
    let mut index = segment.open()?.index.reader();
    let alone = spellings.find(&mut index, usize::MAX)?;
    let bytes: Vec<u8> = index.index.first_column().filter_map(|(byte, _)| byte).collect();
    let mut counter = Neighbours { index, spellings, alone, side, question };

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
    question: &'a Question,
}

impl Neighbours<'_> {
    /// How often `bytes` stand beside the pattern.
    fn count(&mut self, bytes: &[u8]) -> Result<u64> {
        self.question.running.check_cancel()?;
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
