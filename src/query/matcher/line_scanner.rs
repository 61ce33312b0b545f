//! Finds the lines that a regex matches, in a text of many lines.
//!
//! A DFA waits for each transition before it can look up the next. Where no literal lets it skip, several stretches of
//! the text are therefore walked side by side. Each stretch is a *lane*.

use std::sync::{Mutex, OnceLock};

use memchr::{memchr, memrchr};
use regex_automata::Input;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::meta::Regex;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_syntax::hir::Hir;

use crate::query::pattern::syntax;
use crate::threads::poison::DespitePoison;

const LANES: usize = 4;

/// The shortest text that is scanned in lanes. A shorter one does not repay compiling the DFA that the lanes need.
const SHORTEST_FOR_LANES: usize = 12 << 10;

pub(crate) struct LineScanner {
    tree: Hir,
    regex: Regex,
    /// Whether every line that the scanner finds is sure to match, so that it needs no confirming.
    pub is_exact: bool,
    dfa: OnceLock<Option<DFA>>,
    /// The DFA's idle caches: a thread takes one for a scan and then puts it back. `None` once the DFA has given up, as
    /// when it outgrows a cache. Lanes are not tried again after that.
    caches: Mutex<Option<Vec<Cache>>>,
}

impl LineScanner {
    pub(super) fn new(expression: &Hir) -> Option<Self> {
        let (tree, is_exact) = syntax::within_lines(expression);
        let (regex, caches) = (syntax::compile(&tree).ok()?, Mutex::new(Some(Vec::new())));
        Some(LineScanner { tree, regex, is_exact, dfa: OnceLock::new(), caches })
    }

    /// A position in the first matching line at or after `from`, which must be the start of a line.
    #[inline]
    pub(super) fn next(&self, text: &[u8], from: usize) -> Option<usize> {
        Some(self.regex.search_half(&Input::new(text).range(from..).earliest(true))?.offset())
    }

    /// Whether the regex has a literal to skip to.
    pub(crate) fn is_accelerated(&self) -> bool {
        self.regex.is_accelerated()
    }

    /// A position in each line that matches, found in lanes. `None` if lanes would not be faster than searching line by
    /// line, or if the DFA gives up.
    pub(super) fn all(&self, text: &[u8]) -> Option<Vec<usize>> {
        let is_faster = text.len() >= SHORTEST_FOR_LANES && !self.is_accelerated();
        is_faster.then(|| self.in_lanes(text))?
    }

    fn in_lanes(&self, text: &[u8]) -> Option<Vec<usize>> {
        let dfa = self.dfa.get_or_init(|| lazy_dfa(&self.tree)).as_ref()?;
        let caches = || self.caches.lock().despite_poison();
        let cache = caches().as_mut()?.pop();
        let mut cache = cache.unwrap_or_else(|| dfa.create_cache());

        // Each lane gets whole lines. The text's last line has no newline, so its end is taken to be one past the text.
        let line_after =
            |at: usize| memchr(b'\n', &text[at..]).map_or(text.len() + 1, |n| at + n + 1);
        let ends: [usize; LANES] =
            std::array::from_fn(|n| line_after((n + 1) * text.len() / LANES));
        let mut at = std::array::from_fn(|n| if n == 0 { 0 } else { ends[n - 1] });
        let mut found = Vec::new();
        if walk(dfa, &mut cache, text, &mut at, ends.map(|end| end.min(text.len())), &mut found)
            .is_none()
        {
            *caches() = None;
            return None;
        }
        if let Some(caches) = caches().as_mut() {
            caches.push(cache);
        }
        // The walk stops when the first lane ends. The other lanes are finished one by one, each from the start of its
        // current line.
        for (at, end) in at.into_iter().zip(ends).filter(|(at, end)| at < end) {
            let mut from = memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1);
            while from < end
                && let Some(position) = self.next(&text[..end - 1], from)
            {
                found.push(position);
                from = line_after(position);
            }
        }
        found.sort_unstable();
        Some(found)
    }
}

