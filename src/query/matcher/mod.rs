//! Decides whether a record matches, and where. Scans and located candidates both end here.
//!
//! Each kind of match is a variant of `Term`, built together with the `Prefilter` that lets the
//! index find its candidates.

pub(crate) mod edits;
pub(crate) mod line_scanner;
pub(crate) mod regex_set;

use std::ops::Range;
use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, Input, MatchKind};
use memchr::memmem::Finder;
use regex_syntax::hir::Hir;

use super::pattern::prefilter::Prefilter;
use super::pattern::set_pattern::{SetPattern, Tolerance};
use super::pattern::spellings::Spellings;
use super::pattern::successive::Successive;
use super::pattern::{strand, syntax};
use super::question::{Edges, Question};
use crate::Result;
use crate::segment::Kind;
use edits::EditPattern;
use line_scanner::LineScanner;
use regex_set::{RecordSearchState, RegexSet};

/// From this many literals on, Aho-Corasick replaces a regex. So many outgrow the cache of a lazy DFA, and compiling
/// them as a regex takes several times the memory.
const MANY_LITERALS: usize = 16_000;

/// A compiled test for one or more patterns. A record passes if any of them matches.
enum Term {
    Literal(Box<Finder<'static>>, Edges),
    /// A large set of literals, none of which is empty or holds a newline.
    Literals(AhoCorasick),
    Regex(Box<Expression>),
    Set(Box<RegexSet>),
    /// Patterns with IUPAC codes or mismatches.
    Sets(Vec<SetPattern>, Edges),
    Edits(Vec<EditPattern>, Edges),
}

struct Expression {
    matches: Successive,
    within_lines: OnceLock<Option<LineScanner>>,
}

struct TermBuilder<'a> {
    question: &'a Question,
    kind: Kind,
}

impl TermBuilder<'_> {
    fn forms(&self, patterns: &[&[u8]]) -> Vec<Vec<u8>> {
        let forms = |pattern: &&[u8]| strand::forms(pattern, self.kind, self.question);
        patterns.iter().flat_map(forms).collect()
    }

    fn sets(&self, patterns: &[&[u8]], tolerance: &Tolerance) -> Vec<SetPattern> {
        let forms = patterns.iter().flat_map(|pattern| {
            strand::forms(pattern, self.kind, self.question).into_iter().enumerate()
        });
        forms.map(|(strand, form)| SetPattern::new(&form, strand > 0, tolerance)).collect()
    }

    /// Whether to compile a term to ignore case, given `in_text`, the answer for text. Sequences are stored in upper
    /// case. Literals are converted to upper case for them, but a regex is not, so it has to ignore case.
    fn ignores_case(&self, in_text: bool) -> bool {
        if self.kind.is_sequence() { self.question.pattern.is_regex() } else { in_text }
    }

    /// Compiles one pattern that was given to `and` or `and_not`.
    fn other(&self, pattern: &[u8], edges: Edges) -> Result<(Term, Prefilter)> {
        let tolerance = Tolerance::of_codes(self.question, self.kind);
        if tolerance.needs_sets() {
            return Ok((Term::Sets(self.sets(&[pattern], &tolerance), edges), Prefilter::Anything));
        }
        let in_text = self
            .question
            .selection
            .term_case
            .is_ignored_in([pattern].into_iter(), self.question.pattern.is_regex());
        self.exact(&[pattern], self.ignores_case(in_text), edges)
    }

    fn exact(
        &self,
        patterns: &[&[u8]],
        ignores_case: bool,
        edges: Edges,
    ) -> Result<(Term, Prefilter)> {
        let mut trees = Vec::new();
        if self.question.pattern.is_regex() {
            for pattern in patterns {
                trees.push(syntax::parse(pattern, ignores_case)?);
                if self.question.pattern.searches_reverse_strand(self.kind) {
                    trees.push(syntax::reverse_complement(&trees[trees.len() - 1], self.kind));
                }
            }
        } else {
            let forms = self.forms(patterns);
            if let ([form], false) = (&forms[..], ignores_case) {
                let finder = Box::new(Finder::new(form).into_owned());
                return Ok((
                    Term::Literal(finder, edges),
                    Prefilter::holds(Spellings::exact(form)),
                ));
            }
            let is_in_line = |form: &Vec<u8>| !form.is_empty() && !form.contains(&b'\n');
            if forms.len() >= MANY_LITERALS
                && (edges, ignores_case) == (Edges::Anywhere, false)
                && forms.iter().all(is_in_line)
            {
                let literals =
                    AhoCorasick::builder().match_kind(MatchKind::LeftmostFirst).build(&forms);
                let filters = forms.iter().map(|form| Prefilter::holds(Spellings::exact(form)));
                let literals = literals.map_err(|_| syntax::too_large())?;
                return Ok((Term::Literals(literals), Prefilter::any(filters)));
            }
            trees.extend(forms.iter().map(|form| syntax::literal(form, ignores_case)));
        }
        let filters: Vec<Prefilter> = trees.iter().map(Prefilter::of).collect();
        // A `RegexSet` gains nothing for plain literals, since the regex engine searches their alternation as a set
        // already.
        let is_plain =
            edges == Edges::Anywhere && trees.iter().all(|tree| tree.properties().is_literal());
        if trees.len() >= regex_set::FEWEST_MEMBERS && !is_plain {
            let set = RegexSet::new(
                trees.into_iter().map(|tree| edges.around(tree)).collect(),
                &filters,
            )?;
            return Ok((Term::Set(Box::new(set)), Prefilter::any(filters)));
        }
        let filter = Prefilter::any(filters);
        let matches = Successive::new(edges.around(Hir::alternation(trees)))?;
        Ok((Term::Regex(Box::new(Expression { matches, within_lines: OnceLock::new() })), filter))
    }

    fn main(&self, edges: Edges) -> Result<(Term, Prefilter)> {
        let patterns: Vec<&[u8]> = self.question.pattern.iter().collect();
        let tolerance = Tolerance::new(self.question, self.kind);
        if !tolerance.needs_sets() {
            return self.exact(
                &patterns,
                self.ignores_case(self.question.pattern.ignores_case),
                edges,
            );
        }
        let patterns = self.sets(&patterns, &tolerance);
        if !self.question.pattern.errors().has_gaps {
            return Ok((Term::Sets(patterns, edges), Prefilter::Anything));
        }
        let all = Vec::from_iter(patterns.into_iter().map(EditPattern::new));
        // DNA and RNA have so few letters that the pattern's pieces occur nearly everywhere, and filter out little.
        let filter = |edits: &EditPattern| {
            edits
                .pieces()
                .filter(|_| !self.kind.has_two_strands())
                .map_or(Prefilter::Anything, |tree| Prefilter::of(&tree))
        };
        let filter = Prefilter::any(all.iter().map(filter));
        Ok((Term::Edits(all, edges), filter))
    }
}

