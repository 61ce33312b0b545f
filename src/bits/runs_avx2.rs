//! The AVX2 versions of the kernels in `runs.rs`. They handle 32 runs at a time.

use std::arch::x86_64::*;

use super::runs::Runs;
use super::word::array_at;

const CHUNK: usize = 32;

/// Some consecutive runs, one in each byte lane.
#[derive(Clone, Copy)]
struct Chunk {
    bytes: __m256i,
    lengths: __m256i,
    /// The sum of the lengths in each quarter.
    quarters: __m256i,
}

impl Chunk {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn load(runs: Runs, at: usize) -> Chunk {
        let bytes = bytemuck::cast(array_at::<CHUNK>(runs.bytes, at));
        let mask = _mm256_set1_epi8(((1u32 << runs.length_bits) - 1) as i8);
        let lengths = _mm256_add_epi8(_mm256_and_si256(bytes, mask), _mm256_set1_epi8(1));
        Chunk { bytes, lengths, quarters: sum_quarters(lengths) }
    }

    /// The lengths of the runs of `code`, and 0 for the others.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn lengths_of(self, runs: Runs, code: usize) -> __m256i {
        let mask = _mm256_set1_epi8(((1u32 << runs.length_bits) - 1) as i8);
        let wanted = _mm256_set1_epi8((code << runs.length_bits) as i8);
        _mm256_and_si256(
            self.lengths,
            _mm256_cmpeq_epi8(_mm256_andnot_si256(mask, self.bytes), wanted),
        )
    }

    /// The offset in the chunk at which each run starts, in 16-bit lanes. The first vector has the runs of quarters 0
    /// and 2, and the second those of quarters 1 and 3.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn starts(self) -> [__m256i; 2] {
        let pairs = _mm256_add_epi64(self.quarters, _mm256_slli_si256::<8>(self.quarters));
        let first_half = _mm256_blend_epi32::<0x0f>(
            _mm256_permute4x64_epi64::<0x55>(pairs),
            _mm256_setzero_si256(),
        );
        let before = _mm256_add_epi64(first_half, _mm256_slli_si256::<8>(self.quarters));
        let zero = _mm256_setzero_si256();
        [
            starts_in_quarters(
                _mm256_unpacklo_epi8(self.lengths, zero),
                _mm256_shuffle_epi8(before, _mm256_set1_epi16(0x0100)),
            ),
            starts_in_quarters(
                _mm256_unpackhi_epi8(self.lengths, zero),
                _mm256_shuffle_epi8(before, _mm256_set1_epi16(0x0908)),
            ),
        ]
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn starts_in_quarters(lengths: __m256i, before: __m256i) -> __m256i {
    let mut sums = _mm256_slli_si256::<2>(lengths);
    sums = _mm256_add_epi16(sums, _mm256_slli_si256::<2>(sums));
    sums = _mm256_add_epi16(sums, _mm256_slli_si256::<4>(sums));
    _mm256_add_epi16(_mm256_add_epi16(sums, before), _mm256_slli_si256::<8>(sums))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn sum_quarters(bytes: __m256i) -> __m256i {
    _mm256_sad_epu8(bytes, _mm256_setzero_si256())
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn total(quarters: __m256i) -> usize {
    let halves =
        _mm_add_epi64(_mm256_castsi256_si128(quarters), _mm256_extracti128_si256::<1>(quarters));
    _mm_cvtsi128_si64(_mm_add_epi64(halves, _mm_srli_si128::<8>(halves))) as usize
}

/// For each run, `index` minus the run's start, clamped to `0..=255`.
#[inline]
#[target_feature(enable = "avx2")]
fn reach([even, odd]: [__m256i; 2], index: usize) -> __m256i {
    let index = _mm256_set1_epi16(index as i16);
    _mm256_packus_epi16(_mm256_subs_epu16(index, even), _mm256_subs_epu16(index, odd))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn code_at(runs: Runs, mut index: usize) -> usize {
    let mut at = 0;
    loop {
        let chunk = Chunk::load(runs, at);
        let covered = total(chunk.quarters);
        if covered > index {
            let is_later =
                _mm256_cmpeq_epi8(reach(chunk.starts(), index + 1), _mm256_setzero_si256());
            return runs.run(at + _mm256_movemask_epi8(is_later).trailing_zeros() as usize - 1).0;
        }
        (index, at) = (index - covered, at + CHUNK);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn rank_pair(runs: Runs, code: usize, first: usize, second: usize) -> (usize, usize) {
    let (mut at, mut passed, mut matches) = (0, 0, _mm256_setzero_si256());
    let (mut index, mut before_first) = (first, None);
    loop {
        let chunk = Chunk::load(runs, at);
        let (end, own) = (passed + total(chunk.quarters), chunk.lengths_of(runs, code));
        if end > index {
            let starts = chunk.starts();
            let rank = |index: usize| {
                let taken = _mm256_min_epu8(own, reach(starts, index - passed));
                total(_mm256_add_epi64(matches, sum_quarters(taken)))
            };
            let rank_of_first = if let Some(known) = before_first { known } else { rank(first) };
            if end > second {
                return (rank_of_first, rank(second));
            }
            (index, before_first) = (second, Some(rank_of_first));
        }
        (at, passed, matches) = (at + CHUNK, end, _mm256_add_epi64(matches, sum_quarters(own)));
    }
}
