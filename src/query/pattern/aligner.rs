//! Finds the occurrences of a [`SetPattern`] in one record's text.
//!
//! With edits, a site has many alignments. Of the stretches within the budget that share a start or an end,
//! only the best is an occurrence: that with the fewest edits, then the nearest to the pattern's length, then the
//! shorter. The rule is its own mirror image, so it gives the same on both strands.

use std::ops::Range;

use super::automaton::{Automaton, MOST_LEVELS, MOST_PLACES, with_levels};
use super::set_pattern::SetPattern;
use super::symbols::{Symbol, characters};

/// The number of different lengths that alignments from one start can have, with the most edits allowed.
const WIDEST_BAND: usize = 2 * MOST_LEVELS - 1;
/// With fewer starts than this, the pattern is compared at each directly, which saves building the automaton.
const FEW_STARTS: usize = 16;

/// An alignment's score, which packs the criteria in the module's comment into one number. Lower is better.
type Rank = u16;

pub(super) struct Aligner<'a> {
    pattern: &'a SetPattern,
    automaton: Option<Automaton>,
    /// Where a match may start, from right to left.
    candidates: Vec<usize>,
    /// `from_starts` has the best alignment from each candidate. `to_ends` has, for each end position, the rank of the
    /// best alignment that ends there.
    from_starts: Vec<(Range<usize>, Rank)>,
    to_ends: Vec<Rank>,
}

impl<'a> Aligner<'a> {
    pub(super) fn new(pattern: &'a SetPattern) -> Self {
        let (candidates, from_starts, to_ends) = Default::default();
        Aligner { pattern, automaton: None, candidates, from_starts, to_ends }
    }

    /// Gives `report` each occurrence that starts in `starts`, with its errors.
    pub(super) fn find(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        report: &mut dyn FnMut(Range<usize>, u8),
    ) {
        let (pattern, most) = (self.pattern, self.pattern.most);
        if !pattern.has_gaps {
            self.candidates.clear();
            match starts.len() < FEW_STARTS {
                true => self.candidates.extend(starts.clone()),
                false => with_levels!(most, self.sift(&mut text.iter().map(|&byte| byte.into()))),
            }
            for &start in self.candidates.iter().filter(|start| starts.contains(start)) {
                pattern
                    .mismatches(&text[start..])
                    .into_iter()
                    .for_each(|it| report(start..start + pattern.len(), it));
            }
        } else if text.is_ascii() {
            with_levels!(most, self.sift(&mut text.iter().map(|&byte| byte.into())));
            self.align(text, &|at| pattern.edges.allowed_at(text, at), &mut |found, edits| {
                if starts.contains(&found.start) {
                    report(found, edits)
                }
            });
        } else {
            let (mut offsets, symbols): (Vec<usize>, Vec<Symbol>) = characters(text).unzip();
            offsets.push(text.len());
            with_levels!(most, self.sift(&mut symbols.iter().copied()));
            self.align(
                &symbols,
                &|at| pattern.edges.allowed_at(text, offsets[at]),
                &mut |found, edits| {
                    if starts.contains(&offsets[found.start]) {
                        report(offsets[found.start]..offsets[found.end], edits);
                    }
                },
            );
        }
    }

    /// Runs the automaton backwards over `text`, and fills `candidates` with the positions at which a match may start.
    fn sift<const LEVELS: usize>(
        &mut self,
        text: &mut (impl DoubleEndedIterator<Item = Symbol> + ExactSizeIterator),
    ) {
        let places = self.pattern.len().min(MOST_PLACES);
        let automaton = self.automaton.get_or_insert_with(|| {
            let mut automaton = Automaton::new(self.pattern);
            (1..=self.pattern.most.into()).for_each(|level| automaton.allow(level, Some(places)));
            automaton
        });
        let start = automaton.start::<LEVELS>(places);
        let mut state = start;
        self.candidates.clear();
        for (at, symbol) in text.enumerate().rev() {
            let next = automaton.step(&state, automaton.accepting(symbol));
            state = std::array::from_fn(|level| next[level] | start[level]);
            if state[LEVELS - 1] & 1 != 0 {
                self.candidates.push(at);
            }
        }
    }

    /// Aligns the pattern at each candidate, and gives `report` the alignments that are the best for both their start
    /// and their end. `edges` says whether an alignment may start at a place of `text`, and whether one may end there.
    fn align<T: Copy + Into<Symbol>>(
        &mut self,
        text: &[T],
        edges: &dyn Fn(usize) -> [bool; 2],
        report: &mut dyn FnMut(Range<usize>, u8),
    ) {
        if self.candidates.is_empty() {
            return;
        }
        let (len, most) = (self.pattern.len(), usize::from(self.pattern.most));
        self.from_starts.clear();
        self.to_ends.clear();
        self.to_ends.resize(text.len() + 1, Rank::MAX);
        for &start in self.candidates.iter().filter(|&&start| edges(start)[0]) {
            let (band, mut best) = (distances(self.pattern, &text[start..]), (0..0, Rank::MAX));
            for diagonal in
                (0..=2 * most).filter(|&it| len + it > most && usize::from(band[it]) <= most)
            {
                let (end, rank) =
                    (start + len + diagonal - most, rank(band[diagonal], diagonal, most));
                if !edges(end)[1] {
                    continue;
                }
                self.to_ends[end] = self.to_ends[end].min(rank);
                best = if rank < best.1 { (start..end, rank) } else { best };
            }
            self.from_starts.extend((best.1 < Rank::MAX).then_some(best));
        }
        for (found, rank) in
            self.from_starts.drain(..).filter(|(found, rank)| self.to_ends[found.end] == *rank)
        {
            report(found, (rank >> 8) as u8);
        }
    }
}

fn rank(edits: u8, diagonal: usize, most: usize) -> Rank {
    Rank::from(edits) << 8 | (diagonal.abs_diff(most) as Rank) << 1 | Rank::from(diagonal > most)
}

/// The edit distance between the pattern and each prefix of `text` whose length is within the budget of the pattern's
/// length, shortest first. Any number above the budget means too many edits.
fn distances<T: Copy + Into<Symbol>>(pattern: &SetPattern, text: &[T]) -> [u8; WIDEST_BAND + 1] {
    let (most, too_many) = (usize::from(pattern.most), pattern.most + 1);
    let mut band = [too_many; WIDEST_BAND + 1];
    (0..=most.min(text.len())).for_each(|inserted| band[most + inserted] = inserted as u8);
    for place in 0..pattern.len() {
        let price = |is_allowed: bool| if is_allowed { 1 } else { too_many };
        let (differing, inserting) =
            (price(pattern.may_differ(place)), price(pattern.may_insert(place + 1)));
        let (mut left, mut fewest) = (too_many, too_many);
        for diagonal in 0..=2 * most {
            // The index in `text` of this cell's last symbol. It wraps around if the cell has none.
            let last = (place + diagonal).wrapping_sub(most);
            let deleted = band[diagonal + 1] + differing;
            left = match text.get(last) {
                Some(&symbol) => {
                    let paired = band[diagonal]
                        + if pattern.accepts(place, symbol.into()) { 0 } else { differing };
                    paired.min(deleted).min(left + inserting)
                }
                None if last == usize::MAX => deleted,
                None => too_many,
            }
            .min(too_many);
            (band[diagonal], fewest) = (left, fewest.min(left));
        }
        if fewest == too_many {
            break;
        }
    }
    band
}
