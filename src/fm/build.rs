//! Builds an index: sort the suffixes, then stream the rows into Occ and the samples.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use libsais::IsValidOutputFor;

use super::alphabet::{BYTES_PER_TASK, CTable, SEPARATOR, Symbol};
use super::blocks::BlocksBuilder;
use super::dna::{LINE_ROWS, MAX_SUPERBLOCK_SHIFT};
use super::dna_builder::DnaBuilder;
use super::gaps::NO_SYMBOL;
use super::halves;
use super::index::IndexLayout;
use super::occ::OccBuilder;
use super::stretch::{STRETCH_ROWS, Stretch};
use super::suffix_array::{Narrow, suffix_array};
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::dispatch;
use crate::bits::packed::{Packer, width_of};
use crate::crew::Crew;
use crate::storage::Section;

/// A shorter text is sorted too soon for a second thread to help.
const SHORTEST_HALVED: usize = 1 << 18;

/// Halves that keep more positions than one in this many take too much memory.
const SMALLEST_STEP: u32 = 8;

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

impl IndexShape {
    /// Without anchors, only the row of the whole text is kept.
    pub(super) fn stored_anchor_shift(self) -> u8 {
        self.anchor_shift.unwrap_or(31)
    }

    /// A power of two that divides every sampled or anchored position.
    fn step(self) -> u32 {
        1 << self.sample_rate.trailing_zeros().min(self.stored_anchor_shift().into()).min(8)
    }
}

pub(crate) struct BuiltIndex {
    pub layout: IndexLayout,
    pub occ: Vec<u8>,
    pub samples: Vec<u8>,
}

/// Indexes `text`, which has a filler at each of the positions `separators`, the last one included.
pub(crate) fn build(
    mut text: Vec<u8>,
    separators: Vec<u32>,
    shape: IndexShape,
    crew: &Crew,
) -> Result<BuiltIndex> {
    let c_table = CTable::of(&text, separators.len() as u32, crew)?;
    if c_table.symbols() > 256 {
        return index_whole(widen(text, separators, &c_table)?, c_table, shape, crew);
    }
    translate(&mut text, separators, &c_table, crew)?;
    if c_table.symbols() <= usize::from(NO_SYMBOL)
        && text.len() >= SHORTEST_HALVED
        && shape.step() >= SMALLEST_STEP
        && crew.has_spare_thread()
        && let Some(kept) = halves::transform(&mut text, shape.step(), crew)?
    {
        return index_rows(
            move |rows| Stretch::cut(&text, &kept, rows, shape),
            c_table,
            shape,
            crew,
        );
    }
    index_whole(text.into(), c_table, shape, crew)
}

fn index_whole<S: Narrow>(
    text: Buffer<S>,
    c_table: CTable,
    shape: IndexShape,
    crew: &Crew,
) -> Result<BuiltIndex>
where
    i32: IsValidOutputFor<S>,
{
    let starts = suffix_array(&text)?;
    let gather = move |rows| {
        dispatch(
            #[inline(always)]
            || Stretch::gather(&text, &starts, rows, shape),
        )
    };
    index_rows(gather, c_table, shape, crew)
}

/// Replaces bytes by their symbols, of which there are at most 256.
fn translate(text: &mut [u8], separators: Vec<u32>, c_table: &CTable, crew: &Crew) -> Result<()> {
    let symbol_of_byte = c_table.symbol_of_byte().map(|symbol| symbol as u8);
    let shares = Vec::from_iter(text.chunks_mut(BYTES_PER_TASK).map(Mutex::new));
    let work = |share: usize| {
        let mut bytes = shares[share].lock().unwrap_or_else(PoisonError::into_inner);
        bytes.iter_mut().for_each(|byte| *byte = symbol_of_byte[usize::from(*byte)]);
        Ok(())
    };
    crew.in_order(shares.len(), work, drop)?;
    separators.into_iter().for_each(|position| text[position as usize] = SEPARATOR as u8);
    Ok(())
}

/// The symbols of a text that has every byte. It is freed before the suffix array is allocated.
fn widen(text: Vec<u8>, separators: Vec<u32>, c_table: &CTable) -> Result<Buffer<Symbol>> {
    let (symbol_of_byte, mut buffer) = (c_table.symbol_of_byte(), Buffer::zeroed(text.len())?);
    let symbols = &mut buffer[..];
    for (symbol, &byte) in symbols.iter_mut().zip(&text) {
        *symbol = symbol_of_byte[usize::from(byte)];
    }
    separators.into_iter().for_each(|position| symbols[position as usize] = SEPARATOR);
    Ok(buffer)
}

/// A builder for Occ, and the rows that it takes at a time.
fn occ_builder(c_table: &CTable, shape: IndexShape) -> (OccBuilder, usize) {
    let (symbols, rows) = (c_table.symbols(), c_table.smaller[c_table.symbols()] as usize);
    if let (true, Some(&(mut bases))) = (shape.allow_dna, c_table.by_frequency().first_chunk::<4>())
    {
        let covered: u32 = bases.iter().map(|&base| c_table.count(base)).sum();
        if f64::from(covered) >= 0.8 * rows as f64 {
            bases.sort_unstable();
            let superblock_shift = (2 * shape.block_shift + 4).min(MAX_SUPERBLOCK_SHIFT);
            let dna = DnaBuilder::new(bases, symbols, rows, shape.block_shift, superblock_shift);
            return (OccBuilder::Dna(dna), LINE_ROWS);
        }
    }
    (
        OccBuilder::Blocks(BlocksBuilder::new(symbols, rows, shape.block_shift)),
        1 << shape.block_shift,
    )
}

/// `stretch_of` owns the sorted text, so that it is freed as soon as it has been read.
fn index_rows(
    stretch_of: impl Fn(Range<usize>) -> Stretch + Sync,
    c_table: CTable,
    shape: IndexShape,
    crew: &Crew,
) -> Result<BuiltIndex> {
    let len = c_table.smaller[c_table.symbols()] as usize;
    let last = len as u32 - 1;
    let (mut occ, block_rows) = occ_builder(&c_table, shape);
    let mut samples = Packer::new(width_of(last / shape.sample_rate));
    let anchor_shift = shape.stored_anchor_shift();
    let mut anchors = vec![0; (last >> anchor_shift) as usize + 1];
    let (mut runs, mut previous) = (0, None);
    let numbered = move |number: usize| {
        Ok(stretch_of(number * STRETCH_ROWS..len.min((number + 1) * STRETCH_ROWS)))
    };
    crew.in_order(len / STRETCH_ROWS + 1, numbered, |mut stretch| {
        dispatch(
            #[inline(always)]
            || {
                stretch.push_blocks(&mut occ, block_rows);
                if let [first, rest @ ..] = &stretch.symbols[..] {
                    let changes = stretch.symbols.iter().zip(rest).map(|(a, b)| u32::from(a != b));
                    runs += u32::from(previous != Some(*first)) + changes.sum::<u32>();
                    previous = stretch.symbols.last().copied();
                }
            },
        );
        stretch.samples.iter().for_each(|&sample| samples.push(sample));
        stretch.anchors.iter().for_each(|&(anchor, row)| anchors[anchor as usize] = row);
    })?;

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
