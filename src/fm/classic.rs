//! The classical operations on one FM-index in memory: C, Occ, LF and FL.
//!
//! This is the index that a store keeps for each segment, for those who want to teach it, test
//! against it or build on it. A symbol is `Some(byte)`, or `None` for the sentinel `$`, which ends
//! the text and sorts before every byte.
//!
//! ```
//! use fmstore::classic::FmIndex;
//!
//! let index = FmIndex::new(b"mississippi")?;
//! let bwt: Vec<u8> = index.bwt().map(|symbol| symbol.unwrap_or(b'$')).collect();
//! assert_eq!(bwt, b"ipssm$pissii");
//!
//! let symbols = [None, Some(b'i'), Some(b'm'), Some(b'p'), Some(b's')];
//! assert_eq!(symbols.map(|symbol| index.c(symbol)), [0, 1, 5, 6, 8]);
//! assert_eq!(symbols.map(|symbol| index.occ(symbol, index.rows())), [1, 4, 1, 2, 4]);
//!
//! assert_eq!(index.locate(b"issi"), [1, 4]);
//! assert!(index.search(b"pssi").is_empty());
//!
//! let row = index.search(b"sip").start;
//! assert_eq!(index.suffix(row).collect::<Vec<u8>>(), b"sippi");
//! assert_eq!(index.fl(index.lf(row)), row);
//! # Ok::<(), fmstore::Error>(())
//! ```

use std::ops::Range;

use super::Marking;
use super::Workshop;
use super::alphabet::{FILLER, SEPARATOR};
use super::build::{IndexShape, build};
use super::index::Index;
use crate::{Error, ErrorKind, Result};

const IN_MEMORY: &str = "an index built in memory reads no page";

/// An FM-index of one text. A method that takes a row panics if there is no such row.
pub struct FmIndex(Index);

impl FmIndex {
    /// Indexes `text`, which may hold any bytes and must be shorter than 1 GiB.
    pub fn new(text: &[u8]) -> Result<Self> {
        if text.len() >= 1 << 30 {
            return Err(Error::new(ErrorKind::TooLarge, "one index holds less than 1 GiB"));
        }
        let shape = IndexShape {
            block_shift: 10,
            marking: Marking::every(16),
            room: None,
            anchor_shift: None,
            allow_dna: true,
            repetitive_rate: None,
        };
        let built =
            build([text, &[FILLER]].concat(), vec![text.len() as u32], shape, &Workshop::new(1))?;
        Ok(FmIndex(Index::from(built)))
    }

    /// The number of rows: the text's length, and one for the sentinel.
    pub fn rows(&self) -> usize {
        self.0.len() as usize
    }

    fn checked(&self, row: usize) -> u32 {
        assert!(row < self.rows(), "row {row} of an index with {} rows", self.rows());
        row as u32
    }

    /// The last column of the sorted rotations.
    pub fn bwt(&self) -> impl Iterator<Item = Option<u8>> {
        let mut reader = self.0.reader();
        (0..self.0.len()).map(move |row| {
            let (symbol, _) = reader.lf(row).expect(IN_MEMORY);
            (symbol != SEPARATOR).then(|| self.0.byte(symbol))
        })
    }

    /// How many symbols of the text are smaller than `symbol`.
    pub fn c(&self, symbol: Option<u8>) -> usize {
        let mut column = self.0.first_column();
        column
            .find(|(first, _)| *first >= symbol)
            .map_or(self.rows(), |(_, rows)| rows.start as usize)
    }

    /// How often `symbol` occurs in the first `rows` rows of the BWT.
    pub fn occ(&self, symbol: Option<u8>, rows: usize) -> usize {
        let end = rows.checked_sub(1).map_or(0, |last| self.checked(last) + 1);
        self.0.reader().occ(symbol, end).expect(IN_MEMORY) as usize
    }

    /// The row of the rotation that starts one position earlier.
    pub fn lf(&self, row: usize) -> usize {
        self.0.reader().lf(self.checked(row)).expect(IN_MEMORY).1 as usize
    }

    /// The row of the rotation that starts one position later: the inverse of [`lf`](Self::lf).
    /// It costs a binary search over Occ.
    pub fn fl(&self, row: usize) -> usize {
        let symbol = self.0.layout.c_table.first_symbol(self.checked(row));
        let earlier = row as u32 - self.0.c(symbol);
        let mut reader = self.0.reader();
        let (mut low, mut high) = (0, self.0.len() - 1);
        while low < high {
            let middle = low.midpoint(high);
            if reader.occ.rank(symbol, middle + 1).expect(IN_MEMORY) > earlier {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        low as usize
    }

    /// The text from the position of `row` to its end, decoded forwards by FL.
    pub fn suffix(&self, mut row: usize) -> impl Iterator<Item = u8> {
        std::iter::from_fn(move || {
            let symbol = self.0.layout.c_table.first_symbol(self.checked(row));
            (symbol != SEPARATOR).then(|| {
                row = self.fl(row);
                self.0.byte(symbol)
            })
        })
    }

    /// Backward search: the rows that start with `pattern`.
    pub fn search(&self, pattern: &[u8]) -> Range<usize> {
        let rows = self.0.reader().find(pattern).expect(IN_MEMORY);
        rows.start as usize..rows.end as usize
    }

    /// The positions at which `pattern` occurs, ascending.
    pub fn locate(&self, pattern: &[u8]) -> Vec<usize> {
        let mut positions: Vec<u32> = self.search(pattern).map(|row| row as u32).collect();
        self.0.reader().locate(&mut positions).expect(IN_MEMORY);
        positions.sort_unstable();
        positions.into_iter().map(|position| position as usize).collect()
    }
}

impl std::fmt::Debug for FmIndex {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FmIndex").field("rows", &self.rows()).finish_non_exhaustive()
    }
}
