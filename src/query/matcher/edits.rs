//! Matching with insertions, deletions and substitutions of characters.

use std::ops::Range;

use regex_automata::Input;
use regex_automata::meta::Regex;
use regex_syntax::hir::Hir;

use super::edges::Edges;
use crate::Result;
use crate::query::case::case_variants;
use crate::query::pattern::syntax;

const LONGEST_CHARACTER: usize = 4;

/// The character at the start of `text`, which is not empty, and its length. A byte that is not
/// UTF-8 counts as a character of its own.
#[inline]
fn first_character(text: &[u8]) -> (u32, usize) {
    if text[0].is_ascii() {
        return (text[0].into(), 1);
    }
    let head = &text[..text.len().min(LONGEST_CHARACTER)];
    match head.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
        Some(character) => (character.into(), character.len_utf8()),
        None => (u32::from(char::MAX) + u32::from(text[0]), 1),
    }
}

pub(super) struct EditPattern {
    /// For each character of the pattern, the characters that count as equal to it. If there are
    /// fewer than four, the last is repeated.
    characters: Vec<[u32; 4]>,
    most: u32,
    /// Finds any of `most + 1` pieces of the pattern, since `most` edits leave at least one piece
    /// intact. `None` if the pattern is too short to be cut like that.
    pub pieces: Option<(Hir, Regex)>,
}

/// The fewest edits that turn a prefix of the pattern into text that ends here, and where it
/// starts.
#[derive(Clone, Copy)]
struct Alignment {
    edits: u32,
    start: usize,
}

impl EditPattern {
    pub(super) fn new(pattern: &[u8], most: u8, ignores_case: bool) -> Result<Self> {
        let (mut characters, mut starts) = (Vec::new(), vec![0]);
        while let Some(rest @ [_, ..]) = pattern.get(starts[characters.len()]..) {
            let (code, len) = first_character(rest);
            let mut equals = [code; 4];
            if let Some(character) = char::from_u32(code).filter(|_| ignores_case) {
                equals
                    .iter_mut()
                    .zip(case_variants(character))
                    .for_each(|(code, c)| *code = c.into());
            }
            starts.push(starts[characters.len()] + len);
            characters.push(equals);
        }
        let (count, mut pieces) = (usize::from(most) + 1, None);
        if characters.len() >= count {
            let cut = |piece: usize| starts[characters.len() * piece / count];
            let piece = |piece| syntax::literal(&pattern[cut(piece)..cut(piece + 1)], ignores_case);
            let tree = Hir::alternation((0..count).map(piece).collect());
            let regex = syntax::compile(&tree)?;
            pieces = Some((tree, regex));
        }
        Ok(EditPattern { characters, most: most.into(), pieces })
    }

    /// The first match from the start of `within` on. It may give up after the end of `within`.
    pub(super) fn find(
        &self,
        text: &[u8],
        within: Range<usize>,
        edges: Edges,
    ) -> Option<Range<usize>> {
        let from = within.start;
        let Some((_, pieces)) = &self.pieces else {
            return self.find_between(text, from..text.len(), edges);
        };
        let reach = (self.characters.len() + self.most as usize + 1) * LONGEST_CHARACTER;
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
        let (len, too_many) = (self.characters.len(), self.most + 1);
        let mut at = within.start;
        let first = if edges.allow_start(text, at) { 0 } else { too_many };
        let cell = |deleted| Alignment { edits: too_many.min(first + deleted as u32), start: at };
        let mut column: Vec<Alignment> = (0..=len).map(cell).collect();
        let mut last_alive = len.min(self.most as usize);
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
            for (row, equals) in (1..).zip(&self.characters) {
                let mut cell = Alignment {
                    edits: diagonal.edits + u32::from(!equals.contains(&code)),
                    ..diagonal
                };
                diagonal = column[row];
                for other in [diagonal, column[row - 1]] {
                    if other.edits + 1 < cell.edits {
                        cell = Alignment { edits: other.edits + 1, ..other };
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