/// Builds a DFA that fails when its cache is full. Clearing the cache would invalidate the other lanes' states.
fn lazy_dfa(tree: &Hir) -> Option<DFA> {
    let config = thompson::Config::new().utf8(false).which_captures(WhichCaptures::None);
    let nfa = thompson::Compiler::new().configure(config).build_from_hir(tree).ok()?;
    let config =
        DFA::config().cache_capacity(syntax::LAZY_DFA_BYTES).minimum_cache_clear_count(Some(0));
    DFA::builder().configure(config).build_from_nfa(nfa).ok()
}

/// Advances each lane's position in `at` until one lane reaches its end, and adds a position in each line that matches
/// to `found`. `None` if the DFA gives up.
fn walk(
    dfa: &DFA,
    cache: &mut Cache,
    text: &[u8],
    at: &mut [usize; LANES],
    ends: [usize; LANES],
    found: &mut Vec<usize>,
) -> Option<()> {
    // One start state serves every lane, since the start of the text is treated like the start of any line.
    let start = dfa.start_state_forward(cache, &Input::new(text)).ok()?;
    if start.is_tagged() {
        return None;
    }
    let mut states = [start; LANES];
    loop {
        let room = (0..LANES).map(|n| ends[n].saturating_sub(at[n])).min()?;
        if room == 0 {
            return Some(());
        }
        let steps =
            step_through_cached_states(dfa, cache, &mut states, at.map(|at| &text[at..at + room]));
        for (at, state) in at.iter_mut().zip(&mut states) {
            *at += steps;
            if steps == room {
                continue;
            }
            *state = dfa.next_state(cache, *state, text[*at]).ok()?;
            if state.is_match() {
                // The DFA reports a match one byte late, so the match ended at `at`.
                found.push(*at);
                *at = memchr(b'\n', &text[*at..]).map_or(text.len(), |rest| *at + rest);
                *state = start;
            } else if state.is_tagged() {
                return None;
            }
            *at += 1;
        }
    }
}

/// Steps through `texts`, which are equally long, for as long as every lane's next state is an
/// ordinary one that the cache already has. Gives the number of steps.
#[inline(never)]
fn step_through_cached_states(
    dfa: &DFA,
    cache: &Cache,
    states: &mut [LazyStateID; LANES],
    texts: [&[u8]; LANES],
) -> usize {
    let (mut current, len, mut steps) = (*states, texts[0].len(), 0);
    let texts = texts.map(|text| &text[..len]);
    while steps < len {
        let next: [LazyStateID; LANES] =
            std::array::from_fn(|n| dfa.next_state_untagged(cache, current[n], texts[n][steps]));
        if next.iter().any(LazyStateID::is_tagged) {
            break;
        }
        (current, steps) = (next, steps + 1);
    }
    *states = current;
    steps
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn lanes_find_the_lines_that_match_one_by_one() {
        let patterns = [
            "[ab]{3}",
            "^a",
            "b$",
            "^$",
            "^[^b]*$",
            "a*",
            r"(?-u:\b)b(?-u:\b)",
            r"\w\s\w",
            "(?s)a.b",
            "[bé]{9}",
        ];
        for (seed, pattern) in (0..).zip(patterns) {
            let (rng, tree) = (&mut Rng::with_seed(seed), regex_syntax::parse(pattern).unwrap());
            let (scanner, regex) =
                (LineScanner::new(&tree).unwrap(), syntax::compile(&tree).unwrap());
            for _ in 0..400 {
                let pieces: [&[u8]; 7] = [b"a", b"a", b"b", b" ", "é".as_bytes(), b"\xff", b"\n"];
                let kinds = rng.usize(6..=7);
                let text = Vec::from_iter(
                    (0..rng.usize(..200)).flat_map(|_| pieces[rng.usize(..kinds)]).copied(),
                );
                let lines = text.split(|&byte| byte == b'\n').enumerate();
                let expected =
                    lines.filter(|(_, line)| regex.is_match(*line)).map(|(number, _)| number);
                let line_of = |at: usize| text[..at].iter().filter(|&&byte| byte == b'\n').count();
                let found = scanner.in_lanes(&text).unwrap().into_iter().map(line_of);
                assert_eq!(
                    Vec::from_iter(found),
                    Vec::from_iter(expected),
                    "{pattern} in {text:?}"
                );
            }
        }
    }
}
