//! A query as a matcher for the `grep-searcher` and `grep-printer` crates, which read and print as ripgrep does.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::OnceLock;

use grep_matcher::{LineMatchKind, LineTerminator, Match};
use regex_automata::meta::Regex;
use regex_automata::util::captures::Captures;
use regex_automata::{Input, PatternID};
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir, HirKind, Look};

use super::candidate_labels::candidate_labels;
use super::matcher::{Matcher, Skipper};
use super::pattern::syntax;
use super::question::{Collected, Edges, PatternList, Question};
use crate::collection::Collection;
use crate::segment::Kind;
use crate::{Error, Query, Result};

/// Looking for more literals than this is no faster than running the regex.
const MOST_LITERALS: usize = 64;

/// The patterns of a [`Query`], with its case, words, errors and further terms, for the bytes of files.
pub struct TextMatcher {
    question: Question,
    matcher: Matcher,
    is_crlf: bool,
    is_inverse: bool,
    skips_by_regex: bool,
    /// The main patterns with their groups. It is compiled only once the places of matches are asked for.
    with_groups: OnceLock<Result<Regex>>,
    inner_literals: OnceLock<Option<Regex>>,
}

/// The places of a match's groups.
pub struct Groups(Captures, Option<Match>);

impl grep_matcher::Captures for Groups {
    fn len(&self) -> usize {
        self.0.group_len().max(1)
    }

    fn get(&self, group: usize) -> Option<Match> {
        if group == 0 {
            self.1
        } else {
            self.0.get_group(group).map(|it| Match::new(it.start, it.end))
        }
    }
}

/// Whether a part of an expression can see a line end. Ripgrep goes line by line if none can, even under `-U`.
fn sees_line_end(leaf: &HirKind) -> bool {
    match leaf {
        HirKind::Literal(literal) => literal.0.contains(&b'\n'),
        HirKind::Class(class) => syntax::ascii_members(class).contains(&b'\n'),
        HirKind::Look(look) => {
            matches!(
                look,
                Look::Start
                    | Look::End
                    | Look::StartLF
                    | Look::EndLF
                    | Look::StartCRLF
                    | Look::EndCRLF
            )
        }
        _ => false,
    }
}

impl TextMatcher {
    /// With `is_crlf`, lines may end in `\r\n`, and the searcher must be told so too.
    pub fn new(query: &Query, is_crlf: bool) -> Result<Self> {
        let mut question = query.clone().compile(Collected::Records)?;
        let mut has_text_end = false;
        if !question.pattern.is_approximate() {
            let tree = syntax::for_whole_text(&question.pattern, is_crlf)?;
            let is_newline =
                |leaf: &HirKind| matches!(leaf, HirKind::Literal(it) if it.0.contains(&b'\n'));
            if !question.pattern.spans_lines && syntax::has_leaf(&tree, &is_newline) {
                return Err(Error::invalid(
                    r"the pattern holds \n, which matches only in a multiline search",
                ));
            }
            question.pattern.spans_lines &= syntax::has_leaf(&tree, &sees_line_end);
            has_text_end =
                syntax::has_leaf(&tree, &|it| matches!(it, HirKind::Look(Look::End | Look::EndLF)));
        }
        // Further terms are required of a line whether or not the main patterns are inverted.
        let is_inverse = question.selection.invert && !question.selection.has_terms();
        question.selection.invert &= !is_inverse;
        // Over many lines at once, an anchor that knows only `\n` would take the `\r` for a part of each.
        let skips_by_regex = !(is_crlf && (has_text_end || question.selection.has_terms()));
        let matcher = match question.pattern.spans_lines || is_crlf {
            true => Matcher::across_lines(&question, is_crlf)?,
            false => Matcher::new(&question, Kind::Text)?,
        };
        Ok(TextMatcher {
            question,
            matcher,
            is_crlf,
            is_inverse,
            skips_by_regex,
            with_groups: OnceLock::new(),
            inner_literals: OnceLock::new(),
        })
    }

    /// Whether the searcher has to select the lines that do not match.
    pub fn is_inverse(&self) -> bool {
        self.is_inverse
    }

    /// Whether a pattern holds a NUL, which cannot be found where NULs mark a file as binary.
    pub fn asks_for_nul(&self) -> bool {
        let is_nul = |leaf: &HirKind| matches!(leaf, HirKind::Literal(it) if it.0.contains(&0));
        syntax::for_whole_text(&self.question.pattern, self.is_crlf)
            .is_ok_and(|it| syntax::has_leaf(&it, &is_nul))
    }

    /// The labels of `collection` whose files may have a line that is selected. `None` if the index cannot tell.
    pub(crate) fn candidates_in(
        &self,
        collection: &Collection,
    ) -> Result<Option<BTreeSet<Vec<u8>>>> {
        if self.is_inverse {
            Ok(None)
        } else {
            candidate_labels(collection, &self.matcher.filter, &self.question)
        }
    }

