//! An index that is ready to be read, and its two basic steps: backward search and LF.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::alphabet::{CTable, SEPARATOR, Symbol};
use super::flat::Flat;
use super::occ::marks::MarkKind;
use super::occ::{OccLayout, OccReader};
use super::pairs::Pairs;
use super::prefixes::Prefixes;
use super::rows::Rows;
use crate::Result;
use crate::bits::packed::width_of;
use crate::storage::{Section, Stream};

/// The C table, and where everything else lies in the Occ and sample streams.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct IndexLayout {
    pub(super) c_table: CTable,
    /// The row of the whole text, whose BWT symbol is the last separator.
    pub(super) first_row: u32,
    /// Runs of equal symbols in the BWT.
    pub runs: u32,
    pub(super) occ: OccLayout,
    /// The longest distance between marks, so locating a row takes fewer LF steps than this.
    pub sample_rate: u32,
    pub(super) samples: Section,
    pub anchor_shift: u8,
    pub(super) anchors: Section,
}

#[derive(Clone)]
pub(crate) struct Index {
    pub layout: IndexLayout,
    pub marks: MarkKind,
    pub(super) occ: Stream,
    pub(super) samples: Stream,
    pub(super) prefixes: Option<Arc<Prefixes>>,
    pub(super) pairs: Option<Arc<Pairs>>,
    pub(super) flat: Option<Arc<Flat>>,
    symbol_of_byte: [Symbol; 256],
    by_frequency: OnceLock<Vec<Symbol>>,
}

impl Index {
    pub(crate) fn new(layout: IndexLayout, marks: MarkKind, occ: Stream, samples: Stream) -> Self {
        let symbol_of_byte = layout.c_table.symbol_of_byte();
        Index {
            layout,
            marks,
            occ,
            samples,
            prefixes: None,
            pairs: None,
            flat: None,
            symbol_of_byte,
            by_frequency: OnceLock::new(),
        }
    }

    /// The text's length, separators included.
    #[inline(always)]
    pub(crate) fn len(&self) -> u32 {
        self.layout.c_table.smaller[self.layout.c_table.symbols()]
    }

    #[inline(always)]
    pub(crate) fn all_rows(&self) -> Rows {
        Rows { start: 0, end: self.len() }
    }

    /// The symbol of `byte`, or `None` if no record contains that byte.
    #[inline(always)]
    pub(crate) fn symbol(&self, byte: u8) -> Option<Symbol> {
        Some(self.symbol_of_byte[usize::from(byte)]).filter(|&symbol| symbol != SEPARATOR)
    }

    #[inline(always)]
    pub(super) fn byte(&self, symbol: Symbol) -> u8 {
        self.layout.c_table.bytes[usize::from(symbol)]
    }

    /// C: how many symbols of the text are smaller than `symbol`.
    #[inline(always)]
    pub(super) fn c(&self, symbol: Symbol) -> u32 {
        self.layout.c_table.smaller[usize::from(symbol)]
    }

    /// Each symbol's byte, or `None` for the separator, with the rows that start with it.
    pub(crate) fn first_column(&self) -> impl Iterator<Item = (Option<u8>, Rows)> {
        (0..self.layout.c_table.symbols() as Symbol).map(|symbol| {
            let rows = Rows { start: self.c(symbol), end: self.c(symbol + 1) };
            ((symbol != SEPARATOR).then(|| self.byte(symbol)), rows)
        })
    }

    pub(super) fn by_frequency(&self) -> &[Symbol] {
        self.by_frequency.get_or_init(|| self.layout.c_table.by_frequency())
    }

    pub(crate) fn entropy(&self) -> f64 {
        self.layout.c_table.entropy()
    }

    pub(crate) fn is_resident(&self) -> bool {
        self.occ.is_resident()
    }

    /// Whether the text is all ASCII.
    pub(crate) fn is_ascii(&self) -> bool {
        self.layout.c_table.bytes.last().is_none_or(u8::is_ascii)
    }

