//! Builds an index: sort the suffixes, then stream the rows into Occ and the samples.

use bytemuck::Pod;
use libsais::{IsValidOutputFor, SmallAlphabet};

use super::alphabet::{CTable, Symbol};
use super::blocks::BlocksBuilder;
use super::dna::{DnaBuilder, LINE_ROWS, MAX_SUPERBLOCK_SHIFT};
use super::index::IndexLayout;
use super::occ::OccBuilder;
use super::suffix_array::suffix_array;
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::{dispatch, prefetch};
use crate::bits::packed::{Packer, width_of};
use crate::storage::Section;

/// Rows ahead at which the text is prefetched while the BWT is gathered.
const LOOKAHEAD: usize = 48;

/// The choices that trade an index's size against its speed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexShape {
    /// An Occ block has `1 << block_shift` rows; at most 13.
    pub block_shift: u8,
    /// The suffix array is kept at every text position that is a multiple of this.
    pub sample_rate: u32,
    /// The row of every `1 << anchor_shift`th position is kept, so that text can be extracted.
    pub anchor_shift: Option<u8>,
    /// Use the DNA form of Occ if the text suits it.
    pub allow_dna: bool,
}

pub(crate) struct BuiltIndex {
    pub layout: IndexLayout,
    pub occ: Vec<u8>,
    pub samples: Vec<u8>,
}

/// Indexes `text`, which has a filler at each of the positions `separators`, the last one included.
pub(crate) fn build(text: Vec<u8>, separators: Vec<u32>, shape: IndexShape) -> Result<BuiltIndex> {
    let c_table = CTable::of(&text, separators.len() as u32);
    if c_table.symbols() <= 256 {
        let symbols = to_symbols(text, separators, &c_table, |symbol| symbol as u8)?;
        index_symbols(symbols, c_table, shape)
    } else {
        let symbols = to_symbols(text, separators, &c_table, |symbol| symbol)?;
        index_symbols(symbols, c_table, shape)
    }
}

/// Consumes the text, so that it is freed before the suffix array is allocated.
fn to_symbols<S: Pod>(
    text: Vec<u8>,
    separators: Vec<u32>,
    c_table: &CTable,
    narrow: impl Fn(Symbol) -> S,
) -> Result<Buffer<S>> {
    let symbol_of_byte = c_table.symbol_of_byte().map(narrow);
    let mut buffer = Buffer::zeroed(text.len())?;
    let symbols = &mut buffer[..];
    for (symbol, &byte) in symbols.iter_mut().zip(&text) {
        *symbol = symbol_of_byte[usize::from(byte)];
    }
    for position in separators {
        symbols[position as usize] = S::zeroed();
    }
    Ok(buffer)
}

/// A builder for Occ, and the rows that it takes at a time.
fn occ_builder(c_table: &CTable, shape: IndexShape) -> (OccBuilder, usize) {
    let symbols = c_table.symbols();
    if let (true, Some(&(mut bases))) = (shape.allow_dna, c_table.by_frequency().first_chunk::<4>())
    {
        let covered: u32 = bases.iter().map(|&base| c_table.count(base)).sum();
        if f64::from(covered) >= 0.8 * f64::from(c_table.smaller[symbols]) {
            bases.sort_unstable();
            let superblock_shift = (2 * shape.block_shift + 4).min(MAX_SUPERBLOCK_SHIFT);
            let dna = DnaBuilder::new(bases, symbols, shape.block_shift, superblock_shift);
            return (OccBuilder::Dna(dna), LINE_ROWS);
        }
    }
    (OccBuilder::Blocks(BlocksBuilder::new(symbols, shape.block_shift)), 1 << shape.block_shift)
}

fn index_symbols<S>(text: Buffer<S>, c_table: CTable, shape: IndexShape) -> Result<BuiltIndex>
where
    S: Pod + SmallAlphabet + Into<Symbol>,
    i32: IsValidOutputFor<S>,
{
    let sorted = suffix_array(&text)?;
    let (symbols, starts): (&[S], &[u32]) = (&text, bytemuck::cast_slice(&sorted));
    let last = symbols.len() as u32 - 1;
    let (mut occ, block_rows) = occ_builder(&c_table, shape);
    let mut samples = Packer::new(width_of(last / shape.sample_rate));
    let anchor_shift = shape.anchor_shift.unwrap_or(31);
    let mut anchors = vec![0; (last >> anchor_shift) as usize + 1];
    // `start * inverse <= inverse - 1` tests divisibility without a division.
    let inverse = (u64::MAX / u64::from(shape.sample_rate)).wrapping_add(1);

    let (mut rows, mut marks) = (vec![0; block_rows], vec![0; block_rows]);
    let (mut runs, mut previous) = (0, Symbol::MAX);
    for first in (0..=starts.len()).step_by(block_rows) {
        let block = &starts[first..starts.len().min(first + block_rows)];
        let mut marked = 0;
        dispatch(
            #[inline(always)]
            || {
                for (offset, (&start, row)) in block.iter().zip(&mut rows).enumerate() {
                    if let Some(&ahead) = starts.get(first + offset + LOOKAHEAD) {
                        prefetch(symbols, (ahead as usize).wrapping_sub(1));
                    }
                    *row = symbols[start.checked_sub(1).unwrap_or(last) as usize].into();
                    runs += u32::from(*row != previous);
                    previous = *row;
                    marks[marked] = offset as u16;
                    marked += usize::from(
                        u64::from(start).wrapping_mul(inverse) <= inverse.wrapping_sub(1),
                    );
                    if start & ((1 << anchor_shift) - 1) == 0 {
                        anchors[(start >> anchor_shift) as usize] = (first + offset) as u32;
                    }
                }
            },
        );
        for &offset in &marks[..marked] {
            samples.push(block[usize::from(offset)] / shape.sample_rate);
        }
        occ.push(&rows[..block.len()], &marks[..marked]);
    }
    drop((text, sorted));

    let (occ_layout, occ) = occ.finish();
    let mut samples = samples.finish();
    let sample_section = Section { start: 0, len: samples.len() };
    let mut packed_anchors = Packer::new(width_of(last));
    anchors.iter().for_each(|&row| packed_anchors.push(row));
    let layout = IndexLayout {
        c_table,
        first_row: anchors[0],
        runs,
        occ: occ_layout,
        sample_rate: shape.sample_rate,
        samples: sample_section,
        anchor_shift,
        anchors: Section::append(&mut samples, &packed_anchors.finish()),
    };
    Ok(BuiltIndex { layout, occ, samples })
}