    /// Finds one of the few strings that each selected line holds, if they are long enough to be rare.
    fn inner_literals(&self) -> Option<&Regex> {
        let compile = || {
            let are_rare = |all: &Vec<Vec<u8>>| {
                all.len() <= MOST_LITERALS && all.iter().all(|it| it.len() >= 3)
            };
            let literals = self.matcher.filter.literals().filter(are_rare)?;
            let caseless = |byte: &u8| {
                let spellings = [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()];
                Hir::class(Class::Bytes(ClassBytes::new(
                    spellings.map(|it| ClassBytesRange::new(it, it)),
                )))
            };
            let trees = literals.iter().map(|it| Hir::concat(it.iter().map(caseless).collect()));
            syntax::compile(&Hir::alternation(trees.collect())).ok()
        };
        self.inner_literals.get_or_init(compile).as_ref()
    }

    fn with_groups(&self) -> Result<&Regex> {
        let compile = || {
            let config =
                Regex::config().utf8_empty(false).nfa_size_limit(Some(syntax::MAX_AUTOMATON_BYTES));
            let (config, pattern) =
                (config.hybrid_cache_capacity(syntax::LAZY_DFA_BYTES), &self.question.pattern);
            // The groups of several patterns are numbered through, as those of one alternation.
            let branches =
                Vec::from_iter(pattern.iter().map(|it| [b"(?:", it, b")"].concat())).join(&b'|');
            let is_one = pattern.is_regex() && pattern.len() > 1;
            let pattern =
                if is_one { &pattern.with_list(PatternList::of([branches])) } else { pattern };
            let tree = syntax::for_whole_text(pattern, self.is_crlf)?;
            Regex::builder()
                .configure(config)
                .build_from_hir(&tree)
                .map_err(|_| syntax::too_large())
        };
        self.with_groups.get_or_init(compile).as_ref().map_err(Error::clone)
    }
}

impl grep_matcher::Matcher for TextMatcher {
    type Captures = Groups;
    type Error = Error;

    /// Line by line, `text` ends where the line does, but may start with the lines before it.
    fn find_at(&self, text: &[u8], at: usize) -> Result<Option<Match>> {
        let pattern = &self.question.pattern;
        let span = if pattern.spans_lines || !(pattern.is_regex() || pattern.edges == Edges::Record)
        {
            self.matcher.span_from(text, at)
        } else if pattern.is_approximate() {
            let is_at_start = at == 0 || text[at - 1] == b'\n';
            is_at_start
                .then(|| self.matcher.span_from(&text[at..], 0))
                .flatten()
                .map(|_| at..text.len())
        } else {
            self.with_groups()?.search(&Input::new(text).range(at..)).map(|it| it.range())
        };
        Ok(span.map(|it| Match::new(it.start, it.end)))
    }

    fn shortest_match_at(&self, text: &[u8], at: usize) -> Result<Option<usize>> {
        match self.question.pattern.spans_lines {
            true => Ok(self.matcher.span_from(text, at).map(|it| it.end)),
            false => {
                // Where lines may end in `\r\n`, the searcher leaves a lone `\n` on.
                let line = text[at..].strip_suffix(b"\n").unwrap_or(&text[at..]);
                Ok(self.matcher.is_match(line).then_some(text.len()))
            }
        }
    }

    fn new_captures(&self) -> Result<Groups> {
        Ok(Groups(self.with_groups()?.create_captures(), None))
    }

    fn capture_count(&self) -> usize {
        self.with_groups().map_or(1, Regex::captures_len)
    }

    fn capture_index(&self, name: &str) -> Option<usize> {
        self.with_groups().ok()?.group_info().to_index(PatternID::ZERO, name)
    }

    fn captures_at(&self, text: &[u8], at: usize, groups: &mut Groups) -> Result<bool> {
        groups.1 = if self.question.pattern.is_regex() {
            self.with_groups()?.search_captures(&Input::new(text).range(at..), &mut groups.0);
            groups.0.get_match().map(|it| Match::new(it.start(), it.end()))
        } else {
            self.find_at(text, at)?
        };
        Ok(groups.1.is_some())
    }

    fn line_terminator(&self) -> Option<LineTerminator> {
        let terminator =
            if self.is_crlf { LineTerminator::crlf() } else { LineTerminator::byte(b'\n') };
        (!self.question.pattern.spans_lines).then_some(terminator)
    }

    fn find_candidate_line(&self, lines: &[u8]) -> Result<Option<LineMatchKind>> {
        let skipper = self.matcher.skipper(self.skips_by_regex);
        let is_slow = skipper
            .as_ref()
            .is_none_or(|it| matches!(it.0, Skipper::Regex(it) if !it.is_accelerated()));
        if is_slow && let Some(literals) = self.inner_literals() {
            return Ok(literals.find(lines).map(|it| LineMatchKind::Candidate(it.start())));
        }
        Ok(match skipper {
            Some((skipper, is_sure)) if is_sure && !self.is_crlf => {
                skipper.next(lines, 0).map(LineMatchKind::Confirmed)
            }
            Some((skipper, _)) => skipper
                .next(lines, 0)
                .filter(|&at| at < lines.len() || !lines.ends_with(b"\n"))
                .map(LineMatchKind::Candidate),
            None => Some(LineMatchKind::Candidate(0)),
        })
    }
}

impl fmt::Debug for TextMatcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TextMatcher").finish_non_exhaustive()
    }
}
