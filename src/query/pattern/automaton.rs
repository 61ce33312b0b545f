//! Follows a [`SetPattern`] backwards with every number of errors at once, a bit for each place. This is
//! Wu and Manber's automaton. It reads the index and text alike.

use super::set_pattern::SetPattern;
use super::symbols::Symbol;
use crate::bits::word::low_bits;
use crate::query::question::MAX_ERRORS;

/// The automaton follows at most this many of a pattern's first places, so that a state fits in 64 bits. The rest of
/// the pattern is checked when a candidate is verified.
pub(super) const MOST_PLACES: usize = 63;
pub(super) const MOST_LEVELS: usize = MAX_ERRORS as usize + 1;

/// Bit `p` of word `d` says that with up to `d` errors, only the first `p` places are still to be read.
pub(super) type State<const LEVELS: usize> = [u64; LEVELS];

/// Calls a method that is generic in its number of levels, with enough levels for `$errors` errors.
macro_rules! with_levels {
    ($errors:expr, $object:ident.$method:ident($($argument:expr),*)) => {
        match $errors {
            0 => $object.$method::<1>($($argument),*),
            1 => $object.$method::<2>($($argument),*),
            2 => $object.$method::<3>($($argument),*),
            3 => $object.$method::<4>($($argument),*),
            _ => $object.$method::<{ $crate::query::pattern::automaton::MOST_LEVELS }>($($argument),*),
        }
    };
}
pub(super) use with_levels;

pub(super) struct Automaton {
    /// For each symbol, a bit for each place that accepts it. Symbols below 256 are in the table, and others in the
    /// list.
    accepting: [u64; 256],
    accepting_large: Vec<(Symbol, u64)>,
    /// Three bit masks: the places that may differ, the states that may take an insertion, and a mask that is all ones
    /// if edits are allowed and zero otherwise.
    may_differ: u64,
    may_insert: u64,
    has_gaps: u64,
    /// `may_differ` and `may_insert` for each level, cut to where that level's error is allowed.
    differing: [u64; MOST_LEVELS],
    inserting: [u64; MOST_LEVELS],
}

impl Automaton {
    /// A new automaton allows no errors until `allow` says where they may be.
    pub(super) fn new(pattern: &SetPattern) -> Self {
        let (places, has_gaps) =
            (pattern.len().min(MOST_PLACES), if pattern.has_gaps { !0 } else { 0 });
        let (mut accepting, mut accepting_large) = ([0; 256], Vec::new());
        let (mut may_differ, mut may_insert) = (0, 1);
        for place in 0..places {
            for &symbol in pattern.set(place) {
                match accepting.get_mut(symbol as usize) {
                    Some(places) => *places |= 1 << place,
                    None => accepting_large.push((symbol, 1 << place)),
                }
            }
            may_differ |= u64::from(pattern.may_differ(place)) << place;
            may_insert |= u64::from(pattern.may_insert(place + 1)) << (place + 1);
        }
        let (differing, inserting) = Default::default();
        Automaton {
            accepting,
            accepting_large,
            may_differ,
            may_insert: may_insert & has_gaps,
            has_gaps,
            differing,
            inserting,
        }
    }

    /// Allows error number `level` among the first `places`, and in insertions after them. `None` allows it nowhere.
    pub(super) fn allow(&mut self, level: usize, places: Option<usize>) {
        let allowed = places.map(low_bits);
        self.differing[level] = self.may_differ & allowed.unwrap_or(0);
        self.inserting[level] = self.may_insert & allowed.map_or(0, |it| it << 1 | 1);
    }

    #[inline(always)]
    pub(super) fn accepting(&self, symbol: Symbol) -> u64 {
        match self.accepting.get(symbol as usize) {
            Some(&places) => places,
            None => self
                .accepting_large
                .iter()
                .filter(|it| it.0 == symbol)
                .fold(0, |all, it| all | it.1),
        }
    }

    /// The state in which the first `places` are still to be read.
    #[inline(always)]
    pub(super) fn start<const LEVELS: usize>(&self, places: usize) -> State<LEVELS> {
        let mut state = [1 << places; LEVELS];
        for level in 1..LEVELS {
            state[level] =
                state[level - 1] | (state[level - 1] >> 1 & self.differing[level] & self.has_gaps);
        }
        state
    }

    /// The state after reading one symbol. `accepting` has a bit for each place that accepts that symbol.
    #[inline(always)]
    pub(super) fn step<const LEVELS: usize>(
        &self,
        state: &State<LEVELS>,
        accepting: u64,
    ) -> State<LEVELS> {
        let mut next = state.map(|places| places >> 1 & accepting);
        for level in 1..LEVELS {
            let (before, after) = (state[level - 1], next[level - 1]);
            let substituted_or_deleted =
                (before | (after & self.has_gaps)) >> 1 & self.differing[level];
            next[level] |= after | substituted_or_deleted | (before & self.inserting[level]);
        }
        next
    }
}
