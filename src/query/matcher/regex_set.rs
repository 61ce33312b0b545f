//! Matches any of a large number of regexes.
//!
//! One automaton for thousands of expressions outgrows its cache, and then crawls. So each expression gets its own
//! automaton, and runs only on the records that hold a literal that it requires.

use std::ops::Range;
use std::sync::OnceLock;

use aho_corasick::AhoCorasick;
use regex_syntax::hir::{Hir, HirKind};

use crate::Result;
use crate::query::pattern::prefilter::Prefilter;
use crate::query::pattern::successive::{Progress, Successive};
use crate::query::pattern::syntax;

/// From this many expressions on, a set is faster than their alternation.
pub(super) const FEWEST_MEMBERS: usize = 48;

/// The most expressions that share one automaton. Only those that require no literal are grouped, since they run on
/// every record.
const MOST_GROUPED: usize = 8;

/// An expression with at most this many characters and classes is sure to compile, so compiling it can be put off.
const SMALL_EXPRESSION: u64 = 256;

/// One expression of the set, or the alternation of a few consecutive ones that require no literal.
struct Member {
    tree: Hir,
    /// Compiled on first use, since most members are never needed.
    compiled: OnceLock<Box<Successive>>,
}

impl Member {
    fn compiled(&self) -> &Successive {
        let compile =
            || Successive::new(self.tree.clone()).expect("large ones are compiled at once");
        self.compiled.get_or_init(|| Box::new(compile()))
    }
}

pub(super) struct RegexSet {
    /// The members are in the order of the patterns, which settles a tie between matches that start together.
    members: Vec<Member>,
    literals: AhoCorasick,
    member_of_literal: Vec<usize>,
    without_literal: Vec<usize>,
}

/// State that successive searches of one record share, so that each does not repeat the work of the last.
#[derive(Default)]
pub(crate) struct RecordSearchState {
    /// The state of the search when the term is a single regex.
    pub(super) progress: Progress,
    /// When the term is a `RegexSet`: the members that may still match, each with its next match.
    members: Option<Vec<(usize, Range<usize>, Progress)>>,
}

impl RegexSet {
    /// Builds a set of the expressions `trees`. `filters` has the prefilter of each.
    pub(super) fn new(trees: Vec<Hir>, filters: &[Prefilter]) -> Result<Self> {
        let (mut literals, mut member_of_literal) = (Vec::new(), Vec::new());
        let (mut groups, mut without_literal): (Vec<Vec<Hir>>, _) = (Vec::new(), Vec::new());
        for (tree, filter) in trees.into_iter().zip(filters) {
            let last = groups.len().wrapping_sub(1);
            if let Some(required) = filter.literals() {
                member_of_literal.extend(required.iter().map(|_| groups.len()));
                literals.extend(required);
            } else if without_literal.last() == Some(&last) && groups[last].len() < MOST_GROUPED {
                groups[last].push(tree);
                continue;
            } else {
                without_literal.push(groups.len());
            }
            groups.push(vec![tree]);
        }
        let (mut members, mut compiled_bytes) = (Vec::new(), 0);
        for tree in groups.into_iter().map(Hir::alternation) {
            let compile = || Successive::new(tree.clone()).map(Box::new);
            let compiled = (leaves(&tree) > SMALL_EXPRESSION).then(compile).transpose()?;
            compiled_bytes += compiled.as_ref().map_or(0, |it| it.regex.memory_usage());
            // The limit is doubled because a compiled expression has an automaton for each direction.
            if compiled_bytes > 2 * syntax::MAX_AUTOMATON_BYTES {
                return Err(syntax::too_large());
            }
            members.push(Member {
                tree,
                compiled: compiled.map_or_else(OnceLock::new, OnceLock::from),
            });
        }
        let literals = AhoCorasick::builder().ascii_case_insensitive(true).build(literals);
        let literals = literals.map_err(|_| syntax::too_large())?;
        Ok(RegexSet { members, literals, member_of_literal, without_literal })
    }

    /// The members that may match in `text`, in order.
    fn candidates(&self, text: &[u8]) -> Vec<usize> {
        let tidy = |members: &mut Vec<usize>| {
            members.sort_unstable();
            members.dedup();
        };
        let mut members = self.without_literal.clone();
        for found in self.literals.find_overlapping_iter(text) {
            members.push(self.member_of_literal[found.pattern()]);
            if members.len() > 2 * self.members.len() {
                tidy(&mut members);
            }
        }
        tidy(&mut members);
        members
    }

    pub(super) fn is_match(&self, text: &[u8]) -> bool {
        self.candidates(text)
            .into_iter()
            .any(|member| self.members[member].compiled().regex.is_match(text))
    }

    /// The first match that starts at `from` or later. Calls that share `upcoming` must be for one text, and `from`
    /// must not decrease.
    pub(super) fn find(
        &self,
        text: &[u8],
        from: usize,
        upcoming: &mut RecordSearchState,
    ) -> Option<Range<usize>> {
        let find = |member: usize, progress: &mut Progress| {
            self.members[member].compiled().find(text, from, progress)
        };
        let first = |member: usize| {
            let mut progress = Progress::default();
            Some((member, find(member, &mut progress)?, progress))
        };
        let upcoming = upcoming
            .members
            .get_or_insert_with(|| self.candidates(text).into_iter().filter_map(first).collect());
        upcoming.retain_mut(|(member, next, progress)| {
            next.start >= from || find(*member, progress).map(|later| *next = later).is_some()
        });
        upcoming.iter().map(|(_, found, _)| found).min_by_key(|found| found.start).cloned()
    }
}

/// The number of characters and classes in `tree`, with its repetitions written out.
fn leaves(tree: &Hir) -> u64 {
    match tree.kind() {
        HirKind::Literal(literal) => literal.0.len() as u64,
        HirKind::Repetition(repeat) => {
            leaves(&repeat.sub).saturating_mul(repeat.max.unwrap_or(repeat.min).max(1).into())
        }
        kind => kind.subs().iter().map(leaves).fold(1, u64::saturating_add),
    }
}
