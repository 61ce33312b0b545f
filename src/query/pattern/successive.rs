//! The matches of an expression, one after another, in linear time.
//!
//! A search reads on past a match for as long as a better one may follow: `a.*b|a` reads all the rest of a run of `a`
//! for each of its letters. So now and then a search is repeated as a *trial*, by walking the automaton, which shows
//! how far it reads. If that is far, the walk takes over the following searches, and remembers the states that led to
//! no match.

use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::Input;
use regex_automata::meta::Regex;
use regex_automata::nfa::thompson::{self, NFA, State, WhichCaptures};
use regex_automata::util::primitives::StateID;
use regex_syntax::hir::Hir;

use super::syntax;
use crate::Result;

/// Reading this far past a match costs little more than starting a search.
const HARMLESS_BYTES: usize = 512;

/// A trial walk starts at most this far before the match.
const RUN_UP_BYTES: usize = 4096;

/// About one search in this many is followed by a trial. They are rare because a walk is much slower than the regex.
const SEARCHES_PER_TRIAL: u64 = 128;

pub(crate) struct Successive {
    pub tree: Hir,
    pub regex: Regex,
    automaton: OnceLock<Option<NFA>>,
}

/// State that successive searches of one text share. No search may start before the previous one.
#[derive(Default)]
pub(crate) struct Progress {
    /// How many searches the regex has made, as opposed to the walk. This count decides when a trial is due.
    searches: u64,
    walk: Option<Box<Walk>>,
}

impl Successive {
    pub(crate) fn new(tree: Hir) -> Result<Self> {
        Ok(Successive { regex: syntax::compile(&tree)?, tree, automaton: OnceLock::new() })
    }

    fn automaton(&self) -> Option<&NFA> {
        let config = NFA::config().utf8(false).which_captures(WhichCaptures::None);
        let compile =
            || thompson::Compiler::new().configure(config).build_from_hir(&self.tree).ok();
        self.automaton.get_or_init(compile).as_ref()
    }

    /// The first match that starts at `from` or later.
    #[inline]
    pub(crate) fn find(
        &self,
        text: &[u8],
        from: usize,
        progress: &mut Progress,
    ) -> Option<Range<usize>> {
        if let Some(walk) = progress.walk.as_mut().filter(|it| (it.at..it.read_to).contains(&from))
        {
            return walk.find(self.automaton()?, text, from);
        }
        let found = self.regex.search(&Input::new(text).range(from..))?.range();
        progress.searches += 1;
        // Trials come at irregular intervals, so that no repeating text can fall between them.
        if text.len() - found.end > HARMLESS_BYTES
            && self.tree.properties().maximum_len().is_none()
            && xxhash_rust::xxh3::xxh3_64(&progress.searches.to_le_bytes())
                .is_multiple_of(SEARCHES_PER_TRIAL)
        {
            progress.walk = self.trial(text, from.max(found.start.saturating_sub(RUN_UP_BYTES)));
        }
        Some(found)
    }

    /// Repeats a search from `from` by walking the automaton. Returns the walk only if it read far past its match.
    #[cold]
    fn trial(&self, text: &[u8], from: usize) -> Option<Box<Walk>> {
        let automaton = self.automaton()?;
        let mut walk = Box::new(Walk::new(automaton, from));
        let found = walk.find(automaton, text, from)?;
        (walk.read_to > found.end + HARMLESS_BYTES).then_some(walk)
    }
}

/// An NFA state that reads a byte or matches, and where its match would start. The start is `None` if the state is
/// known to lead to no match.
type Thread = (StateID, Option<usize>);

/// Pike's simulation of the automaton, with threads in the order of their priority.
struct Walk {
    /// `at` is where the last match ended. `doomed` has the states at that position that are known to lead to no match.
    at: usize,
    doomed: Vec<StateID>,
    /// The furthest position that any search of this walk has read.
    read_to: usize,
    /// How many positions the walk has visited, counting each visit. It serves as the timestamp in `reached`.
    steps: u64,
    /// For each state, the step in which it was last reached.
    reached: Vec<u64>,
    unvisited: Vec<StateID>,
}

impl Walk {
    fn new(automaton: &NFA, at: usize) -> Self {
        let (doomed, unvisited) = Default::default();
        let reached = vec![0; automaton.states().len()];
        Walk { at, doomed, read_to: at, steps: 0, reached, unvisited }
    }

