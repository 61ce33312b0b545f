//! Small codes held as bit planes, so that 64 of them are compared and counted at once.

use super::word::{SLACK, low_bits, plane_of, spread_bits, u64_at};

/// `width` planes of `stride` bytes each; plane `p` holds bit `p` of every code.
/// `bytes` goes on for [`SLACK`] after the last plane.
#[derive(Clone, Copy)]
pub(crate) struct Planes<'a> {
    pub bytes: &'a [u8],
    pub width: usize,
    pub stride: usize,
}

/// Which of 64 codes of four bits are `code`.
#[inline(always)]
pub(crate) fn holding(planes: [u64; 4], code: usize) -> u64 {
    let agreeing = |plane: usize| planes[plane] ^ (code as u64 >> plane & 1).wrapping_sub(1);
    agreeing(0) & agreeing(1) & agreeing(2) & agreeing(3)
}

impl Planes<'_> {
    /// Appends planes of `stride` bytes for `codes`, which are padded with zeros to a multiple of 64.
    #[inline(always)]
    pub(crate) fn pack(codes: &[u8], width: usize, stride: usize, out: &mut Vec<u8>) {
        for plane in 0..width {
            let end = out.len() + stride;
            for word in codes.as_chunks().0 {
                out.extend_from_slice(&plane_of(word, plane).to_le_bytes());
            }
            out.truncate(end);
        }
    }

    /// Fills `codes`, whose length is a multiple of eight.
    #[inline(always)]
    pub(crate) fn unpack(self, codes: &mut [u8]) {
        for (at, word) in codes.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let plane = |plane| spread_bits(self.bytes[plane * self.stride + at]) << plane;
            *word = (0..self.width).fold(0, |all, p| all | plane(p)).to_le_bytes();
        }
    }

    #[inline(always)]
    pub(crate) fn code_at(self, index: usize) -> usize {
        let mut code = 0;
        for plane in 0..self.width {
            let byte = self.bytes[plane * self.stride + index / 8];
            code |= usize::from(byte >> (index % 8) & 1) << plane;
        }
        code
    }

    /// How often `code` occurs before `first`, and before `second`, which is not smaller.
    #[inline(always)]
    pub(crate) fn rank_pair(self, code: usize, first: usize, second: usize) -> (usize, usize) {
        match self.width {
            0 => (first, second),
            1 => self.rank_pair_of_width(1, code, first, second),
            2 => self.rank_pair_of_width(2, code, first, second),
            3 => self.rank_pair_of_width(3, code, first, second),
            width => self.rank_pair_of_width(width, code, first, second),
        }
    }

    /// Inlined with a constant `width`, the loop over planes unrolls.
    #[inline(always)]
    fn rank_pair_of_width(
        self,
        width: usize,
        code: usize,
        first: usize,
        second: usize,
    ) -> (usize, usize) {
        assert!(
            first <= second && (width - 1) * self.stride + second / 8 + SLACK <= self.bytes.len()
        );
        let (mut count, mut word, mut ranks) = (0, 0, [0; 2]);
        for (rank, index) in ranks.iter_mut().zip([first, second]) {
            while word < index / 64 {
                // SAFETY: `word <= second / 64`, which the assertion above allows for.
                count += unsafe { self.matches(width, code, word) }.count_ones();
                word += 1;
            }
            // SAFETY: as above.
            let last = unsafe { self.matches(width, code, word) } & low_bits(index % 64);
            *rank = (count + last.count_ones()) as usize;
        }
        ranks.into()
    }

    /// Which of the 64 codes of `word` are `code`.
    ///
    /// # Safety
    ///
    /// `bytes` must reach to the end of that word in each of `width` planes.
    #[inline(always)]
    unsafe fn matches(self, width: usize, code: usize, word: usize) -> u64 {
        let mut equal = u64::MAX;
        for plane in 0..width {
            let at = plane * self.stride + word * 8;
            // SAFETY: the caller's promise.
            let bits = u64_at(unsafe { self.bytes.get_unchecked(at..at + 8) }, 0);
            equal &= bits ^ (code as u64 >> plane & 1).wrapping_sub(1);
        }
        equal
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::cpu::dispatch;

    #[test]
    fn agrees_with_counting_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(2);
        for width in 0..=8 {
            for _ in 0..200 {
                let stride = rng.usize(1..200);
                let codes: Vec<u8> = (0..stride * 8).map(|_| rng.u16(..1 << width) as u8).collect();
                let mut bytes = Vec::new();
                let mut padded = codes.clone();
                padded.resize(codes.len().next_multiple_of(64), 0);
                Planes::pack(&padded, width, stride, &mut bytes);
                bytes.extend((0..SLACK).map(|_| rng.u8(..)));
                let planes = Planes { bytes: &bytes, width, stride };
                let mut unpacked = vec![9; codes.len()];
                planes.unpack(&mut unpacked);
                assert_eq!(unpacked, codes);

                let first = rng.usize(..codes.len());
                let second = rng.usize(first..=codes.len());
                let code = planes.code_at(first);
                assert_eq!(code, usize::from(codes[first]));
                let naive = |end| codes[..end].iter().filter(|&&c| c == codes[first]).count();
                let expected = (naive(first), naive(second));
                assert_eq!(planes.rank_pair(code, first, second), expected);
                assert_eq!(dispatch(|| planes.rank_pair(code, first, second)), expected);
            }
        }
    }
}
