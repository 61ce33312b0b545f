//! The patterns of a query on each strand, and their occurrences: from the index, or from text.

use std::ops::Range;
use std::sync::OnceLock;

use memchr::memmem;

use super::expression::Expression;
use super::form::{Finder, Form, Reach, Shape, widened};
use super::occurrence::{Found, Occurrence};
use super::prefilter::Prefilter;
use super::seeds::{Rarity, Seed, Seeder};
use super::set_pattern::{SetPattern, Tolerance};
use super::spellings::Spellings;
use super::strand::{normalize, reverse_complement};
use super::verify::verify;
use crate::Result;
use crate::fm::{Index, Rows};
use crate::query::question::Question;
use crate::query::trace::Counter;
use crate::segment::{Kind, Segment, SegmentReader, Trigrams};
use crate::threads::cached::cached;

/// About how many candidates are located and verified together.
const VERIFIED_TOGETHER: usize = 1 << 14;
/// Sketches are consulted for at most this many forms. Among more, some form would pass any segment's sketch.
pub(crate) const MOST_SKETCHED_FORMS: usize = 16;

/// How much work the index may spend on one form that is not a literal, before the form is given up on.
#[derive(Clone, Copy)]
pub(crate) struct StepAllowance {
    /// The most steps of backward search that one form may take.
    pub steps: u64,
    /// The LF steps that locate a candidate's row.
    pub locate_steps: u64,
    /// The LF steps from an anchor to a located position, which come before its text can be read. `None` if the segment
    /// has a copy of its text.
    pub run_up_steps: Option<u64>,
    /// Whether to give up on all the remaining forms as soon as one exceeds the allowance.
    pub gives_up_all: bool,
}

impl StepAllowance {
    /// What comparing `len` bytes at each of `rows` costs, in steps of backward search.
    fn steps_to_verify(self, rows: u64, len: u64) -> u64 {
        let reading = self.run_up_steps.map_or(len / 16, |run_up| run_up + len).max(64);
        // LF steps prefetch for each other, so each costs a third of a search step.
        rows.saturating_mul(self.locate_steps + reading) / 3
    }
}

/// The forms of a range of a query's patterns, compiled for one kind of segment.
pub(crate) struct Forms {
    bytes: Vec<u8>,
    forms: Vec<Form>,
    /// Whether all the forms are literals, which backward search finds with no verifying.
    pub are_literals: bool,
    /// Set if some expression has no longest match. All the forms are then searched for a whole record at a time, which
    /// keeps their hits in order.
    needs_whole_records: bool,
    trigrams: OnceLock<Vec<Trigrams>>,
}

/// [`Forms`] for each kind of segment, each made when it is first needed.
pub(crate) struct FormsByKind {
    patterns: Range<usize>,
    made: [OnceLock<Forms>; Kind::ALL.len()],
}

impl FormsByKind {
    pub(crate) fn new(patterns: Range<usize>) -> Self {
        FormsByKind { patterns, made: Default::default() }
    }

    pub(crate) fn of(&self, question: &Question, segment: &Segment) -> Result<&Forms> {
        let kind = segment.entry.kind;
        cached(&self.made[kind as usize], || Forms::new(question, self.patterns.clone(), kind))
    }
}

/// Fails if a pattern is not a valid regex. This reports the error even when there is no segment to search.
pub(crate) fn check_expressions(question: &Question) -> Result<()> {
    question
        .pattern
        .iter()
        .filter(|_| question.pattern.is_regex())
        .try_for_each(|it| super::syntax::parse(it, false).map(drop))
}

