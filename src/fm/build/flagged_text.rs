//! Writes marks into a text that has been sorted, so that gathering a row's symbol and its mark takes
//! one cache miss instead of two.
//!
//! A text seldom uses every value of its type. Each spare value stands for a common symbol that is
//! followed by a marked position.

use super::marking::Marks;
use super::suffix_array::Narrow;
use crate::bits::word::{ones_of, plane_of};
use crate::fm::alphabet::{CTable, Symbol};

const CODES: usize = 512;

/// A meaning is a symbol, with these two bits above it.
const MARKED_BIT: usize = 14;
const UNKNOWN_BIT: usize = 15;

/// What each value of the text stands for.
pub(super) struct Codes {
    meanings: [u16; CODES],
}

/// What some values of the text say of the positions after them, with a bit for each.
pub(super) struct Flags {
    pub marked: u64,
    /// The values that do not tell. `Marks` has to be asked about those.
    pub unknown: u64,
}

impl Codes {
    /// The codes of a text into which no marks have been written: each value is just its symbol.
    pub(super) fn plain() -> Self {
        Codes { meanings: std::array::from_fn(|code| code as u16 | 1 << UNKNOWN_BIT) }
    }

    pub(super) fn flag<S: Narrow>(text: &mut [S], marks: &Marks, c_table: &CTable) -> Self {
        let mut codes = Codes::plain();
        if marks.bits.is_empty() {
            return codes;
        }
        let mut flagged = [None; CODES];
        for (symbol, code) in c_table.by_frequency().into_iter().zip(c_table.symbols()..CODES) {
            let Ok(narrow) = S::try_from(code as Symbol) else { break };
            flagged[usize::from(symbol)] = Some(narrow);
            codes.meanings[usize::from(symbol)] = symbol;
            codes.meanings[code] = symbol | 1 << MARKED_BIT;
        }
        let last = text.len() - 1;
        for (at, &word) in marks.bits.iter().enumerate() {
            for bit in ones_of(word) {
                let before = &mut text[(64 * at + bit).wrapping_sub(1).min(last)];
                *before = flagged[usize::from((*before).into())].unwrap_or(*before);
            }
        }
        codes
    }

    /// Replaces up to 64 `values` of the text by their symbols.
    #[inline(always)]
    pub(super) fn decode(&self, values: &mut [Symbol]) -> Flags {
        values.iter_mut().for_each(|value| *value = self.meanings[usize::from(*value) % CODES]);
        let mut high_bytes = [0; 64];
        for (high, value) in high_bytes.iter_mut().zip(values) {
            (*high, *value) = ((*value >> 8) as u8, *value % CODES as Symbol);
        }
        Flags {
            marked: plane_of(&high_bytes, MARKED_BIT - 8),
            unknown: plane_of(&high_bytes, UNKNOWN_BIT - 8),
        }
    }
}