impl Term {
    /// The first match that starts at `from` or later.
    #[inline]
    fn find(
        &self,
        text: &[u8],
        mut from: usize,
        upcoming: &mut RecordSearchState,
    ) -> Option<Range<usize>> {
        match self {
            Term::Literal(finder, edges) => loop {
                let start = from + finder.find(text.get(from..)?)?;
                let end = start + finder.needle().len();
                if edges.allow_start(text, start) && edges.allow_end(text, end) {
                    return Some(start..end);
                }
                from = if *edges == Edges::Record { usize::MAX } else { start + 1 };
            },
            Term::Literals(all) => Some(all.find(Input::new(text).range(from..))?.range()),
            Term::Regex(expression) => expression.matches.find(text, from, &mut upcoming.progress),
            Term::Set(set) => set.find(text, from, upcoming),
            Term::Sets(patterns, edges) => (from..=text.len()).find_map(|start| {
                let fits = |pattern: &&SetPattern| {
                    pattern.mismatches(&text[start..]).is_some()
                        && edges.allow_start(text, start)
                        && edges.allow_end(text, start + pattern.len())
                };
                Some(start..start + patterns.iter().find(fits)?.len())
            }),
            Term::Edits(all, edges) => {
                // Search in windows that double in size, so that a pattern whose match is far ahead
                // is not searched for again and again.
                let mut end = from;
                loop {
                    end = text.len().min(end + (end - from).max(1 << 16));
                    let found = all.iter().filter_map(|edits| edits.find(text, from..end, *edges));
                    let first = found.min_by_key(|found| found.start);
                    if first.is_some() || end == text.len() {
                        return first;
                    }
                }
            }
        }
    }

    #[inline]
    fn is_match(&self, text: &[u8]) -> bool {
        match self {
            Term::Regex(expression) => expression.matches.regex.is_match(text),
            Term::Set(set) => set.is_match(text),
            _ => self.find(text, 0, &mut RecordSearchState::default()).is_some(),
        }
    }

    fn skipper(&self, are_lines: bool) -> Option<(Skipper<'_>, bool)> {
        match self {
            Term::Literal(finder, _) if finder.needle().is_empty() => None,
            Term::Literal(finder, edges) => {
                let is_exact = *edges == Edges::Anywhere && !finder.needle().contains(&b'\n');
                Some((Skipper::Literal(finder), is_exact))
            }
            Term::Literals(all) => Some((Skipper::Literals(all), true)),
            Term::Regex(expression) if are_lines => {
                let scanner = expression
                    .within_lines
                    .get_or_init(|| LineScanner::new(&expression.matches.tree));
                scanner.as_ref().map(|scanner| (Skipper::Regex(scanner), scanner.is_exact))
            }
            _ => None,
        }
    }
}

