//! Little-endian loads, and tricks that treat a word as eight bytes.

/// The byte 1 in every lane.
pub(crate) const ONES: u64 = 0x0101_0101_0101_0101;

#[inline(always)]
pub(super) fn array_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    // `copy_from_slice` would be a call wherever link-time optimisation is off.
    *bytes[at..at + N].as_array().expect("the slice is N bytes long")
}

#[inline(always)]
pub(crate) fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes(array_at(bytes, at))
}

#[inline(always)]
pub(crate) fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(array_at(bytes, at))
}

#[inline(always)]
pub(crate) fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(array_at(bytes, at))
}

#[inline(always)]
pub(crate) fn u128_at(bytes: &[u8], at: usize) -> u128 {
    u128::from_le_bytes(array_at(bytes, at))
}

/// A word whose lowest `count` bits are set; `count` is below 64.
#[inline(always)]
pub(crate) fn low_bits(count: usize) -> u64 {
    (1u64 << count) - 1
}

/// Bytes past the end of a slice that [`find_byte`] and the rank kernels may load and ignore.
pub(crate) const SLACK: usize = 32;

/// The first index in `from..to` at which `bytes` holds `byte`. Needs [`SLACK`] after `to`.
#[inline(always)]
pub(crate) fn find_byte(bytes: &[u8], from: usize, to: usize, byte: u8) -> Option<usize> {
    let mut at = from;
    loop {
        let found = equal_lanes(&array_at(bytes, at), byte);
        if found != 0 {
            at += found.trailing_zeros() as usize;
            return (at < to).then_some(at);
        }
        at += SLACK;
        if at >= to {
            return None;
        }
    }
}

/// Bit `i` says whether `lanes[i] == byte`.
#[inline(always)]
fn equal_lanes(lanes: &[u8; SLACK], byte: u8) -> u32 {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_movemask_epi8, _mm_set1_epi8};
        let [low, high] = bytemuck::cast(*lanes);
        // SAFETY: every x86-64 CPU has SSE2.
        unsafe {
            let wanted = _mm_set1_epi8(byte as i8);
            let low = _mm_movemask_epi8(_mm_cmpeq_epi8(low, wanted)) as u32;
            low | (_mm_movemask_epi8(_mm_cmpeq_epi8(high, wanted)) as u32) << 16
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    equal_lanes_portable(lanes, byte)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn equal_lanes_portable(lanes: &[u8; SLACK], byte: u8) -> u32 {
    lanes.iter().enumerate().fold(0, |mask, (i, &lane)| mask | u32::from(lane == byte) << i)
}

/// The sum of the eight bytes of `word`.
#[inline(always)]
pub(crate) fn sum_bytes(word: u64) -> usize {
    const EVEN: u64 = 0x00ff_00ff_00ff_00ff;
    let pairs = (word & EVEN) + (word >> 8 & EVEN);
    (pairs.wrapping_mul(0x0001_0001_0001_0001) >> 48) as usize
}

/// Gathers bit number `bit` of each of the eight bytes of `word`. The first byte gives the result's lowest bit.
#[cfg(any(test, not(target_arch = "x86_64")))]
fn gather_bit(word: u64, bit: usize) -> u8 {
    ((word >> bit & ONES).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}

/// Gathers bit number `bit` of each of `bytes` into one word. The first byte gives the result's lowest bit.
#[inline(always)]
pub(crate) fn plane_of(bytes: &[u8; 64], bit: usize) -> u64 {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m128i, _mm_cvtsi32_si128, _mm_movemask_epi8, _mm_sll_epi16};
        let (quarters, mut plane): ([__m128i; 4], u64) = (bytemuck::cast(*bytes), 0);
        for (number, quarter) in quarters.into_iter().enumerate() {
            // SAFETY: every x86-64 CPU has SSE2.
            let tops = unsafe {
                _mm_movemask_epi8(_mm_sll_epi16(quarter, _mm_cvtsi32_si128(7 - bit as i32)))
            };
            plane |= (tops as u64) << (16 * number);
        }
        plane
    }
    #[cfg(not(target_arch = "x86_64"))]
    plane_of_portable(bytes, bit)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn plane_of_portable(bytes: &[u8; 64], bit: usize) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|word| gather_bit(u64_at(bytes, 8 * word), bit)))
}

/// The indices of the set bits of `word`, ascending.
#[inline(always)]
pub(crate) fn ones_of(mut word: u64) -> impl Iterator<Item = usize> {
    (0..word.count_ones()).map(move |_| {
        let lowest = word.trailing_zeros();
        word &= word - 1;
        lowest as usize
    })
}

/// Spreads the eight `bits` over eight bytes, each 0 or 1. The lowest bit goes to the lowest byte.
#[inline(always)]
pub(crate) fn spread_bits(bits: u8) -> u64 {
    let selected = (u64::from(bits) * ONES) & 0x8040_2010_0804_0201;
    (selected + 0x7f * ONES) >> 7 & ONES
}

/// Like `Iterator::position`, but without a branch for each byte, so that it is vectorised.
#[inline]
pub(crate) fn position(bytes: &[u8], is_wanted: impl Fn(u8) -> bool) -> Option<usize> {
    const BLOCK: usize = 16;
    let has_wanted = |block: &[u8; BLOCK]| block.iter().fold(false, |any, &b| any | is_wanted(b));
    let (blocks, _) = bytes.as_chunks();
    let clear = blocks.iter().take_while(|block| !has_wanted(block)).count();
    if clear == blocks.len() && bytes.last_chunk().is_some_and(|block| !has_wanted(block)) {
        return None;
    }
    let from = clear * BLOCK;
    bytes[from..].iter().position(|&byte| is_wanted(byte)).map(|at| from + at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_tricks_agree_with_loops() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let bytes: Vec<u8> = (0..128).map(|_| rng.u8(..40) * 6).collect();
            let (from, byte) = (rng.usize(..40), rng.u8(..40) * 6);
            let to = rng.usize(from..96);
            assert_eq!(find_byte(&bytes, from, to, byte), (from..to).find(|&i| bytes[i] == byte));
            let lanes = array_at(&bytes, 0);
            assert_eq!(equal_lanes(&lanes, byte), equal_lanes_portable(&lanes, byte));
            let word = u64_at(&bytes, 0);
            assert_eq!(sum_bytes(word), bytes[..8].iter().map(|&b| usize::from(b)).sum::<usize>());
            assert_eq!(spread_bits(gather_bit(word, 3)), word >> 3 & ONES);
            let (line, bit) = (array_at(&bytes, 0), rng.usize(..8));
            assert!(ones_of(plane_of(&line, bit)).eq((0..64).filter(|&i| line[i] >> bit & 1 == 1)));
            assert_eq!(plane_of(&line, bit), plane_of_portable(&line, bit));
        }
    }
}
