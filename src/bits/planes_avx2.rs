//! The AVX2 version of the rank kernel in `planes.rs`. It counts 256 codes at a time.

use std::arch::x86_64::*;

use super::planes::Planes;
use super::runs_avx2::{sum_quarters, total};

const CHUNK_BYTES: usize = 32;
const CHUNK_CODES: usize = 8 * CHUNK_BYTES;
const ANY_WIDTH: usize = 0;

/// Counts the set bits in each 64-bit quarter of the vector.
#[inline]
#[target_feature(enable = "avx2")]
fn count_ones(bits: __m256i) -> __m256i {
    let of_nibble = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
    let count = |nibbles| {
        let nibbles = _mm256_and_si256(nibbles, _mm256_set1_epi8(15));
        _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(of_nibble), nibbles)
    };
    sum_quarters(_mm256_add_epi8(count(bits), count(_mm256_srli_epi16::<4>(bits))))
}

/// How often `code` occurs before each of `ends`, which must ascend. `planes.width` must be at least 1.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn ranks<const N: usize>(planes: Planes, code: usize, ends: [usize; N]) -> [usize; N] {
    match planes.width {
        1 => ranks_of_width::<1, N>(planes, code, ends),
        2 => ranks_of_width::<2, N>(planes, code, ends),
        3 => ranks_of_width::<3, N>(planes, code, ends),
        4 => ranks_of_width::<4, N>(planes, code, ends),
        _ => ranks_of_width::<ANY_WIDTH, N>(planes, code, ends),
    }
}

/// The body of `ranks`. The width is a constant, unless it is `ANY_WIDTH`, so that the loop over planes unrolls.
#[inline]
#[target_feature(enable = "avx2")]
fn ranks_of_width<const WIDTH: usize, const N: usize>(
    planes: Planes,
    code: usize,
    ends: [usize; N],
) -> [usize; N] {
    let width = if WIDTH == ANY_WIDTH { planes.width } else { WIDTH };
    let chunks = ends[N - 1] / CHUNK_CODES + 1;
    assert!(width > 0 && (width - 1) * planes.stride + chunks * CHUNK_BYTES <= planes.bytes.len());
    let (ones, mut starts) = (_mm256_set1_epi8(-1), _mm256_setr_epi64x(0, 64, 128, 192));
    let mut ranks = [_mm256_setzero_si256(); N];
    for chunk in 0..chunks {
        let mut equal = ones;
        for plane in 0..width {
            let at = plane * planes.stride + chunk * CHUNK_BYTES;
            // SAFETY: the assertion above covers the last chunk of the last plane.
            let bits = unsafe { _mm256_loadu_si256(planes.bytes.as_ptr().add(at).cast()) };
            let flip = _mm256_set1_epi64x((code as i64 >> plane & 1) - 1);
            equal = _mm256_and_si256(equal, _mm256_xor_si256(bits, flip));
        }
        for which in 0..N {
            // A shift by 64 or more gives 0, so a quarter that lies wholly before the end is counted in full.
            let counted = _mm256_subs_epu16(_mm256_set1_epi64x(ends[which] as i64), starts);
            let before_end = _mm256_andnot_si256(_mm256_sllv_epi64(ones, counted), equal);
            ranks[which] = _mm256_add_epi64(ranks[which], count_ones(before_end));
        }
        starts = _mm256_add_epi64(starts, _mm256_set1_epi64x(CHUNK_CODES as i64));
    }
    let mut totals = [0; N];
    for which in 0..N {
        totals[which] = total(ranks[which]);
    }
    totals
}
