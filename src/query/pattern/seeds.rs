//! Finds in the index the places where a [`SetPattern`] may start.
//!
//! The pattern is cut into one piece more than it may have errors. For each match there is a first piece `j`
//! such that pieces `0..=j` have at most `j` errors. They then have exactly `j`, and pieces `i..=j` have at
//! most `j - i`. So search `j` goes backwards from the end of piece `j`, allowing one more error with each piece.

use super::automaton::{Automaton, MOST_LEVELS, MOST_PLACES, State, with_levels};
use super::set_pattern::SetPattern;
use super::symbols::{Symbol, characters_ending, spell};
use crate::Result;
use crate::fm::{Index, IndexReader, Rows};
use crate::query::question::Question;

/// A search that holds more than this many branches and seeds is given up, unless its steps are unlimited.
const MOST_BRANCHES: usize = 1 << 18;
/// If the pattern ends in more than this many places that accept nearly any letter, the search leaves them out, since
/// each would multiply its branches.
const MOST_OPEN_PLACES: usize = 2;

/// Rows that start with the pattern's first pieces. With mismatches, each match starts in exactly one seed. With edits,
/// a match's start is at most twice the number of edits away from some seed.
#[derive(Clone, Copy)]
pub(super) struct Seed {
    pub rows: Rows,
    /// The number of mismatches, if the rows are whole matches. `None` if they still have to be verified.
    pub mismatches: Option<u8>,
}

/// How rare strings are in an index.
#[derive(Clone, Copy)]
pub(super) struct Rarity {
    bits_per_symbol: f32,
    /// The length from which a string is likely to occur only a few times.
    rare_len: f32,
}

impl Rarity {
    pub(super) fn of(index: &Index) -> Self {
        let len = f64::from(index.len());
        let bits = index.entropy().min(8.0 * index.stored_bytes() as f64 / len).max(1.5);
        Rarity { bits_per_symbol: bits as f32, rare_len: (len.log2() / bits).floor() as f32 }
    }
}

pub(super) struct Seeder<'a, 'i> {
    pub question: &'a Question,
    pub index: &'a mut IndexReader<'i>,
    pub pattern: &'a SetPattern,
    /// The steps of backward search that are left.
    pub steps: &'a mut u64,
    pub seeds: &'a mut Vec<Seed>,
}

