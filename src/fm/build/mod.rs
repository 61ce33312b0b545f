//! Builds an index: sort the suffixes, then stream the rows into Occ and the samples.

pub(crate) mod fitting;
pub(crate) mod flagged_text;
pub(crate) mod gap_array;
pub(crate) mod halves;
pub(crate) mod log_marks;
pub(crate) mod marking;
pub(crate) mod repetition;
pub(crate) mod sorted_rows;
pub(crate) mod suffix_array;
pub(crate) mod workshop;

use std::ops::Range;
use std::sync::Mutex;

use fitting::Room;
use flagged_text::Codes;
use libsais::IsValidOutputFor;

use super::alphabet::{BYTES_PER_TASK, CTable, SEPARATOR, Symbol};
use super::index::{Index, IndexLayout};
use super::occ::OccBuilder;
use super::occ::blocks::BlocksBuilder;
use super::occ::dna::{LINE_ROWS, MAX_SUPERBLOCK_SHIFT};
use super::occ::dna_builder::DnaBuilder;
use super::occ::marks::{LARGEST_SHIFT_FOR_RUNS, MarkKind};
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::dispatch;
use crate::bits::packed::{Packer, width_of};
use crate::storage::Section;
use crate::threads::poison::DespitePoison;
use crate::threads::spare_threads::SpareThreads;
use fitting::Candidates;
use gap_array::NO_SYMBOL;
use marking::{MarkedWords, Marking, WordBytes};
use sorted_rows::{SORTED_ROWS_AT_A_TIME, SortedRows};
use suffix_array::Narrow;
use workshop::Workshop;

/// The shortest text that is sorted in two halves. A shorter one sorts so quickly that a second thread would not help.
const SHORTEST_HALVED: usize = 1 << 18;

/// Sorting in halves keeps the row of one position in every `step`. With a smaller step than this,
/// those rows take too much memory.
const SMALLEST_STEP: u32 = 8;

/// The choices that trade an index's size against its speed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexShape {
    /// An Occ block has `1 << block_shift` rows; at most 13.
    pub block_shift: u8,
    /// Which positions have their suffix-array entry kept. Marks at words need blocks of at most 2,048 rows, and cannot
    /// be used with the DNA form of Occ.
    pub marking: Marking,
    /// If set, the fastest marking that fits in this room is used, and `marking` is only the fallback.
    pub room: Option<Room>,
    /// The row of every `1 << anchor_shift`th position is kept, so that text can be extracted.
    pub anchor_shift: Option<u8>,
    /// Use the DNA form of Occ if the text suits it.
    pub allow_dna: bool,
    /// If set, a BWT with long runs gets a smaller shape with this sample rate, which is a multiple of
    /// that of `marking`.
    pub repetitive_rate: Option<u32>,
}

impl IndexShape {
    /// The anchor shift to store. Without anchors it is 31, so that only the row of position 0 is kept.
    pub(super) fn stored_anchor_shift(self) -> u8 {
        self.anchor_shift.unwrap_or(31)
    }

    /// A power of two that divides every sampled or anchored position.
    fn step(self) -> u32 {
        1 << self
            .marking
            .sample_unit()
            .trailing_zeros()
            .min(self.stored_anchor_shift().into())
            .min(8)
    }
}

pub(crate) struct BuiltIndex {
    pub layout: IndexLayout,
    pub marks: MarkKind,
    pub occ: Vec<u8>,
    pub samples: Vec<u8>,
}

impl From<BuiltIndex> for Index {
    fn from(built: BuiltIndex) -> Self {
        Index::new(built.layout, built.marks, built.occ.into(), built.samples.into())
    }
}

/// Indexes `text`. `separators` lists the positions of its separators, where `text` holds the byte
/// `FILLER`. The last position must be one of them.
pub(crate) fn build(
    mut text: Vec<u8>,
    separators: Vec<u32>,
    shape: IndexShape,
    workshop: &Workshop,
) -> Result<BuiltIndex> {
    let spare_threads = &workshop.threads;
    let c_table = CTable::of(&text, separators.len() as u32, spare_threads)?;
    let may_mark_words = shape.room.is_some() || shape.marking.kind() == MarkKind::Words;
    debug_assert!(
        !may_mark_words || shape.block_shift <= LARGEST_SHIFT_FOR_RUNS && !shape.allow_dna
    );
    let words = match shape.marking.words {
        MarkedWords::OfALog => {
            Candidates::Chosen(log_marks::choose(&text, &separators, shape.marking)?)
        }
        _ if may_mark_words => Candidates::Words(WordBytes::of(&text)),
        _ => Candidates::Words(WordBytes::default()),
    };
    if c_table.symbols() > 256 {
        return index_whole(widen(text, separators, &c_table)?, words, c_table, shape, workshop);
    }
    translate(&mut text, separators, &c_table, spare_threads)?;
    let sorts_halves = c_table.symbols() <= usize::from(NO_SYMBOL)
        && text.len() >= SHORTEST_HALVED
        && !may_mark_words
        && shape.step() >= SMALLEST_STEP
        && spare_threads.has_spare_thread();
    if sorts_halves {
        workshop.free_arrays();
    }
    if sorts_halves && let Some(kept) = halves::transform(&mut text, shape.step(), spare_threads)? {
        let shape = shape.adapted(text.len(), |row| text[row]);
        return index_rows(
            move |rows| SortedRows::cut(&text, &kept, rows, shape),
            c_table,
            shape,
            spare_threads,
        );
    }
    index_whole(text.into(), words, c_table, shape, workshop)
}

