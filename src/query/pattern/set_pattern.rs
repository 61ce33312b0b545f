//! A pattern of sets of symbols, with a budget of errors. Patterns with IUPAC codes, mismatches or edits all take this
//! form.

use std::ops::Range;

use super::symbols::{Symbol, characters};
use crate::bits::word::{ONES, u64_at};
use crate::query::case::case_variants;
use crate::query::question::codes::letters_of;
use crate::query::question::{Edges, Errors, Question};
use crate::segment::Kind;

/// How far text may be from a pattern.
#[derive(Clone, Default)]
pub(crate) struct Tolerance {
    most: u8,
    has_gaps: bool,
    /// The byte range of the pattern in which no error is allowed.
    exact: Range<usize>,
    ignores_case: bool,
    /// Set if IUPAC codes stand for sets of letters, to the kind of sequence whose codes apply.
    codes: Option<Kind>,
    edges: Edges,
}

impl Tolerance {
    pub(crate) fn new(question: &Question, kind: Kind) -> Self {
        let Errors { most, has_gaps, exact, .. } = question.pattern.errors();
        Tolerance {
            most,
            has_gaps,
            exact,
            edges: question.pattern.edges,
            ignores_case: !kind.is_sequence() && question.pattern.ignores_case,
            ..Tolerance::of_codes(question, kind)
        }
    }

    /// A tolerance for the question's IUPAC codes alone, with no mismatches or edits.
    pub(crate) fn of_codes(question: &Question, kind: Kind) -> Self {
        Tolerance {
            codes: (question.pattern.errors().has_codes && kind.is_sequence()).then_some(kind),
            ..Self::default()
        }
    }

    /// Whether a pattern needs a `SetPattern`, because errors or codes make it more than a literal.
    pub(crate) fn needs_sets(&self) -> bool {
        self.most > 0 || self.codes.is_some()
    }
}

pub(crate) struct SetPattern {
    /// `members` has the symbols of all the sets end to end, and `ends` has the offset in it at which each set ends.
    members: Vec<Symbol>,
    ends: Vec<u32>,
    /// The pattern's bytes, if each set has one member and there is no exact part, so that mismatches can be counted
    /// eight bytes at a time.
    plain: Option<Vec<u8>>,
    /// The places at which no error is allowed. No symbol may be inserted between two of them either.
    exact: Range<usize>,
    pub most: u8,
    /// Whether errors are edits of characters, and not mismatches of bytes.
    pub has_gaps: bool,
    /// Where an alignment with edits may start and end.
    pub edges: Edges,
}

impl SetPattern {
    /// `form` is the pattern as the stored text would spell it. If `is_reverse`, it is already the reverse complement.
    pub(crate) fn new(form: &[u8], is_reverse: bool, tolerance: &Tolerance) -> Self {
        let &Tolerance { most, has_gaps, ignores_case, codes, edges, .. } = tolerance;
        let [start, end] =
            [tolerance.exact.start, tolerance.exact.end].map(|at| at.min(form.len()));
        let exact = if is_reverse { form.len() - end..form.len() - start } else { start..end };
        let (members, ends) = (Vec::with_capacity(form.len()), Vec::with_capacity(form.len()));
        let mut pattern =
            SetPattern { members, ends, plain: None, exact: exact.clone(), most, has_gaps, edges };
        if has_gaps {
            characters(form).for_each(|(_, symbol)| pattern.push(symbol, ignores_case, codes));
            let before =
                |offset: usize| characters(form).take_while(|&(at, _)| at < offset).count();
            pattern.exact = if exact.is_empty() {
                0..0
            } else {
                before(exact.start + 1) - 1..before(exact.end)
            };
        } else {
            form.iter().for_each(|&byte| {
                pattern.push(byte.into(), ignores_case && byte.is_ascii(), codes)
            });
            pattern.plain =
                (pattern.members.len() == form.len() && exact.is_empty()).then(|| form.to_vec());
        }
        pattern
    }

    #[inline]
    fn push(&mut self, symbol: Symbol, ignores_case: bool, codes: Option<Kind>) {
        let letters = codes.and_then(|kind| letters_of(symbol.try_into().ok()?, kind));
        match (letters, char::from_u32(symbol).filter(|_| ignores_case)) {
            (Some(letters), _) => {
                self.members.extend(letters.iter().map(|&letter| Symbol::from(letter)))
            }
            (_, Some(character)) => {
                let cases = case_variants(character)
                    .into_iter()
                    .filter(|it| self.has_gaps || it.is_ascii());
                self.members.extend(cases.map(Symbol::from));
            }
            _ => self.members.push(symbol),
        }
        self.ends.push(self.members.len() as u32);
    }

    /// The number of places in the pattern. Each has one set of symbols.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn set(&self, place: usize) -> &[Symbol] {
        let start = place.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.members[start as usize..self.ends[place] as usize]
    }

    #[inline]
    pub(crate) fn accepts(&self, place: usize, symbol: Symbol) -> bool {
        self.set(place).iter().fold(false, |any, &member| any | (member == symbol))
    }

    /// Whether the symbol at `place` may be substituted or deleted.
    #[inline]
    pub(crate) fn may_differ(&self, place: usize) -> bool {
        !self.exact.contains(&place)
    }

    /// Whether a symbol may be inserted before `place`.
    #[inline]
    pub(crate) fn may_insert(&self, place: usize) -> bool {
        place <= self.exact.start || place >= self.exact.end
    }

    /// The number of mismatches between the pattern and the start of `text`; `None` if they are too many, if one is in
    /// the exact part, or if `text` is too short.
    #[inline]
    pub(crate) fn mismatches(&self, text: &[u8]) -> Option<u8> {
        let (text, mut at, mut mismatches) = (text.get(..self.len())?, 0, 0);
        while let Some(plain) = &self.plain
            && at + 8 <= text.len()
            && mismatches <= self.most
        {
            let unequal = u64_at(text, at) ^ u64_at(plain, at);
            let lanes = (((unequal & (0x7f * ONES)) + 0x7f * ONES) | unequal) >> 7 & ONES;
            mismatches += (lanes.wrapping_mul(ONES) >> 56) as u8;
            at += 8;
        }
        while at < text.len() && mismatches <= self.most {
            let price = if self.may_differ(at) { 1 } else { self.most + 1 };
            mismatches += if self.accepts(at, text[at].into()) { 0 } else { price };
            at += 1;
        }
        (mismatches <= self.most).then_some(mismatches)
    }
}