impl Seeder<'_, '_> {
    /// Runs all the searches, and appends what they find to `seeds`. Returns `false` if they exceed their limits.
    pub(super) fn run(mut self, rarity: Rarity) -> Result<bool> {
        let (cuts, mut automaton, is_limited) = (self.cuts(rarity), None, *self.steps < u64::MAX);
        for last_piece in 0..=usize::from(self.pattern.most) {
            let (rows, left) = self.plain_end(cuts[last_piece], cuts[last_piece + 1])?;
            if rows.is_empty() {
                continue;
            }
            let automaton = automaton.get_or_insert_with(|| Automaton::new(self.pattern));
            for level in 1..MOST_LEVELS {
                automaton.allow(level, last_piece.checked_sub(level).map(|piece| cuts[piece + 1]));
            }
            let is_whole = !self.pattern.has_gaps && cuts[last_piece + 1] == self.pattern.len();
            let search = Search { automaton, errors: last_piece, is_whole, is_limited };
            if !with_levels!(last_piece, self.search(&search, rows, left))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The symbols of the set at `place` that the index may hold.
    fn members(&self, place: usize) -> impl Iterator<Item = Symbol> {
        let may_occur =
            |symbol: &Symbol| *symbol >= 0x80 || self.index.index.symbol(*symbol as u8).is_some();
        self.pattern.set(place).iter().copied().filter(may_occur)
    }

    /// Where each piece starts, and where the last ends. The first piece is searched for alone and with no error, so it
    /// is made long enough to be rare. The other pieces share the places that may differ.
    fn cuts(&self, rarity: Rarity) -> [usize; MOST_LEVELS + 1] {
        let (mut len, later_pieces) =
            (self.pattern.len().min(MOST_PLACES), usize::from(self.pattern.most));
        let mut worths = [1.0; MOST_PLACES];
        for place in (0..len).filter(|&place| self.pattern.set(place).len() > 1) {
            worths[place] = (1.0
                - (self.members(place).count().max(1) as f32).log2() / rarity.bits_per_symbol)
                .max(0.0);
        }
        let open = worths[..len].iter().rev().take_while(|&&worth| worth < 0.1).count();
        len -= if open > MOST_OPEN_PLACES && open < len { open } else { 0 };

        let reach = |worths: &[f32], wanted: f32| {
            let sums =
                worths.iter().scan(0.0, |sum, worth| Some(std::mem::replace(sum, *sum + worth)));
            sums.take_while(|&sum| sum < wanted).count()
        };
        let share = worths[..len].iter().sum::<f32>() / (later_pieces + 1) as f32;
        let (mut cuts, first) =
            ([len; MOST_LEVELS + 1], reach(&worths[..len], share.max(rarity.rare_len)));
        (first..len)
            .filter(|&place| !self.pattern.may_differ(place))
            .for_each(|place| worths[place] = 0.0);
        let rest = worths[first..len].iter().sum::<f32>();
        for piece in 0..later_pieces {
            cuts[piece + 1] =
                first + reach(&worths[first..len], rest * piece as f32 / later_pieces as f32 - 0.5);
        }
        cuts[0] = 0;
        cuts
    }

    /// Looks up the longest suffix of the places `start..end` that has only one spelling. Returns its rows, and the
    /// place at which that suffix begins.
    fn plain_end(&mut self, start: usize, mut end: usize) -> Result<(Rows, usize)> {
        let mut bytes = [0; MOST_PLACES];
        let whole = end;
        while end > start {
            let only = match self.pattern.set(end - 1) {
                &[only] => Some(only),
                _ => self.members(end - 1).next().filter(|_| self.members(end - 1).count() == 1),
            };
            let Some(byte) = only.filter(|&it| it < 0x80 || !self.pattern.has_gaps) else { break };
            end -= 1;
            bytes[end] = byte as u8;
        }
        Ok((self.index.find(&bytes[end..whole])?, end))
    }

    /// Continues the backward search from `rows`, with `left` places still to be read. All branches take a step
    /// together, so that they prefetch for each other. Returns `false` if the search exceeds its limits.
    fn search<const LEVELS: usize>(
        &mut self,
        search: &Search,
        rows: Rows,
        left: usize,
    ) -> Result<bool> {
        let Search { automaton, errors, is_whole, is_limited } = *search;
        let mut branches = vec![(rows, automaton.start::<LEVELS>(left))];
        let (mut longer, mut bytes, mut symbols) = (Vec::new(), Vec::new(), Vec::new());
        while !branches.is_empty() {
            for (at, (rows, state)) in branches.drain(..).enumerate() {
                if state[LEVELS - 1] & 1 != 0 {
                    // A match with fewer mismatches has been found by an earlier search, so it is not added again.
                    if self.pattern.has_gaps || errors == 0 || state[errors - 1] & 1 == 0 {
                        self.seeds
                            .push(Seed { rows, mismatches: is_whole.then_some(errors as u8) });
                    }
                    continue;
                }
                symbols.clear();
                let cost = match automaton.step(&state, 0)[LEVELS - 1] {
                    0 => self.accepted_before(rows, &state, &mut symbols)?,
                    _ => self.all_before(rows, &mut bytes, &mut symbols)?,
                };
                for &(symbol, rows) in symbols.iter().filter(|(_, rows)| !rows.is_empty()) {
                    self.index.prefetch(rows);
                    longer.push((rows, automaton.step(&state, automaton.accepting(symbol))));
                }
                *self.steps = self.steps.saturating_sub(cost);
                if is_limited
                    && (*self.steps == 0 || longer.len() + self.seeds.len() > MOST_BRANCHES)
                {
                    return Ok(false);
                }
                if at % 4096 == 4095 {
                    self.question.running.check_cancel()?;
                }
            }
            std::mem::swap(&mut branches, &mut longer);
        }
        Ok(true)
    }

    /// A step for a `state` that allows no error next: appends to `out` each symbol that it accepts, with the rows
    /// after prepending that symbol. Returns the cost in steps.
    #[inline]
    fn accepted_before<const LEVELS: usize>(
        &mut self,
        rows: Rows,
        state: &State<LEVELS>,
        out: &mut Vec<(Symbol, Rows)>,
    ) -> Result<u64> {
        let mut places = state[LEVELS - 1] >> 1;
        while places != 0 {
            for symbol in self.members(places.trailing_zeros() as usize) {
                if out.iter().all(|&(known, _)| known != symbol) {
                    out.push((symbol, rows));
                }
            }
            places &= places - 1;
        }
        for (symbol, rows) in out.iter_mut() {
            *rows =
                self.index.prepend(*rows, spell(*symbol, self.pattern.has_gaps, &mut [0; 4]))?;
        }
        Ok(1 + out.len() as u64)
    }

    /// A step for a state that allows an error next: like `accepted_before`, but for every symbol that precedes one of
    /// `rows`.
    #[inline]
    fn all_before(
        &mut self,
        rows: Rows,
        bytes: &mut Vec<(u8, Rows)>,
        out: &mut Vec<(Symbol, Rows)>,
    ) -> Result<u64> {
        self.index.preceding(rows, bytes)?;
        for &(byte, rows) in bytes.iter() {
            match byte.is_ascii() || !self.pattern.has_gaps {
                true => out.push((byte.into(), rows)),
                false => characters_ending(self.index, (byte, rows), &[], out)?,
            }
        }
        Ok(1 + 2 * out.len() as u64)
    }
}

/// The settings of one of a pattern's searches. There is one search for each piece of the pattern.
#[derive(Clone, Copy)]
struct Search<'a> {
    automaton: &'a Automaton,
    errors: usize,
    /// Whether this search's seeds are whole matches, which need no verifying.
    is_whole: bool,
    is_limited: bool,
}