impl Forms {
    fn new(question: &Question, patterns: Range<usize>, kind: Kind) -> Result<Self> {
        let (mut bytes, mut forms) = (Vec::new(), Vec::with_capacity(patterns.len()));
        let (mut reverse, tolerance, ignores_case) =
            (Vec::new(), Tolerance::new(question, kind), question.pattern.ignores_case);
        for number in patterns {
            let (pattern, start) = (question.pattern.get(number), bytes.len());
            normalize(pattern, kind, question, &mut bytes);
            let len = bytes.len() - start;
            let strands = 1 + usize::from(question.pattern.searches_reverse_strand(kind));
            if strands > 1 {
                reverse.extend(reverse_complement(&bytes[start..], kind));
                bytes.append(&mut reverse);
            }
            for strand in 0..strands {
                let (own, is_reverse) =
                    (start + strand * len..start + (strand + 1) * len, strand > 0);
                let shape = if question.pattern.is_regex() {
                    Shape::Expression(
                        Expression::new(
                            pattern,
                            ignores_case || kind.is_sequence(),
                            question.pattern.edges,
                            is_reverse.then_some(kind),
                        )?
                        .into(),
                    )
                } else if tolerance.needs_sets() {
                    Shape::Sets(SetPattern::new(&bytes[own.clone()], is_reverse, &tolerance).into())
                } else if ignores_case && !kind.is_sequence() {
                    Shape::Folded(Spellings::folded(pattern).into())
                } else {
                    Shape::Exact
                };
                forms.push(Form { bytes: own, pattern: number as u32, is_reverse, shape });
            }
        }
        let is_unbounded =
            |form: &Form| matches!(&form.shape, Shape::Expression(it) if it.longest.is_none());
        Ok(Forms {
            are_literals: !question.pattern.is_regex() && !tolerance.needs_sets(),
            needs_whole_records: question.pattern.is_regex() && forms.iter().any(is_unbounded),
            trigrams: OnceLock::new(),
            bytes,
            forms,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.forms.len()
    }

    pub(crate) fn pattern_of(&self, form: usize) -> usize {
        self.forms[form].pattern as usize
    }

    fn bytes(&self, form: &Form) -> &[u8] {
        &self.bytes[form.bytes.clone()]
    }

    fn reach(&self, form: usize, index: &Index) -> Reach {
        if self.needs_whole_records { Reach::WHOLE_RECORD } else { self.forms[form].reach(index) }
    }

    /// Whether the sketch of `segment` shows that no form occurs.
    pub(crate) fn is_ruled_out(&self, segment: &Segment) -> Result<bool> {
        if !self.are_literals || self.len() > MOST_SKETCHED_FORMS {
            return Ok(false);
        }
        let Some(sketch) = segment.sketch()? else { return Ok(false) };
        let of_form = |form: &Form| match &form.shape {
            Shape::Folded(spellings) => spellings.trigrams(),
            _ => Spellings::exact(self.bytes(form)).trigrams(),
        };
        let all = self.trigrams.get_or_init(|| self.forms.iter().map(of_form).collect());
        Ok(!all.iter().any(|trigrams| sketch.may_hold(trigrams)))
    }

    /// Gives `sink` the occurrences in `segment`, for forms that are literals.
    pub(crate) fn find_exactly(
        &self,
        question: &Question,
        segment: &Segment,
        sink: &mut impl FnMut(Found),
    ) -> Result<()> {
        let mut index = segment.open()?.index.reader();
        let mut report = |form: &Form, rows: Rows, len| {
            if !rows.is_empty() {
                sink(Found::InRows(rows, form.occurrence(0, len, 0)));
            }
        };
        if self.len() > 1 && matches!(self.forms[0].shape, Shape::Exact) {
            let patterns: Vec<&[u8]> = self.forms.iter().map(|form| self.bytes(form)).collect();
            return index.find_many(&patterns, &mut |at, rows| {
                report(&self.forms[at], rows, patterns[at].len())
            });
        }
        for form in &self.forms {
            let Shape::Folded(spellings) = &form.shape else {
                report(form, index.find(self.bytes(form))?, form.bytes.len());
                continue;
            };
            question.running.check_cancel()?;
            for (rows, len) in spellings.find(&mut index, usize::MAX)? {
                report(form, rows, len as usize);
            }
        }
        Ok(())
    }

    /// Gives `sink` the occurrences of the `wanted` forms, which are not literals. Returns the forms that it gave up
    /// on, because the index cannot find them within `allowance`.
    pub(crate) fn find_by_seeds(
        &self,
        question: &Question,
        segment: &Segment,
        wanted: Vec<usize>,
        allowance: StepAllowance,
        sink: &mut dyn FnMut(Found),
    ) -> Result<Vec<usize>> {
        let (mut reader, index) = (segment.reader()?, &segment.open()?.index);
        let (rarity, reach) = (Rarity::of(index), |form| self.reach(form, index));
        let mean_record_bytes = segment.facts()?.mean_record_bytes();
        let (mut costly, mut seeds, mut unverified, mut wanted) =
            (Vec::new(), Vec::new(), Vec::new(), wanted.into_iter());
        while let Some(number) = wanted.next() {
            question.running.check_cancel()?;
            let (form, mut steps) = (&self.forms[number], allowance.steps);
            seeds.clear();
            let is_done = match &form.shape {
                Shape::Sets(pattern) => Seeder {
                    question,
                    index: &mut reader.index,
                    pattern,
                    steps: &mut steps,
                    seeds: &mut seeds,
                }
                .run(rarity)?,
                Shape::Expression(expression)
                    if !matches!(expression.filter, Prefilter::Anything) =>
                {
                    let rows = expression.filter.rows(&mut reader.index)?;
                    seeds.extend(rows.into_iter().map(|rows| Seed { rows, mismatches: None }));
                    true
                }
                _ => false,
            };
            let rows: u64 = seeds
                .iter()
                .filter(|seed| seed.mismatches.is_none())
                .map(|seed| u64::from(seed.rows.len()))
                .sum();
            let Reach { starts, text } = reach(number);
            let len =
                starts.into_iter().chain(text).map(u64::from).sum::<u64>().min(mean_record_bytes);
            if !is_done || allowance.steps_to_verify(rows, len) > steps {
                costly.push(number);
                costly.extend(wanted.by_ref().take(if allowance.gives_up_all {
                    usize::MAX
                } else {
                    0
                }));
                continue;
            }
            for &Seed { rows, mismatches } in &seeds {
                match mismatches {
                    Some(mismatches) => {
                        sink(Found::InRows(rows, form.occurrence(0, form.bytes.len(), mismatches)))
                    }
                    None => unverified.extend((rows.start..rows.end).map(|row| (row, number))),
                }
            }
            if unverified.len() >= VERIFIED_TOGETHER {
                verify(&self.forms, reach, &mut reader, &mut unverified, sink)?;
            }
        }
        verify(&self.forms, reach, &mut reader, &mut unverified, sink)?;
        Ok(costly)
    }

    /// Reads the text, and gives `sink` the occurrences of the `wanted` forms that start in `window`, form by form. If
    /// whole records are needed, it gives those in the records that start in `window`.
    pub(crate) fn scan(
        &self,
        question: &Question,
        reader: &mut SegmentReader,
        mut window: Range<u32>,
        wanted: impl Iterator<Item = usize> + Clone,
        sink: &mut dyn FnMut(Occurrence),
    ) -> Result<()> {
        let index = &reader.contents.index;
        if self.needs_whole_records {
            let Some([first, last]) = reader.starting_in(window)? else { return Ok(()) };
            window = first.start..last.end + 1;
        }
        let farthest = |side: usize| {
            wanted.clone().map(|form| self.reach(form, index).text[side]).max().unwrap_or(0)
        };
        let first = widened(&window, [farthest(0), 0], reader.record_at(window.start)?).start;
        let end = widened(&window, [0, farthest(1)], reader.record_at(window.end - 1)?).end;
        let text = reader.read(first..end.max(window.end))?;
        question.running.add_to_trace(Counter::ScannedBytes, window.len() as u64);
        for number in wanted {
            question.running.check_cancel()?;
            if self.are_literals {
                self.scan_for_literal(&self.forms[number], reader, &text, &window, sink)?;
                continue;
            }
            let (mut finder, reach, mut at) =
                (Finder::new(&self.forms[number]), self.reach(number, index), window.start);
            while at < window.end {
                let record = reader.record_at(at)?;
                let starts = at..record.end.min(window.end);
                let read = widened(&starts, reach.text, record);
                finder.find(
                    &text[(read.start - first) as usize..(read.end - first) as usize],
                    read.start,
                    &starts,
                    sink,
                );
                at = record.end + 1;
            }
        }
        Ok(())
    }

    /// Gives `sink` the occurrences of the literal `form` that start in `window`. `text` begins at `window.start`.
    fn scan_for_literal(
        &self,
        form: &Form,
        reader: &mut SegmentReader,
        text: &[u8],
        window: &Range<u32>,
        sink: &mut dyn FnMut(Occurrence),
    ) -> Result<()> {
        let mut report = |at: usize, len: usize| {
            let position = window.start + at as u32;
            if position + len as u32 <= reader.record_at(position)?.end {
                sink(form.occurrence(position, len, 0));
            }
            Ok(())
        };
        if let Shape::Folded(spellings) = &form.shape {
            let mut can_start = [false; 256];
            spellings.units[0].iter().for_each(|bytes| can_start[usize::from(bytes[0])] = true);
            let starts = (0..window.len()).filter(|&at| can_start[usize::from(text[at])]);
            let mut found = starts.filter_map(|at| Some((at, spellings.length_at(&text[at..])?)));
            return found.try_for_each(|(at, len)| report(at, len));
        }
        let (finder, mut from) = (memmem::Finder::new(self.bytes(form)), 0);
        while let Some(at) = finder.find(&text[from..]).filter(|at| from + at < window.len()) {
            report(from + at, form.bytes.len())?;
            from += at + 1;
        }
        Ok(())
    }
}