fn index_whole<S: Narrow>(
    mut text: Buffer<S>,
    words: Candidates,
    c_table: CTable,
    shape: IndexShape,
    workshop: &Workshop,
) -> Result<BuiltIndex>
where
    i32: IsValidOutputFor<S>,
{
    let mut array = workshop.take_array(text.len())?;
    let starts = &mut array[..text.len()];
    suffix_array::sort(&text, starts)?;
    let starts = &*starts;
    let before = |start: u32| text[(start as usize).wrapping_sub(1).min(text.len() - 1)].into();
    let shape = shape.adapted(text.len(), |row| -> Symbol { before(starts[row]) });
    let marks = fitting::choose(&text, starts, c_table.symbols(), words, shape)?;
    let shape = IndexShape { marking: marks.marking, ..shape };
    let codes = Codes::flag(&mut text, &marks, &c_table);
    let gather = move |rows| {
        dispatch(
            #[inline(always)]
            || SortedRows::gather(&text, starts, rows, &marks, &codes, shape),
        )
    };
    let index = index_rows(gather, c_table, shape, &workshop.threads);
    workshop.keep_array(array);
    index
}

/// Replaces bytes by their symbols, of which there are at most 256.
fn translate(
    text: &mut [u8],
    separators: Vec<u32>,
    c_table: &CTable,
    spare_threads: &SpareThreads,
) -> Result<()> {
    let symbol_of_byte = c_table.symbol_of_byte().map(|symbol| symbol as u8);
    let shares = Vec::from_iter(text.chunks_mut(BYTES_PER_TASK).map(Mutex::new));
    let work = |share: usize| {
        let mut bytes = shares[share].lock().despite_poison();
        bytes.iter_mut().for_each(|byte| *byte = symbol_of_byte[usize::from(*byte)]);
        Ok(())
    };
    spare_threads.in_order(shares.len(), work, drop)?;
    separators.into_iter().for_each(|position| text[position as usize] = SEPARATOR as u8);
    Ok(())
}

/// Translates a text that uses all 256 bytes into 16-bit symbols. Takes `text` by value, so that it is freed before the
/// suffix array is allocated.
fn widen(text: Vec<u8>, separators: Vec<u32>, c_table: &CTable) -> Result<Buffer<Symbol>> {
    let (symbol_of_byte, mut buffer) = (c_table.symbol_of_byte(), Buffer::zeroed(text.len())?);
    let symbols = &mut buffer[..];
    for (symbol, &byte) in symbols.iter_mut().zip(&text) {
        *symbol = symbol_of_byte[usize::from(byte)];
    }
    separators.into_iter().for_each(|position| symbols[position as usize] = SEPARATOR);
    Ok(buffer)
}

/// A builder for Occ, and how many rows it takes at a time.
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
        OccBuilder::Blocks(BlocksBuilder::new(
            symbols,
            rows,
            shape.block_shift,
            shape.marking.kind(),
        )),
        1 << shape.block_shift,
    )
}

/// Builds Occ, the samples and the anchors from batches of sorted rows. The closure `sorted_rows` owns the sorted text,
/// so that the text is freed as soon as the last batch has been read.
fn index_rows(
    sorted_rows: impl Fn(Range<usize>) -> SortedRows + Sync,
    c_table: CTable,
    shape: IndexShape,
    spare_threads: &SpareThreads,
) -> Result<BuiltIndex> {
    let len = c_table.smaller[c_table.symbols()] as usize;
    let last = len as u32 - 1;
    let (mut occ, block_rows) = occ_builder(&c_table, shape);
    let mut samples = Packer::new(width_of(last / shape.marking.sample_unit()));
    let anchor_shift = shape.stored_anchor_shift();
    let mut anchors = vec![0; (last >> anchor_shift) as usize + 1];
    let (mut runs, mut previous) = (0, None);
    let numbered = move |number: usize| {
        Ok(sorted_rows(
            number * SORTED_ROWS_AT_A_TIME..len.min((number + 1) * SORTED_ROWS_AT_A_TIME),
        ))
    };
    spare_threads.in_order(len / SORTED_ROWS_AT_A_TIME + 1, numbered, |mut sorted| {
        dispatch(
            #[inline(always)]
            || {
                sorted.push_blocks(&mut occ, block_rows);
                if let [first, rest @ ..] = &sorted.symbols[..] {
                    let changes = sorted.symbols.iter().zip(rest).map(|(a, b)| u32::from(a != b));
                    runs += u32::from(previous != Some(*first)) + changes.sum::<u32>();
                    previous = sorted.symbols.last().copied();
                }
            },
        );
        sorted.samples.iter().for_each(|&sample| samples.push(sample));
        sorted.anchors.iter().for_each(|&(anchor, row)| anchors[anchor as usize] = row);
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
        sample_rate: shape.marking.rate,
        samples: sample_section,
        anchor_shift,
        anchors: Section::append(&mut samples, &packed_anchors.finish()),
    };
    Ok(BuiltIndex { layout, marks: shape.marking.kind(), occ, samples })
}
