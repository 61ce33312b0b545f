//! Matching with insertions, deletions and substitutions of characters.

use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::Input;
use regex_automata::meta::Regex;
use regex_syntax::hir::Hir;

use crate::query::pattern::set_pattern::SetPattern;
use crate::query::pattern::symbols::{LONGEST_CHARACTER, first_character, spell};
use crate::query::pattern::syntax;
use crate::query::question::Edges;

pub(super) struct EditPattern {
    pattern: SetPattern,
    /// Finds any of the [`EditPattern::pieces`]. It is compiled when a record first needs it.
    finder: OnceLock<Option<Regex>>,
}

/// One cell of the edit-distance table: the fewest edits that turn a prefix of the pattern into text that ends at the
/// current position, and where that text starts.
#[derive(Clone, Copy)]
struct Alignment {
    edits: u32,
    start: usize,
}

impl EditPattern {
    pub(super) fn new(pattern: SetPattern) -> Self {
        EditPattern { pattern, finder: OnceLock::new() }
    }

    /// A regex for any piece of the pattern, which is cut into one more piece than the edits allowed, so that every
    /// match holds one piece intact. `None` if the pattern is too short to be cut like that.
    pub(super) fn pieces(&self) -> Option<Hir> {
        let (len, count) = (self.pattern.len(), usize::from(self.pattern.most) + 1);
        let set = |place| {
            Hir::alternation(
                self.pattern
                    .set(place)
                    .iter()
                    .map(|&it| Hir::literal(spell(it, true, &mut [0; 4])))
                    .collect(),
            )
        };
        let piece = |piece: usize| {
            Hir::concat((len * piece / count..len * (piece + 1) / count).map(set).collect())
        };
        (len >= count).then(|| Hir::alternation((0..count).map(piece).collect()))
    }

    /// The first match that starts at `within.start` or later. A match that reaches past `within.end` may be missed.
    pub(super) fn find(
        &self,
        text: &[u8],
        within: Range<usize>,
        edges: Edges,
    ) -> Option<Range<usize>> {
        let from = within.start;
        let Some(pieces) = self.finder.get_or_init(|| syntax::compile(&self.pieces()?).ok()) else {
            return self.find_between(text, from..text.len(), edges);
        };
        let reach = (self.pattern.len() + usize::from(self.pattern.most) + 1) * LONGEST_CHARACTER;
        let mut at = from;
        loop {
            let piece = pieces.search(&Input::new(text).range(at..within.end))?.start();
            let mut start = piece.saturating_sub(reach).max(from);
            for _ in 1..LONGEST_CHARACTER {
                start -= usize::from(start > from && text[start] & 0xc0 == 0x80);
            }
            let found = self.find_between(text, start..text.len().min(piece + 2 * reach), edges);
            at = piece + reach;
            if found.is_some() || at >= within.end {
                return found;
            }
        }
    }

    /// Sellers' algorithm, skipping the cells that are past `most` already. The match that ends
    /// first is taken, and extended for as long as that saves edits.
    fn find_between(
        &self,
        text: &[u8],
        within: Range<usize>,
        edges: Edges,
    ) -> Option<Range<usize>> {
        let (pattern, len, too_many) =
            (&self.pattern, self.pattern.len(), u32::from(self.pattern.most) + 1);
        let price = |is_allowed: bool| if is_allowed { 1 } else { too_many };
        let mut at = within.start;
        let first = if edges.allow_start(text, at) { 0 } else { too_many };
        let mut column = vec![Alignment { edits: first, start: at }; len + 1];
        for place in 0..len {
            column[place + 1].edits =
                too_many.min(column[place].edits + price(pattern.may_differ(place)));
        }
        let mut last_alive = len.min(pattern.most.into());
        let mut best: Option<(Alignment, usize)> = None;
        loop {
            let whole = column[len];
            if best.is_some_and(|(best, _)| whole.edits > best.edits || best.edits == 0) {
                break;
            }
            if whole.edits < best.map_or(too_many, |(best, _)| best.edits)
                && edges.allow_end(text, at)
            {
                best = Some((whole, at));
            }
            if at >= within.end {
                break;
            }
            let (code, width) = first_character(&text[at..]);
            at += width;
            let mut diagonal = column[0];
            column[0] = match edges.allow_start(text, at) {
                true => Alignment { edits: 0, start: at },
                false => Alignment { edits: too_many.min(diagonal.edits + 1), ..diagonal },
            };
            let mut alive = 0;
            for row in 1..=len {
                let differing = price(pattern.may_differ(row - 1));
                let mut cell = Alignment {
                    edits: diagonal.edits
                        + if pattern.accepts(row - 1, code) { 0 } else { differing },
                    ..diagonal
                };
                diagonal = column[row];
                for (other, price) in
                    [(diagonal, price(pattern.may_insert(row))), (column[row - 1], differing)]
                {
                    if other.edits + price < cell.edits {
                        cell = Alignment { edits: other.edits + price, ..other };
                    }
                }
                column[row] = Alignment { edits: cell.edits.min(too_many), ..cell };
                if cell.edits < too_many {
                    alive = row;
                } else if row > last_alive {
                    break;
                }
            }
            last_alive = alive;
        }
        best.map(|(cell, end)| cell.start..end)
    }
}
