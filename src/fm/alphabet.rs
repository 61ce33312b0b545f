//! The symbols of one index, and its C table.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::threads::spare_threads::SpareThreads;

/// The index's number for a byte. The separator is 0, and the bytes that occur follow in order: up to 257 symbols.
pub(crate) type Symbol = u16;

pub(super) const SEPARATOR: Symbol = 0;

/// The byte that holds a separator's place in plain text. Records may contain it too.
pub(crate) const FILLER: u8 = b'\n';

/// How much of a text one thread counts or translates at a time.
pub(super) const BYTES_PER_TASK: usize = 1 << 20;

fn count_bytes(text: &[u8]) -> [u32; 256] {
    // Eight tables, so that a run of one byte does not wait on one counter.
    let (mut lanes, (words, rest)) = ([[0u32; 256]; 8], text.as_chunks::<8>());
    for word in words {
        for lane in 0..8 {
            lanes[lane][usize::from(word[lane])] += 1;
        }
    }
    rest.iter().for_each(|&byte| lanes[0][usize::from(byte)] += 1);
    std::array::from_fn(|byte| lanes.iter().map(|lane| lane[byte]).sum())
}

/// The C table as it is stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CTable {
    /// The byte of each symbol; [`FILLER`] for the separator.
    pub bytes: Vec<u8>,
    /// For each symbol, how many symbols of the text are smaller. A last entry holds the text's length.
    pub smaller: Vec<u32>,
}

impl CTable {
    /// The C table of `text`. `separators` says how many of its [`FILLER`] bytes stand for
    /// separators; the others belong to records.
    pub(super) fn of(text: &[u8], separators: u32, spare_threads: &SpareThreads) -> Result<Self> {
        let (shares, mut counts) = (Vec::from_iter(text.chunks(BYTES_PER_TASK)), [0; 256]);
        spare_threads.in_order(
            shares.len(),
            |share| Ok(count_bytes(shares[share])),
            |more| counts.iter_mut().zip(more).for_each(|(count, more)| *count += more),
        )?;
        let mut table = CTable { bytes: vec![FILLER], smaller: vec![0, separators] };
        let mut total = separators;
        for byte in 0..=u8::MAX {
            let mut count = counts[usize::from(byte)];
            if byte == FILLER {
                count -= separators;
            }
            if count > 0 {
                total += count;
                table.bytes.push(byte);
                table.smaller.push(total);
            }
        }
        Ok(table)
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

    /// The average bits per symbol, if each were coded by its frequency alone.
    pub(super) fn entropy(&self) -> f64 {
        let total = f64::from(self.smaller[self.symbols()]);
        let shares =
            (0..self.symbols() as Symbol).map(|symbol| f64::from(self.count(symbol)) / total);
        shares.map(|share| share * share.recip().log2()).sum()
    }
}
