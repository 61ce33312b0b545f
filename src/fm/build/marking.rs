//! Chooses the positions at which the suffix array is kept.
//!
//! With regular marks, the rows of a pattern scatter as they walk to their samples, and each costs
//! pages of its own. If the text chooses the marks, they stay together: the rows of a word are marked
//! at once, and their samples lie side by side like a posting list.

use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::dispatch;
use crate::bits::word::{ones_of, plane_of};
use crate::fm::occ::marks::MarkKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Marking {
    /// A position this far past the last mark is marked.
    pub rate: u32,
    pub words: MarkedWords,
}

/// The words whose starts are marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MarkedWords {
    None,
    /// All that have at least this many bytes.
    From(u8),
    /// Those that tell the lines of a log apart, as `log_marks.rs` chooses them.
    OfALog,
}

impl Marking {
    pub(crate) const fn every(rate: u32) -> Self {
        Marking { rate, words: MarkedWords::None }
    }

    pub(crate) const fn words(shortest: u8, rate: u32) -> Self {
        Marking { rate, words: MarkedWords::From(shortest) }
    }

    pub(super) fn kind(self) -> MarkKind {
        if self.words == MarkedWords::None { MarkKind::Regular } else { MarkKind::Words }
    }

    pub(super) fn sample_unit(self) -> u32 {
        self.kind().sample_unit(self.rate)
    }
}

/// A bit for each byte of a text that can be part of a word: letters, digits, `_`, and all that is
/// not ASCII.
#[derive(Default)]
pub(super) struct WordBytes {
    bits: Vec<u64>,
}

/// The positions that a [`Marking`] marks.
pub(super) struct Marks {
    pub marking: Marking,
    /// A bit for each position, set if it is marked. Empty if the marks are regular.
    pub bits: Buffer<u64>,
    pub count: usize,
    /// How many of the marks are at the start of a word.
    pub at_words: usize,
}

impl WordBytes {
    pub(super) fn of(text: &[u8]) -> Self {
        let (whole, rest) = text.as_chunks();
        let mut last = [0; 64];
        last[..rest.len()].copy_from_slice(rest);
        let mut bits = Vec::with_capacity(whole.len() + 2);
        dispatch(
            #[inline(always)]
            || {
                for bytes in whole.iter().chain([&last, &[0; 64]]) {
                    let mut flags = [0; 64];
                    for (flag, &byte) in flags.iter_mut().zip(bytes) {
                        let is_letter = (byte | 0x20).wrapping_sub(b'a') < 26;
                        let is_digit = byte.wrapping_sub(b'0') < 10;
                        *flag = u8::from(is_letter | is_digit | (byte == b'_') | (byte >= 0x80));
                    }
                    bits.push(plane_of(&flags, 0));
                }
            },
        );
        WordBytes { bits }
    }

    /// A mask of the 64 positions from `64 * at` on, with a 1 where a word of at least `shortest` bytes starts.
    #[inline(always)]
    pub(super) fn starts(&self, at: usize, shortest: u8) -> u64 {
        let (here, carried) =
            (self.bits[at], at.checked_sub(1).map_or(0, |at| self.bits[at] >> 63));
        let ahead = u128::from(here) | u128::from(self.bits[at + 1]) << 64;
        (0..shortest).fold(!(here << 1 | carried), |starts, byte| starts & (ahead >> byte) as u64)
    }

    /// The length of the word that starts at `start`, or 64 if it is longer.
    #[inline(always)]
    pub(super) fn len_at(&self, start: usize) -> usize {
        let ahead = u128::from(self.bits[start / 64]) | u128::from(self.bits[start / 64 + 1]) << 64;
        ((ahead >> (start % 64)) as u64).trailing_ones() as usize
    }
}

impl Marks {
    /// `words` is needed only if `marking` goes by words.
    pub(super) fn new(marking: Marking, words: &WordBytes, len: usize) -> Result<Self> {
        let MarkedWords::From(shortest) = marking.words else {
            let (bits, count) = (Vec::new().into(), len.div_ceil(marking.rate as usize));
            return Ok(Marks { marking, bits, count, at_words: 0 });
        };
        // The bits are read in random order, which is faster on the huge pages of a `Buffer`.
        let mut marked = Buffer::zeroed(len.div_ceil(64))?;
        (0..).zip(&mut marked[..]).for_each(|(at, word)| *word = words.starts(at, shortest));
        Ok(Marks::with_gaps_closed(marking, marked, len))
    }

    /// Adds to the `marked` positions of a text of `len` bytes, wherever a gap would be longer than `marking` allows.
    pub(super) fn with_gaps_closed(marking: Marking, mut marked: Buffer<u64>, len: usize) -> Self {
        let (bits, rate) = (&mut marked[..], marking.rate as usize);
        let at_words = bits.iter().map(|word: &u64| word.count_ones() as usize).sum();
        let (mut due, mut count) = (0, at_words);
        for (at, word) in bits.iter_mut().enumerate() {
            let end = len.min(64 * at + 64);
            let starts = ones_of(*word).map(|bit| 64 * at + bit);
            for start in starts.chain([end]) {
                while due < start {
                    *word |= 1 << (due % 64);
                    (due, count) = (due + rate, count + 1);
                }
                if start < end {
                    due = start + rate;
                }
            }
        }
        Marks { marking, bits: marked, count, at_words }
    }
}
