//! Small codes held as bit planes, so that 64 of them are compared and counted at once.

use super::word::{low_bits, plane_of, spread_bits, u64_at};

/// A sequence of codes, stored as `width` planes of `stride` bytes each; plane `p` holds bit `p` of every code. `bytes`
/// must have [`SLACK`](super::word::SLACK) more bytes after the last plane.
#[derive(Clone, Copy)]
pub(crate) struct Planes<'a> {
    pub bytes: &'a [u8],
    pub width: usize,
    pub stride: usize,
}

/// Compares 64 `bits` of plane number `plane` with the same bit of `code`. The result has a 1 wherever they are equal.
#[inline(always)]
fn agreeing(bits: u64, code: usize, plane: usize) -> u64 {
    bits ^ (code as u64 >> plane & 1).wrapping_sub(1)
}

/// Given 64 four-bit codes as four planes, returns a mask with a 1 for each code that equals `code`.
#[inline(always)]
pub(crate) fn holding(planes: [u64; 4], code: usize) -> u64 {
    let of = |plane: usize| agreeing(planes[plane], code, plane);
    of(0) & of(1) & of(2) & of(3)
}

impl Planes<'_> {
    /// Appends planes of `stride` bytes for `codes`, which are padded with zeros to a multiple of
    /// 64.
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

    /// Decodes the first `codes.len()` codes into `codes`, one to a byte. That length must be a multiple of eight.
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

    /// How often `code` occurs before `end`.
    #[inline(always)]
    pub(crate) fn rank(self, code: usize, end: usize) -> usize {
        self.ranks(code, [end])[0]
    }

    /// How often `code` occurs before index `first`, and before index `second`. Requires `first <= second`.
    #[inline(always)]
    pub(crate) fn rank_pair(self, code: usize, first: usize, second: usize) -> (usize, usize) {
        self.ranks(code, [first, second]).into()
    }

    #[inline(always)]
    fn ranks<const N: usize>(self, code: usize, ends: [usize; N]) -> [usize; N] {
        if self.width == 0 {
            return ends;
        }
        #[cfg(target_arch = "x86_64")]
        if super::cpu::x86::is_fast() {
            // SAFETY: `is_fast` found AVX2.
            return unsafe { super::planes_avx2::ranks(self, code, ends) };
        }
        self.ranks_portable(code, ends)
    }

    fn ranks_portable<const N: usize>(self, code: usize, ends: [usize; N]) -> [usize; N] {
        let matches = |word: usize| {
            let bits = |plane: usize| u64_at(self.bytes, plane * self.stride + 8 * word);
            (0..self.width).fold(u64::MAX, |all, plane| all & agreeing(bits(plane), code, plane))
        };
        let (mut count, mut word) = (0, 0);
        ends.map(|index| {
            while word < index / 64 {
                count += matches(word).count_ones();
                word += 1;
            }
            (count + (matches(word) & low_bits(index % 64)).count_ones()) as usize
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::word::SLACK;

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
                assert_eq!(planes.ranks_portable(code, [first, second]), <[_; 2]>::from(expected));
                assert_eq!(planes.rank(code, second), expected.1);
            }
        }
    }
}
