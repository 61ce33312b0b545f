//! Finds the maximal stretches of one strand of one probe.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::LazyLock;

use super::Overlap;
use super::repeats::{LONG_STRETCH, Repeats};
use crate::Result;
use crate::counting::{Sum, Weighted};
use crate::fm::{IndexReader, Rows};
use crate::query::pattern::spellings::{Spellings, Unit};
use crate::query::question::Question;
use crate::query::trace::Counter;

static ASCII_CASES: LazyLock<Vec<Unit>> =
    LazyLock::new(|| Spellings::folded(&Vec::from_iter(0..0x80)).units);

pub(super) struct Searcher<'a> {
    probe: &'a [u8],
    /// For each offset of the probe, whether it is inside a character, so that no stretch may start or end there. Empty
    /// if the probe is searched byte by byte.
    is_inside: Vec<bool>,
    /// If case is ignored, the spellings of the characters beyond ASCII that have been met.
    cases: Option<HashMap<&'a [u8], Unit>>,
    indexes: Vec<(&'a Weighted, IndexReader<'a>)>,
    /// `alive` has the rows of each spelling of the suffix matched so far, paired with a place in `indexes`. `longer`
    /// is the buffer in which the next step builds its replacement.
    alive: Vec<(usize, Rows)>,
    longer: Vec<(usize, Rows)>,
    searches: u64,
}

impl<'a> Searcher<'a> {
    pub(super) fn new(
        probe: &'a [u8],
        ignores_case: bool,
        indexes: impl IntoIterator<Item = &'a Weighted>,
    ) -> Result<Self> {
        let mut is_inside = Vec::new();
        if !probe.is_ascii() && (ignores_case || str::from_utf8(probe).is_ok()) {
            for chunk in probe.utf8_chunks() {
                is_inside.extend(chunk.valid().bytes().map(|byte| byte & 0xc0 == 0x80));
                is_inside.extend(chunk.invalid().iter().map(|_| false));
            }
        }
        let with_reader = |index: &'a Weighted| Ok((index, index.segment.open()?.index.reader()));
        let indexes = indexes.into_iter().map(with_reader).collect::<Result<_>>()?;
        let cases = ignores_case.then(HashMap::new);
        let (alive, longer) = Default::default();
        Ok(Searcher { probe, is_inside, cases, indexes, alive, longer, searches: 0 })
    }

    pub(super) fn run(mut self, min_length: usize, question: &Question) -> Result<Vec<Overlap>> {
        let is_sequence = |(index, _): &(&Weighted, _)| index.segment.entry.kind.is_sequence();
        let ignores_case = self.cases.is_some() || self.indexes.iter().all(is_sequence);
        let (mut overlaps, mut repeats) = (Vec::new(), Repeats::new(self.probe, ignores_case));
        // Stretches a little shorter than `min_length` let the search skip very little. They are kept until the end, so
        // that `repeats` can detect that the probe repeats.
        let shortest_kept = min_length.min(LONG_STRETCH.max(min_length - min_length / 4));
        // No stretch that is still to be found starts before `start`, or ends before `end`.
        let (mut start, mut end) = (0, min_length);
        while end <= self.probe.len() {
            question.running.check_cancel()?;
            end = self.boundary_from(end);
            let count;
            (start, count) = self.longest_suffix(start..end)?;
            if end - start >= shortest_kept {
                overlaps.push(self.extend(Overlap { range: start..end, count }, question)?);
                repeats.copy_repeated_overlaps(&mut overlaps);
                let last = &overlaps[overlaps.len() - 1].range;
                (start, end) = (self.boundary_from(last.start + 1), last.end + 1);
            }
            end = end.max(start + min_length);
        }
        question.running.add_to_trace(Counter::Counted, self.searches * self.indexes.len() as u64);
        overlaps.retain(|overlap| overlap.range.len() >= min_length);
        Ok(overlaps)
    }

    /// The first place from `at` on where a stretch may start or end.
    fn boundary_from(&self, at: usize) -> usize {
        at + self.is_inside.iter().skip(at).take_while(|&&is_inside| is_inside).count()
    }

    /// The longest suffix of `within` that occurs: its start, and its count.
    fn longest_suffix(&mut self, within: Range<usize>) -> Result<(usize, u64)> {
        self.searches += 1;
        self.alive.clear();
        self.alive
            .extend(self.indexes.iter().map(|(_, reader)| reader.index.all_rows()).enumerate());
        let mut found = (within.end, 0);
        for at in within.rev() {
            if self.boundary_from(at) == at {
                match self.prepend(&self.probe[at..found.0])? {
                    0 => break,
                    count => found = (at, count),
                }
            }
        }
        Ok(found)
    }

    /// Puts one character in front of the suffix, and gives the new count.
    fn prepend(&mut self, character: &'a [u8]) -> Result<u64> {
        let cases = self.cases.as_mut().map(|known| match character {
            &[byte] if byte.is_ascii() => &ASCII_CASES[usize::from(byte)],
            _ => &*known
                .entry(character)
                .or_insert_with(|| Spellings::folded(character).units.concat()),
        });
        let mut count = Sum::default();
        self.longer.clear();
        for &(number, rows) in &self.alive {
            let (Weighted { segment, weight }, reader) = &mut self.indexes[number];
            let mut step = |bytes: &[u8]| {
                let rows = reader.prepend(rows, bytes)?;
                if !rows.is_empty() {
                    // The memory for this index's next step arrives while the other indexes take their turns.
                    reader.prefetch(rows);
                    count.add(*weight, rows.len().into());
                    self.longer.push((number, rows));
                }
                Ok::<_, crate::Error>(())
            };
            match (cases, character) {
                (Some(cases), _) if !segment.entry.kind.is_sequence() => {
                    cases.iter().try_for_each(|it| step(it))?
                }
                (_, &[byte]) => step(&[segment.stored_form(byte)])?,
                _ => step(character)?,
            }
        }
        std::mem::swap(&mut self.alive, &mut self.longer);
        count.total()
    }

    /// Extends a stretch to the right for as long as it still occurs: in growing strides, and then by bisection.
    fn extend(&mut self, mut found: Overlap, question: &Question) -> Result<Overlap> {
        let (start, mut too_far) = (found.range.start, self.probe.len() + 1);
        let mut stride = 1_usize;
        while self.boundary_from(found.range.end + 1) < too_far {
            question.running.check_cancel()?;
            let end = match too_far > self.probe.len() {
                true => self.probe.len().min(found.range.end.saturating_add(stride)),
                false => found.range.end.midpoint(too_far),
            };
            let end = Some(self.boundary_from(end))
                .filter(|&end| end < too_far)
                .unwrap_or_else(|| self.boundary_from(found.range.end + 1));
            match self.longest_suffix(start..end)? {
                (from, count) if from == start => found = Overlap { range: start..end, count },
                _ => too_far = end,
            }
            stride = stride.saturating_mul(4);
        }
        Ok(found)
    }
}
