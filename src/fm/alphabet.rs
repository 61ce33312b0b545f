//! The symbols of one index, and its C table.

use serde::{Deserialize, Serialize};

/// The separator is 0, and the bytes that occur follow in order: up to 257 symbols.
pub(crate) type Symbol = u16;

pub(super) const SEPARATOR: Symbol = 0;

/// The byte that holds a separator's place in plain text. Records may contain it too.
pub(crate) const FILLER: u8 = b'\n';

/// The C table as it is stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CTable {
    /// The byte of each symbol; [`FILLER`] for the separator.
    pub bytes: Vec<u8>,
    /// For each symbol, how many smaller ones the text has; then the text's length.
    pub smaller: Vec<u32>,
}

impl CTable {
    /// For a text in which `separators` of the fillers are separators.
    pub(super) fn of(text: &[u8], separators: u32) -> Self {
        // Four tables, so that a run of one byte does not wait on one counter.
        let mut lanes = [[0u32; 256]; 4];
        for (at, &byte) in text.iter().enumerate() {
            lanes[at % 4][usize::from(byte)] += 1;
        }
        let mut table = CTable { bytes: vec![FILLER], smaller: vec![0, separators] };
        let mut total = separators;
        for byte in 0..=u8::MAX {
            let mut count: u32 = lanes.iter().map(|lane| lane[usize::from(byte)]).sum();
            if byte == FILLER {
                count -= separators;
            }
            if count > 0 {
                total += count;
                table.bytes.push(byte);
                table.smaller.push(total);
            }
        }
        table
    }

    pub(super) fn symbols(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn count(&self, symbol: Symbol) -> u32 {
        self.smaller[usize::from(symbol) + 1] - self.smaller[usize::from(symbol)]
    }

    /// The symbol with which the suffix in `row` starts.
    pub(super) fn first_symbol(&self, row: u32) -> Symbol {
        (self.smaller.partition_point(|&smaller| smaller <= row) - 1) as Symbol
    }

    /// The symbol of each byte; [`SEPARATOR`] for those that no record holds.
    pub(super) fn symbol_of_byte(&self) -> [Symbol; 256] {
        let mut symbols = [SEPARATOR; 256];
        for (symbol, &byte) in self.bytes.iter().enumerate().skip(1) {
            symbols[usize::from(byte)] = symbol as Symbol;
        }
        symbols
    }

    /// Every symbol but the separator, most frequent first.
    pub(super) fn by_frequency(&self) -> Vec<Symbol> {
        let mut symbols: Vec<Symbol> = (1..self.symbols() as Symbol).collect();
        symbols.sort_by_key(|&symbol| std::cmp::Reverse(self.count(symbol)));
        symbols
    }

    /// Bits for each symbol, were each coded by its frequency alone.
    pub(super) fn entropy(&self) -> f64 {
        let total = f64::from(self.smaller[self.symbols()]);
        let shares =
            (0..self.symbols() as Symbol).map(|symbol| f64::from(self.count(symbol)) / total);
        shares.map(|share| share * share.recip().log2()).sum()
    }
}
