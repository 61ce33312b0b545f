//! Builds the BWT of one long sequence on two threads: each half by itself, then merged.
//!
//! The text is cut before a *seam*, a string that occurs only there. The first half is sorted with
//! the seam at its end, which settles every comparison as the whole text would. Backward search
//! of the second half in the first half's BWT then tells how the two interleave.

use memchr::memmem::Finder;

use super::gap_array::{GapArray, NO_SYMBOL};
use super::suffix_array::{self, SampledRows};
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::word::{ones_of, plane_of};
use crate::threads::spare_threads::SpareThreads;

const SEAM_LEN: usize = 32;
const SEAMS_TRIED: usize = 15;

/// Flags that are stored in the high bits of a row's symbol while the halves are merged.
const IN_SEAM: u8 = 0x20;
const KEPT_IN_FIRST: u8 = 0x40;
const KEPT_IN_SECOND: u8 = 0x80;

struct Half {
    bwt: Buffer,
    kept: SampledRows,
}

/// Does what [`suffix_array::transform`] does, for a text that ends in 0 and whose symbols are
/// below [`NO_SYMBOL`]; or nothing, if there is no seam near the middle.
pub(super) fn transform(
    text: &mut [u8],
    step: u32,
    spare_threads: &SpareThreads,
) -> Result<Option<SampledRows>> {
    let Some(cut) = find_seam(text, step as usize) else { return Ok(None) };
    let pieces = [(&text[..cut + SEAM_LEN], NO_SYMBOL), (&text[cut..], text[cut - 1])];
    let sort = |half: usize| {
        let (piece, before) = pieces[half];
        let mut bwt = Buffer::zeroed(piece.len())?;
        bwt.copy_from_slice(piece);
        Ok(Half { kept: suffix_array::transform(&mut bwt, step, before)?, bwt })
    };
    let mut sorted = Vec::new();
    spare_threads.in_order(2, sort, |half| sorted.push(half))?;
    let (mut second, mut first) = (sorted.remove(1), sorted.remove(0));
    let mut gaps =
        GapArray::count(&first.bwt, &text[cut..cut + SEAM_LEN], &text[cut - 1..], spare_threads)?;

    first.kept.retain(|&(_, position)| (position as usize) < cut);
    for &(row, position) in &first.kept {
        let symbol = &mut first.bwt[row as usize];
        *symbol = if position == 0 { KEPT_IN_FIRST } else { *symbol | KEPT_IN_FIRST };
    }
    // Flag the suffixes that start in the seam, to be dropped: the second half has them too, at their full length.
    gaps.seam_rows.iter().for_each(|&row| first.bwt[row as usize] |= IN_SEAM);
    for (row, position) in &mut second.kept {
        second.bwt[*row as usize] |= KEPT_IN_SECOND;
        *position += cut as u32;
    }
    interleave(&first.bwt, gaps.of_rows(), &second.bwt, text);
    drop((gaps, first.bwt, second.bwt));
    Ok(Some(take_kept(text, [&first.kept, &second.kept])))
}

/// Looks near the middle of `text` for a seam that starts at a multiple of `step`, and returns its position.
fn find_seam(text: &[u8], step: usize) -> Option<usize> {
    let (middle, stride) = (text.len() / 2, text.len() / (4 * SEAMS_TRIED));
    let outwards = (1..=SEAMS_TRIED).map(|tried| match tried % 2 {
        0 => middle - tried / 2 * stride,
        _ => middle + tried / 2 * stride,
    });
    let cuts = outwards.map(|cut| (cut + 1).next_multiple_of(step));
    cuts.filter(|cut| cut + SEAM_LEN < text.len()).find(|&cut| {
        let seam = Finder::new(&text[cut..cut + SEAM_LEN]);
        seam.find(text) == Some(cut) && seam.find(&text[cut + 1..]).is_none()
    })
}

