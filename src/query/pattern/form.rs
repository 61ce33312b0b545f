//! A *form*: one pattern of a query, as it is searched for on one strand.

use std::ops::Range;

use super::aligner::Aligner;
use super::expression::Expression;
use super::occurrence::Occurrence;
use super::set_pattern::SetPattern;
use super::spellings::Spellings;
use super::symbols::LONGEST_CHARACTER;
use crate::fm::Index;
use crate::query::question::Edges;
use crate::segment::RecordPlace;

pub(super) struct Form {
    /// The range of this form's bytes in `Forms::bytes`.
    pub bytes: Range<usize>,
    pub pattern: u32,
    pub is_reverse: bool,
    pub shape: Shape,
}

pub(super) enum Shape {
    Exact,
    /// A literal that matches in any case.
    Folded(Box<Spellings>),
    Sets(Box<SetPattern>),
    Expression(Box<Expression>),
}

/// How many bytes around a position have to be examined to find a form there. Each pair is `[before, after]`.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    /// An occurrence may start this far before and after a candidate from the index.
    pub starts: [u32; 2],
    /// The text that has to be read before and after a start, to decide whether the form occurs there.
    pub text: [u32; 2],
}

impl Reach {
    pub(super) const WHOLE_RECORD: Reach = Reach { starts: [u32::MAX; 2], text: [u32::MAX; 2] };
}

/// `positions` extended by `before` and `after` bytes, but not beyond `record`.
pub(super) fn widened(
    positions: &Range<u32>,
    [before, after]: [u32; 2],
    record: RecordPlace,
) -> Range<u32> {
    positions.start.saturating_sub(before).max(record.start)
        ..positions.end.saturating_add(after).min(record.end)
}

impl Form {
    pub(super) fn occurrence(&self, position: u32, len: usize, mismatches: u8) -> Occurrence {
        Occurrence {
            position,
            pattern: self.pattern,
            is_reverse: self.is_reverse,
            mismatches,
            len: len as u32,
        }
    }

    pub(super) fn reach(&self, index: &Index) -> Reach {
        let bytes = |count: usize| count.try_into().unwrap_or(u32::MAX);
        let ahead =
            |len: usize| Reach { text: [0, bytes(len.saturating_sub(1))], ..Reach::default() };
        match &self.shape {
            Shape::Exact => ahead(self.bytes.len()),
            Shape::Folded(spellings) => ahead(spellings.longest()),
            Shape::Sets(pattern) if !pattern.has_gaps => ahead(pattern.len()),
            Shape::Sets(pattern) => {
                let (most, width) = (
                    usize::from(pattern.most),
                    if index.is_ascii() { 1 } else { LONGEST_CHARACTER },
                );
                // Read a margin, so that a character cut by either end of the text cannot affect the match. Testing the
                // match's edges takes one character more.
                let beyond = 1 + usize::from(pattern.edges != Edges::Anywhere);
                let text = [2 * most, pattern.len() + most]
                    .map(|characters| bytes((characters + beyond) * width - 1));
                Reach { starts: [bytes(2 * most * width); 2], text }
            }
            Shape::Expression(expression) => {
                expression.longest.map_or(Reach::WHOLE_RECORD, |longest| Reach {
                    starts: [bytes(longest), 0],
                    text: [bytes(longest.saturating_add(LONGEST_CHARACTER)); 2],
                })
            }
        }
    }
}

/// Looks for a form with sets or an expression, in one record at a time.
pub(super) struct Finder<'a> {
    form: &'a Form,
    aligner: Option<Aligner<'a>>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(form: &'a Form) -> Self {
        Finder { form, aligner: None }
    }

    /// Gives `sink` the occurrences that start in `starts`. `text` begins at position `first` of the segment, and
    /// covers the form's reach around `starts`.
    pub(super) fn find(
        &mut self,
        text: &[u8],
        first: u32,
        starts: &Range<u32>,
        sink: &mut dyn FnMut(Occurrence),
    ) {
        let (form, starts) =
            (self.form, (starts.start - first) as usize..(starts.end - first) as usize);
        let mut report = |found: Range<usize>, errors| {
            sink(form.occurrence(first + found.start as u32, found.len(), errors))
        };
        match &form.shape {
            Shape::Sets(pattern) => self.aligner.get_or_insert_with(|| Aligner::new(pattern)).find(
                text,
                starts,
                &mut report,
            ),
            Shape::Expression(expression) => expression.find(text, &mut |found| {
                if starts.contains(&found.start) {
                    report(found, 0)
                }
            }),
            Shape::Exact | Shape::Folded(_) => unreachable!("the index finds a literal whole"),
        }
    }
}
