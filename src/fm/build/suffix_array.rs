//! Suffix sorting, by libsais.

use bytemuck::Pod;
use libsais::bwt::AuxIndicesSamplingRate;
use libsais::{
    BwtConstruction, IsValidOutputFor, LibsaisError, SmallAlphabet, SuffixArrayConstruction,
};

use crate::bits::buffer::Buffer;
use crate::fm::alphabet::Symbol;
use crate::{Error, Result};

/// A [`Symbol`] in the narrowest type that holds all those of one text.
pub(super) trait Narrow:
    Pod + SmallAlphabet + Into<Symbol> + TryFrom<Symbol> + Send + Sync
{
}

impl Narrow for u8 {}
impl Narrow for u16 {}

/// Fills `starts` with the start of each suffix of `text`, in sorted order. A suffix sorts before those it is a prefix of.
pub(super) fn sort<S: Narrow>(text: &[S], starts: &mut [u32]) -> Result<()>
where
    i32: IsValidOutputFor<S>,
{
    SuffixArrayConstruction::for_text(text)
        .in_borrowed_buffer::<i32>(bytemuck::cast_slice_mut(starts))
        .single_threaded()
        .run()
        .map(drop)
        .map_err(failed)
}

/// The row and the position of each suffix that starts at a multiple of some step, by row.
pub(super) type SampledRows = Vec<(u32, u32)>;

/// Replaces `text` by its BWT, with `before` in the row of the whole text. `step` is a power of two
/// above 1.
pub(super) fn transform(text: &mut [u8], step: u32, before: u8) -> Result<SampledRows> {
    let (len, mut rows) = (text.len(), Buffer::<i32>::zeroed(text.len().div_ceil(step as usize))?);
    BwtConstruction::replace_text(text)
        .with_borrowed_temporary_array_buffer(&mut Buffer::<i32>::zeroed(len)?[..])
        .single_threaded()
        .with_aux_indices_in_buffer(AuxIndicesSamplingRate::from(step as i32), &mut rows[..])
        .run()
        .map_err(failed)?;
    // libsais gives the empty suffix row 0, and leaves out the whole text's symbol.
    rows.iter_mut().for_each(|row| *row -= 1);
    let first_row = rows[0] as usize;
    text.copy_within(1..=first_row, 0);
    text[first_row] = before;
    Ok(by_row(bytemuck::cast_slice(&rows), step, len))
}

/// Pairs each of `rows` with its position, and sorts the pairs by row. No comparisons are needed: the rows all differ,
/// so each one's place is its rank in a bit vector.
fn by_row(rows: &[u32], step: u32, len: usize) -> SampledRows {
    // For each 32 rows: a bit for each that is in `rows`, and how many bits are set before them.
    let (mut words, mut total) = (vec![(0u32, 0); len.div_ceil(32)], 0);
    rows.iter().for_each(|&row| words[row as usize / 32].0 |= 1 << (row % 32));
    for (bits, before) in &mut words {
        (*before, total) = (total, total + bits.count_ones());
    }
    let mut kept = vec![(0, 0); rows.len()];
    for (&row, number) in rows.iter().zip(0..) {
        let (bits, before) = words[row as usize / 32];
        let place = before + (bits & ((1 << (row % 32)) - 1)).count_ones();
        kept[place as usize] = (row, number * step);
    }
    kept
}

fn failed(cause: LibsaisError) -> Error {
    Error::io("sorting suffixes", std::io::Error::other(format!("{cause:?}")))
}
