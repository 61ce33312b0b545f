//! What a question looks for.

use std::ops::{Deref, Range};
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Edges, written};
use crate::bits::buffer::roomy_vec;
use crate::segment::Kind;
use crate::values::text::{Text, one_or_many};

pub(crate) const MAX_ERRORS: u8 = 8;
const USUAL_PATTERN_BYTES: usize = 32;

/// A query's patterns, packed into one buffer. A match of any one of them is a match of the query.
#[derive(Clone, Debug, Default)]
pub(crate) struct PatternList {
    /// `bytes` has the patterns end to end, and `ends` has the offset at which each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// `longest` and `has_empty` are updated as patterns are added, so that checking a large batch needs no pass over
    /// it.
    pub(super) longest: usize,
    pub has_empty: bool,
}

impl PatternList {
    pub(crate) fn of(patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Self {
        let patterns = patterns.into_iter();
        let count = patterns.size_hint().0;
        let (bytes, ends) = (roomy_vec(count * USUAL_PATTERN_BYTES), Vec::with_capacity(count));
        let mut list = PatternList { bytes, ends, ..PatternList::default() };
        for pattern in patterns {
            let pattern = pattern.as_ref();
            list.bytes.extend_from_slice(pattern);
            list.ends.push(list.bytes.len());
            list.longest = list.longest.max(pattern.len());
            list.has_empty |= pattern.is_empty();
        }
        list
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|number| self.get(number))
    }

    #[inline]
    pub(crate) fn get(&self, number: usize) -> &[u8] {
        self.bytes_of(number..number + 1)
    }

    /// The bytes of the patterns whose numbers are in `patterns`, end to end.
    #[inline]
    pub(crate) fn bytes_of(&self, patterns: Range<usize>) -> &[u8] {
        let start = |number: usize| number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start(patterns.start)..start(patterns.end)]
    }
}

impl Serialize for PatternList {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.iter().map(Text::new))
    }
}

impl<'de> Deserialize<'de> for PatternList {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        one_or_many::deserialize::<_, Vec<u8>>(from).map(PatternList::of)
    }
}

/// What the bytes of a pattern stand for.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Syntax {
    #[default]
    Literal,
    Regex,
    /// Any text that differs from the pattern only as the `Errors` allow.
    Near(Errors),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Errors {
    pub most: u8,
    /// Whether errors are edits of characters, and not mismatches of bytes.
    pub has_gaps: bool,
    /// The byte range of each pattern in which no error is allowed.
    pub exact: Range<usize>,
    /// Whether IUPAC codes stand for their sets in sequences.
    pub has_codes: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Pattern {
    list: Arc<PatternList>,
    pub syntax: Syntax,
    pub ignores_case: bool,
    pub both_strands: bool,
    pub edges: Edges,
    /// Whether a match may run over several lines of a file.
    pub spans_lines: bool,
    pub dot_matches_newline: bool,
    /// Whether some pattern is so short that the allowed edits can delete all of it.
    may_vanish: bool,
}

impl Deref for Pattern {
    type Target = PatternList;

    fn deref(&self) -> &PatternList {
        &self.list
    }
}

impl Pattern {
    pub(crate) fn new(
        list: Arc<PatternList>,
        syntax: Syntax,
        ignores_case: bool,
        both_strands: bool,
        edges: Edges,
    ) -> Self {
        let mut pattern =
            Pattern { list, syntax, ignores_case, both_strands, edges, ..Pattern::default() };
        let Errors { most, has_gaps, .. } = pattern.errors();
        let is_short = |pattern: &[u8]| {
            let letters = written::letters(pattern);
            letters.iter().filter(|&byte| byte & 0xc0 != 0x80).nth(most.into()).is_none()
        };
        pattern.may_vanish = has_gaps && pattern.iter().any(is_short);
        pattern
    }

    /// The same kind of pattern, for other strings.
    pub(crate) fn with_list(&self, list: PatternList) -> Self {
        let Pattern { ignores_case, both_strands, edges, spans_lines, dot_matches_newline, .. } =
            *self;
        let plain =
            Pattern::new(Arc::new(list), self.syntax.clone(), ignores_case, both_strands, edges);
        Pattern { spans_lines, dot_matches_newline, ..plain }
    }

    pub(crate) fn is_regex(&self) -> bool {
        self.syntax == Syntax::Regex
    }

    /// Whether the patterns allow mismatches, edits or IUPAC codes.
    pub(crate) fn is_approximate(&self) -> bool {
        matches!(self.syntax, Syntax::Near(_))
    }

    pub(crate) fn errors(&self) -> Errors {
        if let Syntax::Near(errors) = &self.syntax { errors.clone() } else { Errors::default() }
    }

    /// Whether a match may be empty. The answer holds only for patterns that are not regexes.
    pub(super) fn may_be_empty(&self) -> bool {
        self.has_empty || self.may_vanish
    }

    /// The edges that occurrences must be tested for after they are found. Regexes and edits need no such test: they
    /// apply the edges while matching, since the edges decide which match is found.
    pub(crate) fn edges_to_test(&self) -> Edges {
        if self.is_regex() || self.errors().has_gaps { Edges::Anywhere } else { self.edges }
    }

    pub(crate) fn searches_reverse_strand(&self, kind: Kind) -> bool {
        self.both_strands && kind.has_two_strands()
    }

    /// Whether the search needs to know if a sequence is DNA, RNA or protein.
    pub(crate) fn needs_molecules(&self) -> bool {
        self.both_strands || self.errors().has_codes
    }

    /// Roughly the steps of backward search that all the patterns take in one segment.
    pub(crate) fn search_steps(&self) -> usize {
        let Errors { most, has_gaps, has_codes, .. } = self.errors();
        let branches =
            1 + if has_gaps { 20 } else { 4 } * usize::from(most) + usize::from(has_codes);
        self.bytes.len() * (1 + usize::from(self.both_strands)) * branches
    }
}