    pub(crate) fn is_dna(&self) -> bool {
        matches!(self.layout.occ, OccLayout::Dna(_))
    }

    /// The rows between two Occ checkpoints.
    pub(crate) fn checkpoint_rows(&self) -> u32 {
        match &self.layout.occ {
            OccLayout::Blocks(blocks) => 1 << blocks.shift(),
            OccLayout::Dna(_) => super::occ::dna::LINE_ROWS as u32,
        }
    }

    /// A sample is its position divided by this.
    pub(super) fn sample_unit(&self) -> u32 {
        self.marks.sample_unit(self.layout.sample_rate)
    }

    /// The LF steps from a row to a marked one, on average.
    pub(crate) fn mean_steps(&self) -> u32 {
        match self.marks {
            MarkKind::Regular => self.layout.sample_rate.div_ceil(2),
            // Gaps are uneven, and a position is likelier to lie in a long one.
            MarkKind::Words => {
                let samples = 8 * self.layout.samples.len / width_of(self.len()).max(1);
                (2 * self.len() as usize).div_ceil(3 * samples.max(1)) as u32
            }
        }
    }

    /// The bytes of Occ and the samples.
    pub(crate) fn stored_bytes(&self) -> usize {
        self.occ.len() + self.samples.len()
    }

    /// The same index with Occ and the samples in memory.
    pub(crate) fn load(&self) -> Result<Index> {
        Ok(Index { occ: self.occ.load()?, samples: self.samples.load()?, ..self.clone() })
    }

    #[inline]
    pub(crate) fn reader(&self) -> IndexReader<'_> {
        IndexReader { index: self, occ: OccReader::new(&self.layout.occ, &self.occ) }
    }

    /// LF of `row`, given the BWT's `symbol` in that row and its `rank`, the number of times it occurs in earlier rows.
    #[inline(always)]
    pub(super) fn lf_from(&self, row: u32, symbol: Symbol, rank: u32) -> u32 {
        if symbol != SEPARATOR {
            return self.c(symbol) + rank;
        }
        // The last separator sorts first wherever it stands in the BWT; the others keep their
        // order.
        match row.cmp(&self.layout.first_row) {
            std::cmp::Ordering::Less => rank + 1,
            std::cmp::Ordering::Equal => 0,
            std::cmp::Ordering::Greater => rank,
        }
    }
}

/// One thread's access to an index.
pub(crate) struct IndexReader<'a> {
    pub index: &'a Index,
    pub(super) occ: OccReader<'a>,
}

impl IndexReader<'_> {
    /// One step of backward search: given the `rows` of a string, the rows of that string with
    /// `symbol` put in front.
    #[inline(always)]
    pub(super) fn step(&mut self, rows: Rows, symbol: Symbol) -> Result<Rows> {
        let (start, end) = self.occ.rank_range(symbol, rows.start, rows.end)?;
        let smaller = self.index.c(symbol);
        Ok(Rows { start: smaller + start, end: smaller + end })
    }

    /// LF: the symbol before the suffix in `row`, and the row of the suffix that starts with it.
    #[inline(always)]
    pub(super) fn lf(&mut self, row: u32) -> Result<(Symbol, u32)> {
        let (symbol, rank) = self.occ.access(row)?;
        Ok((symbol, self.index.lf_from(row, symbol, rank)))
    }

    /// If `row` is marked, its place among the marked rows.
    #[inline(always)]
    pub(super) fn mark(&mut self, row: u32) -> Result<Option<u32>> {
        self.occ.mark(row, self.index.marks)
    }

    /// Occ: how often `byte`, or the separator, occurs in the BWT before `row`.
    pub(crate) fn occ(&mut self, byte: Option<u8>, row: u32) -> Result<u32> {
        match byte.map_or(Some(SEPARATOR), |byte| self.index.symbol(byte)) {
            Some(symbol) => self.occ.rank(symbol, row),
            None => Ok(0),
        }
    }
}