/// Searches the text of many records at once, to skip to the next record that may match.
pub(super) enum Skipper<'a> {
    Literal(&'a Finder<'static>),
    Literals(&'a AhoCorasick),
    Regex(&'a LineScanner),
    /// The answers for one text, found in advance: a position in each record that may match, ascending.
    Listed(Vec<usize>),
}

impl Skipper<'_> {
    /// The fastest skipper for `text`. It may have found its positions in advance, so it must not be used on another
    /// text.
    pub(super) fn for_text(self, text: &[u8]) -> Self {
        match self {
            Skipper::Regex(scanner) => scanner.all(text).map_or(self, Skipper::Listed),
            _ => self,
        }
    }

    /// A position in the next record that may match, searching from the record that starts at
    /// `from`.
    #[inline]
    pub(super) fn next(&self, text: &[u8], from: usize) -> Option<usize> {
        match self {
            Skipper::Literal(finder) => Some(from + finder.find(&text[from..])?),
            Skipper::Literals(all) => Some(from + all.find(&text[from..])?.start()),
            Skipper::Regex(scanner) => scanner.next(text, from),
            Skipper::Listed(all) => all.get(all.partition_point(|&at| at < from)).copied(),
        }
    }
}

/// A query, compiled for one kind of segment.
pub(crate) struct Matcher {
    main: Term,
    invert: bool,
    required: Vec<Term>,
    forbidden: Vec<Term>,
    pub filter: Prefilter,
}

impl Matcher {
    pub(super) fn new(question: &Question, kind: Kind) -> Result<Self> {
        let builder = TermBuilder { question, kind };
        Matcher::with_main(&builder, builder.main(question.pattern.edges)?)
    }

    /// A matcher for the whole text of a file, for a pattern that may span lines.
    pub(super) fn across_lines(question: &Question, is_crlf: bool) -> Result<Self> {
        if question.pattern.is_approximate() {
            return Matcher::new(question, Kind::Text);
        }
        let tree = syntax::for_whole_text(&question.pattern, is_crlf)?;
        let filter = Prefilter::of(&tree);
        let expression =
            Expression { matches: Successive::new(tree)?, within_lines: OnceLock::new() };
        Matcher::with_main(
            &TermBuilder { question, kind: Kind::Text },
            (Term::Regex(Box::new(expression)), filter),
        )
    }

    /// A matcher that tests only the `and` and `and_not` terms, as if every record held the main pattern.
    pub(super) fn of_terms(question: &Question, kind: Kind) -> Result<Self> {
        let empty = Term::Literal(Box::new(Finder::new("")), Edges::Anywhere);
        Matcher::with_main(&TermBuilder { question, kind }, (empty, Prefilter::Anything))
    }

    fn with_main(builder: &TermBuilder, (main, main_filter): (Term, Prefilter)) -> Result<Self> {
        let (question, edges) = (builder.question, builder.question.selection.term_edges);
        let terms = |patterns: &[Vec<u8>]| -> Result<(Vec<Term>, Vec<Prefilter>)> {
            patterns.iter().map(|pattern| builder.other(pattern, edges)).collect()
        };
        let (required, mut filters) = terms(&question.selection.required)?;
        filters.extend((!question.selection.invert).then_some(main_filter));
        let (forbidden, _) = terms(&question.selection.forbidden)?;
        Ok(Matcher {
            main,
            invert: question.selection.invert,
            required,
            forbidden,
            filter: Prefilter::all(filters),
        })
    }

    #[inline]
    pub(super) fn is_match(&self, record: &[u8]) -> bool {
        self.required.iter().all(|term| term.is_match(record))
            && self.main.is_match(record) != self.invert
            && !self.forbidden.iter().any(|term| term.is_match(record))
    }

    /// The longest literal that every matching record holds, if the main pattern or an `and` term is a single literal.
    pub(super) fn required_literal(&self) -> Option<&[u8]> {
        let terms = (!self.invert).then_some(&self.main).into_iter().chain(&self.required);
        let literals = terms.filter_map(|term| match term {
            Term::Literal(finder, _) => Some(finder.needle()),
            _ => None,
        });
        literals.max_by_key(|literal| literal.len())
    }

    /// A way to skip records that cannot match, and whether every record that it stops at is sure
    /// to match. `are_lines` says that no record holds a newline.
    pub(super) fn skipper(&self, are_lines: bool) -> Option<(Skipper<'_>, bool)> {
        let is_alone = self.required.is_empty() && self.forbidden.is_empty();
        match self.main.skipper(are_lines).filter(|_| !self.invert) {
            Some((skipper, is_exact)) => Some((skipper, is_exact && is_alone)),
            None => Some((self.required.iter().find_map(|term| term.skipper(are_lines))?.0, false)),
        }
    }

    /// The first match of the main patterns that starts at `from` or later.
    #[cfg(feature = "grep")]
    pub(super) fn span_from(&self, text: &[u8], from: usize) -> Option<Range<usize>> {
        self.main.find(text, from, &mut RecordSearchState::default())
    }

    /// The next match of the main patterns after the one that ended at `after`. The calls for one
    /// record share `upcoming`.
    pub(super) fn next_span(
        &self,
        record: &[u8],
        after: Option<usize>,
        upcoming: &mut RecordSearchState,
    ) -> Option<Range<usize>> {
        let found = self.main.find(record, after.unwrap_or(0), upcoming)?;
        if Some(found.end) != after {
            return Some(found);
        }
        // An empty match right after the previous match is skipped, or the same one would be found for ever.
        (found.end < record.len()).then(|| self.main.find(record, found.end + 1, upcoming))?
    }
}
