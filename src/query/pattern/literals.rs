//! Literal patterns, and their occurrences: from the index, or from text.

use std::ops::Range;
use std::sync::OnceLock;

use memchr::memmem;

use super::hamming::{Hamming, Seed, rare_len};
use super::occurrence::{Found, Occurrence};
use super::spellings::Spellings;
use super::strand::reverse_complement;
use crate::Result;
use crate::fm::Rows;
use crate::query::Query;
use crate::query::trace::Counter;
use crate::segment::{Kind, Segment, SegmentReader, Trigrams};

/// Seeds' rows that are located and verified together.
const VERIFIED_TOGETHER: usize = 1 << 14;

/// With more literals than this, some would pass any segment's sketch.
pub(crate) const MOST_SKETCHED_LITERALS: usize = 16;

/// How much work one literal with mismatches may take in the index.
#[derive(Clone, Copy)]
pub(crate) struct StepAllowance {
    /// Steps of backward search.
    pub steps: u64,
    /// The LF steps that locate a seed's row.
    pub locate_steps: u64,
    /// The LF steps needed to reach that position before its text can be read. `None` if the
    /// segment has a copy of its text.
    pub run_up_steps: Option<u64>,
}

impl StepAllowance {
    /// What comparing `len` bytes at each of `rows` costs, in steps of backward search.
    fn steps_to_verify(self, rows: u64, len: u64) -> u64 {
        let reading = self.run_up_steps.map_or(0, |run_up| run_up + len).max(64);
        // LF steps prefetch for each other, so each costs a third of a search step.
        rows * (self.locate_steps + reading) / 3
    }
}

/// One pattern on one strand.
struct Literal {
    bytes: Range<usize>,
    pattern: u32,
    is_reverse: bool,
    ignores_case: bool,
    /// Set if case is ignored and no mismatch is allowed.
    folded: Option<Box<Spellings>>,
}

/// Some patterns of a query, made ready for one kind of segment.
pub(crate) struct Literals {
    bytes: Vec<u8>,
    literals: Vec<Literal>,
    mismatches: u8,
    trigrams: OnceLock<Vec<Trigrams>>,
}

/// [`Literals`] for each kind of segment, each made when it is first needed.
pub(crate) struct LiteralsByKind {
    patterns: Range<usize>,
    made: [OnceLock<Literals>; Kind::ALL.len()],
}

impl LiteralsByKind {
    pub(crate) fn new(patterns: Range<usize>) -> Self {
        LiteralsByKind { patterns, made: Default::default() }
    }

    pub(crate) fn of(&self, query: &Query, segment: &Segment) -> &Literals {
        let kind = segment.entry.kind;
        self.made[kind as usize].get_or_init(|| Literals::new(query, self.patterns.clone(), kind))
    }
}