    fn find(&mut self, automaton: &NFA, text: &[u8], from: usize) -> Option<Range<usize>> {
        // The doomed states go first, so that a new thread is dropped as soon as it reaches one of them.
        let mut arriving = Vec::from_iter(self.doomed.iter().map(|&state| (state, None)));
        let (mut threads, mut best) = (Vec::new(), None);
        for at in self.at..=text.len() {
            self.steps += 1;
            self.read_to = self.read_to.max(at);
            arriving.extend(
                (best.is_none() && at >= from).then(|| (automaton.start_anchored(), Some(at))),
            );
            threads.clear();
            arriving
                .drain(..)
                .for_each(|thread| self.follow(automaton, text, at, thread, &mut threads));
            let is_match =
                |&(state, _): &Thread| matches!(automaton.state(state), State::Match { .. });
            if let Some(first) = threads.iter().position(is_match) {
                best = threads[first].1.map(|start| start..at);
                threads.truncate(first);
                // The remaining threads have priority over this match. If no better match follows, they have all
                // failed, so the next search can treat their states as doomed.
                self.at = at;
                self.doomed.clear();
                self.doomed.extend(threads.iter().map(|&(state, _)| state));
            }
            let is_settled = best.is_some() && threads.iter().all(|(_, start)| start.is_none());
            let Some(&byte) = text.get(at).filter(|_| !is_settled) else { break };
            arriving.extend(threads.iter().filter_map(|&(state, start)| {
                let next = match automaton.state(state) {
                    State::ByteRange { trans } => trans.matches_byte(byte).then_some(trans.next),
                    State::Sparse(transitions) => transitions.matches_byte(byte),
                    State::Dense(transitions) => transitions.matches_byte(byte),
                    _ => None,
                };
                Some((next?, start))
            }));
        }
        best
    }

    /// Appends the threads that `thread` becomes at `at` without reading a byte, unless they are there already.
    fn follow(
        &mut self,
        automaton: &NFA,
        text: &[u8],
        at: usize,
        (first, start): Thread,
        threads: &mut Vec<Thread>,
    ) {
        self.unvisited.push(first);
        while let Some(state) = self.unvisited.pop() {
            if std::mem::replace(&mut self.reached[state], self.steps) == self.steps {
                continue;
            }
            match automaton.state(state) {
                State::Union { alternates } => self.unvisited.extend(alternates.iter().rev()),
                State::BinaryUnion { alt1, alt2 } => self.unvisited.extend([alt2, alt1]),
                State::Capture { next, .. } => self.unvisited.push(*next),
                State::Look { look, next } => {
                    let holds = automaton.look_matcher().matches(*look, text, at);
                    self.unvisited.extend(holds.then_some(next));
                }
                State::Fail => {}
                _ => threads.push((state, start)),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn compiled(pattern: &str) -> Successive {
        Successive::new(syntax::parse(pattern.as_bytes(), false).unwrap()).unwrap()
    }

    fn all(len: usize, mut find: impl FnMut(usize) -> Option<Range<usize>>) -> Vec<Range<usize>> {
        let first = find(0);
        let next = |last: &Range<usize>| {
            Some(last.end.max(last.start + 1)).filter(|&from| from <= len).and_then(&mut find)
        };
        std::iter::successors(first, next).collect()
    }

    fn random_pattern(rng: &mut Rng, depth: u8) -> String {
        let atoms = ["a", "a", "b", "c", ".", "é", "[ab]", r"\b", "$", "^", r"\w", " ", ""];
        match rng.u8(..if depth == 0 { 1 } else { 5 }) {
            0 => atoms[rng.usize(..atoms.len())].into(),
            1 | 2 => random_pattern(rng, depth - 1) + &random_pattern(rng, depth - 1),
            3 => format!("({}|{})", random_pattern(rng, depth - 1), random_pattern(rng, depth - 1)),
            _ => {
                let repeat = ["*", "*", "+", "*?", "?", "{2}"][rng.usize(..6)];
                format!("({}){repeat}", random_pattern(rng, depth - 1))
            }
        }
    }

    #[test]
    fn a_walk_finds_what_the_regex_finds() {
        for seed in 0..1500 {
            let rng = &mut Rng::with_seed(seed);
            let pattern = [4, 2].map(|depth| random_pattern(rng, depth)).join("|");
            let expression = compiled(&pattern);
            let automaton = expression.automaton().unwrap();
            let letters =
                (0..rng.usize(..60)).map(|_| ["a", "a", "a", "b", "é", " "][rng.usize(..6)]);
            let text = String::from_iter(letters).into_bytes();
            let search =
                |from| Some(expression.regex.search(&Input::new(&text).range(from..))?.range());
            let mut walk = Walk::new(automaton, 0);
            let walked = all(text.len(), |from| walk.find(automaton, &text, from));
            assert_eq!(walked, all(text.len(), search), "{pattern} in {}", text.escape_ascii());
        }
    }

    #[test]
    fn a_match_that_could_go_on_does_not_read_the_rest_each_time() {
        for (pattern, unit) in [("a.*b|a", "a"), ("x.*b|a", "xa"), (r"a(..)*\bb|a|c", "aca")] {
            let (expression, text) = (compiled(pattern), unit.repeat(50_000 / unit.len()));
            let mut progress = Progress::default();
            let found =
                all(text.len(), |from| expression.find(text.as_bytes(), from, &mut progress));
            let expected = text.match_indices(['a', 'c']).map(|(at, _)| at..at + 1);
            assert!(found.into_iter().eq(expected), "{pattern}");
            assert!(progress.searches < 1000, "{pattern}: {} searches", progress.searches);
            let steps = progress.walk.unwrap().steps;
            assert!(steps < 8 * text.len() as u64, "{pattern}: {steps} steps");
        }
    }
}