/// Fills `merged` with the rows of both halves in order, without those of the seam.
fn interleave(
    first: &[u8],
    gaps: impl Iterator<Item = usize>,
    mut second: &[u8],
    mut merged: &mut [u8],
) {
    for (&symbol, gap) in first.iter().zip(gaps) {
        // Copying a fixed 16 bytes, even if fewer are needed, avoids a mispredicted branch.
        match (second.first_chunk::<16>(), merged.first_chunk_mut::<16>()) {
            (Some(from), Some(to)) if gap <= 16 => *to = *from,
            _ => merged[..gap].copy_from_slice(&second[..gap]),
        }
        (second, merged) = (&second[gap..], &mut merged[gap..]);
        if symbol & IN_SEAM == 0 {
            merged[0] = symbol;
            merged = &mut merged[1..];
        }
    }
    merged.copy_from_slice(second);
}

/// Clears the `KEPT_IN_*` flags in the merged `symbols`, and returns each flagged row with its text position. Merging
/// keeps the order of each half's rows, so the positions are taken from `halves` in order.
fn take_kept(symbols: &mut [u8], halves: [&SampledRows; 2]) -> SampledRows {
    let (mut kept, mut taken) = (Vec::with_capacity(halves[0].len() + halves[1].len()), [0; 2]);
    for (number, chunk) in symbols.chunks_mut(64).enumerate() {
        let mut padded = [0; 64];
        padded[..chunk.len()].copy_from_slice(chunk);
        let [in_first, in_second] =
            [KEPT_IN_FIRST, KEPT_IN_SECOND].map(|flag| plane_of(&padded, flag.ilog2() as usize));
        for at in ones_of(in_first | in_second) {
            let half = (in_second >> at & 1) as usize;
            kept.push(((64 * number + at) as u32, halves[half][taken[half]].1));
            taken[half] += 1;
            chunk[at] &= !(KEPT_IN_FIRST | KEPT_IN_SECOND);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// Random stretches, runs, and copies of what came before.
    fn repetitive_text(rng: &mut Rng, len: usize) -> Vec<u8> {
        let (symbols, mut text) = (rng.u8(2..=NO_SYMBOL), vec![1]);
        while text.len() < len {
            let (sorted, from) = (rng.usize(..len / 3), rng.usize(..text.len()));
            match rng.u8(..4) {
                0 => text.extend(std::iter::repeat_n(rng.u8(..symbols), sorted)),
                1 => text.extend_from_within(from..text.len().min(from + sorted)),
                _ => text.extend((0..sorted).map(|_| rng.u8(..symbols))),
            }
        }
        text[len - 1] = 0;
        text.truncate(len);
        text
    }

    #[test]
    fn the_merged_halves_agree_with_the_suffix_array() {
        let mut split = 0;
        for seed in 0..300 {
            let rng = &mut Rng::with_seed(seed);
            let len = match seed % 30 {
                // The first half's rows may fill a whole group.
                0 => 2 * ((1 << 16) - SEAM_LEN - 1),
                1..3 => rng.usize(100_000..300_000),
                _ => rng.usize(9..3000),
            };
            let (text, step) = (repetitive_text(rng, len), 2 << rng.u8(..6));
            let (mut bwt, spare_threads) = (text.clone(), SpareThreads::new(rng.usize(1..4)));
            let Some(merged) = transform(&mut bwt, step, &spare_threads).unwrap() else { continue };
            let mut starts = vec![0; text.len()];
            suffix_array::sort(&text, &mut starts).unwrap();
            let symbols = starts.iter().map(|&start| text[(start as usize + len - 1) % len]);
            assert!(symbols.eq(bwt), "seed {seed}");
            let kept = (0..).zip(starts.iter().copied()).filter(|(_, start)| start % step == 0);
            assert!(kept.eq(merged), "seed {seed}");
            split += 1;
        }
        assert!(split > 200, "only {split} texts had a seam");
    }

    #[test]
    fn a_periodic_text_has_no_seam() {
        let mut text = [1, 2, 3].repeat(1000);
        text.push(0);
        assert!(transform(&mut text, 2, &SpareThreads::new(1)).unwrap().is_none());
    }
}
