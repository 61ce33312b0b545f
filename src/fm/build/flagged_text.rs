//! Writes marks into a text that has been sorted, so that gathering a row's symbol and its mark takes
//! one cache miss instead of two.
//!
//! A text seldom uses every value of its type. Each spare value stands for a common symbol that is
//! followed by a marked position.

use super::marking::Marks;
use super::suffix_array::Narrow;
use crate::bits::word::ones_of;
use crate::fm::alphabet::{CTable, Symbol};

const CODES: usize = 512;

/// What a value of the text stands for.
#[derive(Clone, Copy)]
pub(super) struct Meaning {
    pub symbol: Symbol,
    /// Whether the next position is marked. Meaningless if `is_unknown` is set: the caller must then consult `Marks`.
    pub is_marked: bool,
    pub is_unknown: bool,
}

pub(super) struct Codes {
    meanings: [Meaning; CODES],
    /// Whether `is_unknown` is so common that the bit vector of marks is worth prefetching.
    pub are_often_unknown: bool,
}

impl Codes {
    /// The codes of a text into which no marks have been written: each value is just its symbol.
    pub(super) fn plain() -> Self {
        let meaning = |code| Meaning { symbol: code as Symbol, is_marked: false, is_unknown: true };
        Codes { meanings: std::array::from_fn(meaning), are_often_unknown: true }
    }

    pub(super) fn flag<S: Narrow>(text: &mut [S], marks: &Marks, c_table: &CTable) -> Self {
        let mut codes = Codes::plain();
        if marks.bits.is_empty() {
            return codes;
        }
        let mut flagged = [None; CODES];
        let mut unknown = text.len();
        for (symbol, code) in c_table.by_frequency().into_iter().zip(c_table.symbols()..CODES) {
            let Ok(narrow) = S::try_from(code as Symbol) else { break };
            flagged[usize::from(symbol)] = Some(narrow);
            codes.meanings[usize::from(symbol)].is_unknown = false;
            codes.meanings[code] = Meaning { symbol, is_marked: true, is_unknown: false };
            unknown -= c_table.count(symbol) as usize;
        }
        codes.are_often_unknown = unknown > text.len() / 16;
        let last = text.len() - 1;
        for (at, &word) in marks.bits.iter().enumerate() {
            for bit in ones_of(word) {
                let before = &mut text[(64 * at + bit).wrapping_sub(1).min(last)];
                *before = flagged[usize::from((*before).into())].unwrap_or(*before);
            }
        }
        codes
    }

    #[inline(always)]
    pub(super) fn meaning<S: Narrow>(&self, code: S) -> Meaning {
        self.meanings[usize::from(code.into()) % CODES]
    }
}