impl Literals {
    fn new(query: &Query, patterns: Range<usize>, kind: Kind) -> Self {
        let (mut bytes, mut literals) = (Vec::new(), Vec::with_capacity(patterns.len()));
        let (mut reverse, ignores_case) = (Vec::new(), !kind.is_sequence() && query.ignores_case());
        for number in patterns {
            let (pattern, start) = (query.pattern(number), bytes.len());
            let literal = |start: usize, is_reverse| Literal {
                bytes: start..start + pattern.len(),
                pattern: number as u32,
                is_reverse,
                ignores_case,
                folded: (ignores_case && query.mismatches == 0)
                    .then(|| Spellings::folded(pattern).into()),
            };
            bytes.extend_from_slice(pattern);
            literals.push(literal(start, false));
            if kind.is_sequence() {
                bytes[start..].make_ascii_uppercase();
            }
            if query.searches_reverse_strand(kind) {
                reverse.extend(reverse_complement(&bytes[start..], kind));
                literals.push(literal(bytes.len(), true));
                bytes.append(&mut reverse);
            }
        }
        Literals { bytes, literals, mismatches: query.mismatches, trigrams: OnceLock::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.literals.len()
    }

    pub(crate) fn pattern_of(&self, literal: usize) -> usize {
        self.literals[literal].pattern as usize
    }

    fn bytes(&self, literal: &Literal) -> &[u8] {
        &self.bytes[literal.bytes.clone()]
    }

    fn hamming<'a>(&'a self, literal: &Literal) -> Hamming<'a> {
        Hamming {
            pattern: self.bytes(literal),
            most: self.mismatches,
            ignores_case: literal.ignores_case,
        }
    }

    fn occurrence(literal: &Literal, position: u32, len: usize, mismatches: u8) -> Occurrence {
        let Literal { pattern, is_reverse, .. } = *literal;
        Occurrence { position, pattern, is_reverse, mismatches, len: len as u32 }
    }

    /// Whether the sketch of `segment` shows that no literal occurs.
    pub(crate) fn is_ruled_out(&self, segment: &Segment) -> Result<bool> {
        if self.mismatches > 0 || self.len() > MOST_SKETCHED_LITERALS {
            return Ok(false);
        }
        let Some(sketch) = segment.sketch()? else { return Ok(false) };
        let of_literal = |literal: &Literal| match &literal.folded {
            Some(spellings) => spellings.trigrams(),
            None => Spellings::exact(self.bytes(literal)).trigrams(),
        };
        let all = self.trigrams.get_or_init(|| self.literals.iter().map(of_literal).collect());
        Ok(!all.iter().any(|trigrams| sketch.may_hold(trigrams)))
    }

    /// Gives `sink` the occurrences in `segment`, for literals that allow no mismatch.
    pub(crate) fn find_exactly(
        &self,
        query: &Query,
        segment: &Segment,
        sink: &mut impl FnMut(Found),
    ) -> Result<()> {
        let mut index = segment.open()?.index.reader();
        let mut report = |literal: &Literal, rows: Rows, len| {
            if !rows.is_empty() {
                sink(Found::InRows(rows, Literals::occurrence(literal, 0, len, 0)));
            }
        };
        if self.len() > 1 && self.literals.iter().all(|literal| literal.folded.is_none()) {
            let patterns: Vec<&[u8]> =
                self.literals.iter().map(|literal| self.bytes(literal)).collect();
            return index.find_many(&patterns, &mut |at, rows| {
                report(&self.literals[at], rows, patterns[at].len())
            });
        }
        for literal in &self.literals {
            let Some(spellings) = &literal.folded else {
                report(literal, index.find(self.bytes(literal))?, literal.bytes.len());
                continue;
            };
            query.check_cancel()?;
            for (rows, len) in spellings.find(&mut index, usize::MAX)? {
                report(literal, rows, len as usize);
            }
        }
        Ok(())
    }

    /// Gives `sink` the occurrences of `literals` with mismatches. Returns the literals that it
    /// gave up on.
    pub(crate) fn find_nearly(
        &self,
        query: &Query,
        segment: &Segment,
        literals: Vec<usize>,
        allowance: StepAllowance,
        sink: &mut dyn FnMut(Found),
    ) -> Result<Vec<usize>> {
        let mut reader = segment.reader()?;
        let rare_len = rare_len(&reader.contents.index);
        let (mut costly, mut seeds, mut unverified) = (Vec::new(), Vec::new(), Vec::new());
        for number in literals {
            query.check_cancel()?;
            let literal = &self.literals[number];
            let (len, mut steps) = (literal.bytes.len(), allowance.steps);
            seeds.clear();
            let is_done =
                self.hamming(literal).seeds(&mut reader.index, rare_len, &mut steps, &mut seeds)?;
            let is_short = |seed: &&Seed| (seed.len as usize) < len;
            let rows: u64 =
                seeds.iter().filter(is_short).map(|seed| u64::from(seed.rows.len())).sum();
            if !is_done || allowance.steps_to_verify(rows, len as u64) > steps {
                costly.push(number);
                continue;
            }
            for seed in &seeds {
                if !is_short(&seed) {
                    sink(Found::InRows(
                        seed.rows,
                        Literals::occurrence(literal, 0, len, seed.mismatches),
                    ));
                    continue;
                }
                for row in seed.rows.start..seed.rows.end {
                    unverified.push((row, number));
                    if unverified.len() * len.max(64) >= 64 * VERIFIED_TOGETHER {
                        self.verify(&mut reader, &mut unverified, sink)?;
                    }
                }
            }
        }
        self.verify(&mut reader, &mut unverified, sink)?;
        Ok(costly)
    }

    /// Drains `seeds`, each a row and its literal, by comparing the literal with the text there.
    fn verify(
        &self,
        reader: &mut SegmentReader,
        seeds: &mut Vec<(u32, usize)>,
        sink: &mut dyn FnMut(Found),
    ) -> Result<()> {
        let mut positions: Vec<u32> = seeds.iter().map(|&(row, _)| row).collect();
        reader.index.locate(&mut positions)?;
        seeds.iter_mut().zip(positions).for_each(|(seed, position)| seed.0 = position);
        seeds.sort_unstable();
        let (mut ranges, mut literals) = (Vec::new(), Vec::new());
        for (position, number) in seeds.drain(..) {
            let literal = &self.literals[number];
            let end = position + literal.bytes.len() as u32;
            if end <= reader.record_at(position)?.end {
                ranges.push(position..end);
                literals.push(literal);
            }
        }
        let mut text = Vec::new();
        reader.read_all(&ranges, &mut text)?;
        let mut rest = &text[..];
        for (range, literal) in ranges.into_iter().zip(literals) {
            if let Some(mismatches) = self.hamming(literal).distance(rest) {
                sink(Found::Placed(Literals::occurrence(
                    literal,
                    range.start,
                    range.len(),
                    mismatches,
                )));
            }
            rest = &rest[range.len()..];
        }
        Ok(())
    }

    /// Gives `sink` the occurrences of `literals` that start in `window`, literal by literal.
    pub(crate) fn scan(
        &self,
        query: &Query,
        reader: &mut SegmentReader,
        window: Range<u32>,
        literals: impl Iterator<Item = usize> + Clone,
        sink: &mut dyn FnMut(Occurrence),
    ) -> Result<()> {
        let literals = literals.map(|number| &self.literals[number]);
        let longest = |literal: &Literal| {
            literal.folded.as_ref().map_or(literal.bytes.len(), |n| n.longest())
        };
        let reach = literals.clone().map(longest).max().unwrap_or(0) as u32;
        let text =
            reader.read(window.start..(window.end + reach).min(reader.contents.index.len()))?;
        query.note(Counter::ScannedBytes, window.len() as u64);
        for literal in literals {
            query.check_cancel()?;
            let mut report = |at: usize, len: usize, mismatches| {
                let position = window.start + at as u32;
                if position + len as u32 <= reader.record_at(position)?.end {
                    sink(Literals::occurrence(literal, position, len, mismatches));
                }
                Ok(())
            };
            let len = literal.bytes.len();
            if let Some(spellings) = &literal.folded {
                let mut can_start = [false; 256];
                spellings.units[0].iter().for_each(|bytes| can_start[usize::from(bytes[0])] = true);
                let starts = (0..window.len()).filter(|&at| can_start[usize::from(text[at])]);
                let mut found =
                    starts.filter_map(|at| Some((at, spellings.length_at(&text[at..])?)));
                found.try_for_each(|(at, len)| report(at, len, 0))?;
            } else if self.mismatches > 0 {
                let hamming = self.hamming(literal);
                let mut found =
                    (0..window.len()).filter_map(|at| Some((at, hamming.distance(&text[at..])?)));
                found.try_for_each(|(at, mismatches)| report(at, len, mismatches))?;
            } else {
                let (finder, mut from) = (memmem::Finder::new(self.bytes(literal)), 0);
                while let Some(at) =
                    finder.find(&text[from..]).filter(|at| from + at < window.len())
                {
                    report(from + at, len, 0)?;
                    from += at + 1;
                }
            }
        }
        Ok(())
    }
}
