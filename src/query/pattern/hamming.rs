//! Matching with substitutions: on text, and in the index.

use crate::Result;
use crate::bits::word::{ONES, u64_at};
use crate::fm::{Index, IndexReader, Rows};

/// A pattern, of which up to `most` bytes may differ.
#[derive(Clone, Copy)]
pub(crate) struct Hamming<'a> {
    pub pattern: &'a [u8],
    pub most: u8,
    pub ignores_case: bool,
}

/// Rows that start with the first `len` bytes of the pattern, of which `mismatches` differ.
#[derive(Clone, Copy)]
pub(super) struct Seed {
    pub rows: Rows,
    pub len: u32,
    pub mismatches: u8,
}

impl Hamming<'_> {
    #[inline]
    fn differs(self, a: u8, b: u8) -> bool {
        a != b && !(self.ignores_case && a.eq_ignore_ascii_case(&b))
    }

    /// The number of mismatches between the pattern and the start of `text`; `None` if too many.
    #[inline]
    pub(crate) fn distance(self, text: &[u8]) -> Option<u8> {
        let text = text.get(..self.pattern.len())?;
        let (mut at, mut mismatches) = (0, 0);
        while !self.ignores_case && at + 8 <= text.len() {
            let unequal = u64_at(text, at) ^ u64_at(self.pattern, at);
            let lanes = (((unequal & (0x7f * ONES)) + 0x7f * ONES) | unequal) >> 7 & ONES;
            mismatches += (lanes.wrapping_mul(ONES) >> 56) as u8;
            if mismatches > self.most {
                return None;
            }
            at += 8;
        }
        for (&a, &b) in text[at..].iter().zip(&self.pattern[at..]) {
            mismatches += u8::from(self.differs(a, b));
            if mismatches > self.most {
                return None;
            }
        }
        Some(mismatches)
    }

    /// Where each of the `most + 1` pieces starts, and the pattern's length. The first piece is
    /// searched with no mismatch and little else to narrow it, so it is long enough to be rare.
    fn cuts(self, rare_len: usize) -> Vec<usize> {
        let (len, pieces) = (self.pattern.len(), usize::from(self.most) + 1);
        let first = len.div_ceil(pieces).max(rare_len).min(len);
        let later = (0..pieces).map(|piece| first + (len - first) * piece / (pieces - 1).max(1));
        std::iter::once(0).chain(later).collect()
    }

    /// Finds seeds among which every match starts exactly once, or gives `false` on running out
    /// of `steps`.
    ///
    /// For each match there is a first piece `j` such that pieces `0..=j` have at most `j`
    /// mismatches. They then have exactly `j`, and pieces `i..=j` have at most `j - i`. So search
    /// `j` goes backwards from the end of piece `j`, allowing one more mismatch with each piece.
    pub(super) fn seeds(
        self,
        index: &mut IndexReader,
        rare_len: usize,
        steps: &mut u64,
        seeds: &mut Vec<Seed>,
    ) -> Result<bool> {
        let cuts = self.cuts(rare_len);
        let (mut stack, mut before) = (Vec::new(), Vec::new());
        for last_piece in 0..=self.most {
            let len = cuts[usize::from(last_piece) + 1];
            stack.push((index.index.all_rows(), len, 0));
            while let Some((rows, left, mismatches)) = stack.pop() {
                if rows.is_empty() || usize::from(last_piece - mismatches) > left {
                    continue;
                }
                if left == 0 {
                    seeds.push(Seed { rows, len: len as u32, mismatches });
                    continue;
                }
                let piece = cuts.partition_point(|&cut| cut < left) - 1;
                let byte = self.pattern[left - 1];
                let mut cost = 2;
                if mismatches < last_piece - piece as u8 {
                    index.preceding(rows, &mut before)?;
                    cost = 2 * before.len() as u64 + 1;
                    let spent = |other| mismatches + u8::from(self.differs(byte, other));
                    stack
                        .extend(before.iter().map(|&(other, rows)| (rows, left - 1, spent(other))));
                } else if self.ignores_case {
                    stack.push((index.prepend(rows, &[byte])?, left - 1, mismatches));
                    if byte.is_ascii_alphabetic() {
                        stack.push((index.prepend(rows, &[byte ^ 0x20])?, left - 1, mismatches));
                    }
                } else {
                    let exact = &self.pattern[cuts[piece]..left];
                    let rows = if left == len {
                        index.find(exact)?
                    } else {
                        index.prepend(rows, exact)?
                    };
                    stack.push((rows, cuts[piece], mismatches));
                }
                let Some(steps_left) = steps.checked_sub(cost) else { return Ok(false) };
                *steps = steps_left;
            }
        }
        Ok(true)
    }
}

/// The length from which a string is likely to occur only a few times in `index`.
pub(super) fn rare_len(index: &Index) -> usize {
    let len = f64::from(index.len());
    let stored_bits = 8.0 * index.stored_bytes() as f64 / len;
    (len.log2() / index.entropy().min(stored_bits).max(1.5)) as usize
}
