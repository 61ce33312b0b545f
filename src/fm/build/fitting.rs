//! Finds the marks that make locating fastest and still leave an index within its size.

use super::IndexShape;
use super::flagged_text::Codes;
use super::marking::{Marking, Marks, WordBytes};
use super::sorted_rows::SortedRows;
use super::suffix_array::Narrow;
use crate::Result;
use crate::bits::packed::width_of;
use crate::fm::occ::blocks::BlocksBuilder;

/// The markings to try, fastest to locate with first. `REGULAR_RATES` is in the same order, and is tried afterwards.
const AT_WORDS: [Marking; 4] =
    [Marking::words(5, 80), Marking::words(6, 64), Marking::words(7, 64), Marking::words(8, 64)];
const REGULAR_RATES: [u32; 5] = [16, 20, 24, 32, 48];

/// The bytes that Occ and the samples may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    pub most: usize,
    /// A smaller size to aim for. Every marking at words is tried against it before any is tried against `most`.
    pub preferred: usize,
}

/// What is kept of a text's bytes for choosing its marks, before they are replaced by symbols.
pub(super) enum Candidates {
    Words(WordBytes),
    /// Marks that need no fitting.
    Chosen(Marks),
}

/// About how many blocks of Occ are built to estimate its size.
const TRIED_BLOCKS: usize = 512;

/// Chooses the fastest marks with which the index fits in `shape.room`. Uses `shape.marking` if no room is given or
/// nothing fits. `starts` is the suffix array of `text`, and `symbols` the size of its alphabet.
pub(super) fn choose<S: Narrow>(
    text: &[S],
    starts: &[u32],
    symbols: usize,
    candidates: Candidates,
    shape: IndexShape,
) -> Result<Marks> {
    let (len, words) = match candidates {
        Candidates::Chosen(marks) => return Ok(marks),
        Candidates::Words(ref words) => (text.len(), words),
    };
    let Some(room) = shape.room else { return Marks::new(shape.marking, words, len) };
    let codes = Codes::plain();
    let bytes = |marks: &Marks| {
        let (block_rows, kind) = (1 << shape.block_shift, marks.marking.kind());
        let blocks = len / block_rows;
        let mut occ = BlocksBuilder::new(symbols, 0, shape.block_shift, kind);
        let tried = (0..blocks).step_by((blocks / TRIED_BLOCKS).max(1));
        for first in tried.clone().map(|block| block * block_rows) {
            let rows =
                SortedRows::gather(text, starts, first..first + block_rows, marks, &codes, shape);
            occ.push(&rows.symbols, &rows.marks);
        }
        let samples = marks.count * width_of(len as u32 / marks.marking.sample_unit()) / 8;
        let occ = occ.len() as u64 * blocks as u64 / tried.len().max(1) as u64;
        occ as usize + samples
    };
    let rooms =
        [room.preferred].into_iter().chain((room.most > room.preferred).then_some(room.most));
    let at_words = rooms.flat_map(|room| AT_WORDS.map(|marking| (marking, room)));
    for (marking, room) in
        at_words.chain(REGULAR_RATES.map(|rate| (Marking::every(rate), room.most)))
    {
        let marks = Marks::new(marking, words, len)?;
        // Where nearly all marks are forced by the gap, as in text without spaces, words gain nothing.
        let is_useful = marks.bits.is_empty() || 3 * marks.at_words >= marks.count;
        if is_useful && bytes(&marks) <= room {
            return Ok(marks);
        }
    }
    Marks::new(shape.marking, words, len)
}
