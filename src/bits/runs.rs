//! Small codes, run-length encoded with one byte for each run. A rank sums eight runs at a time in a 64-bit word.

use super::word::{ONES, sum_bytes, u64_at};

/// A sequence of runs. Each byte has a code in its top bits, and the run's length minus one in its low `length_bits`
/// bits (1 to 7). `bytes` must have [`SLACK`](super::word::SLACK) more bytes after the last run.
#[derive(Clone, Copy)]
pub(crate) struct Runs<'a> {
    pub bytes: &'a [u8],
    pub length_bits: usize,
}

impl Runs<'_> {
    /// Appends the bytes for `length` copies of `code`.
    #[inline]
    pub(crate) fn pack(code: usize, mut length: usize, length_bits: usize, out: &mut Vec<u8>) {
        while length > 0 {
            let taken = length.min(1 << length_bits);
            out.push((code << length_bits | (taken - 1)) as u8);
            length -= taken;
        }
    }

    /// The code and length of run `at`.
    #[inline(always)]
    pub(crate) fn run(self, at: usize) -> (usize, usize) {
        let byte = usize::from(self.bytes[at]);
        (byte >> self.length_bits, (byte & ((1 << self.length_bits) - 1)) + 1)
    }

    #[inline(always)]
    fn length_mask(self) -> u64 {
        ((1 << self.length_bits) - 1) * ONES
    }

    #[inline(always)]
    pub(crate) fn code_at(self, index: usize) -> usize {
        #[cfg(target_arch = "x86_64")]
        if super::cpu::x86::is_fast() {
            // SAFETY: `is_fast` found AVX2.
            return unsafe { super::runs_avx2::code_at(self, index) };
        }
        self.code_at_portable(index)
    }

    fn code_at_portable(self, mut index: usize) -> usize {
        let mut at = 0;
        loop {
            let covered = sum_bytes(u64_at(self.bytes, at) & self.length_mask()) + 8;
            if covered > index {
                break;
            }
            index -= covered;
            at += 8;
        }
        loop {
            let (code, length) = self.run(at);
            if length > index {
                return code;
            }
            index -= length;
            at += 1;
        }
    }

    /// How often `code` occurs before index `first`, and before index `second`. Requires `first <= second`.
    #[inline(always)]
    pub(crate) fn rank_pair(self, code: usize, first: usize, second: usize) -> (usize, usize) {
        #[cfg(target_arch = "x86_64")]
        if super::cpu::x86::is_fast() {
            // SAFETY: `is_fast` found AVX2.
            return unsafe { super::runs_avx2::rank_pair(self, code, first, second) };
        }
        self.rank_pair_portable(code, first, second)
    }

    fn rank_pair_portable(self, code: usize, first: usize, second: usize) -> (usize, usize) {
        let mut passed = Passed::default();
        let before_first = self.rank(code, first, &mut passed);
        if first == second {
            return (before_first, before_first);
        }
        (before_first, self.rank(code, second, &mut passed))
    }

    #[inline(always)]
    fn rank(self, code: usize, index: usize, passed: &mut Passed) -> usize {
        let wanted = (code << self.length_bits) as u64 * ONES;
        loop {
            let word = u64_at(self.bytes, passed.runs);
            let lengths = (word & self.length_mask()) + ONES;
            // Every lane's lowest bit is clear, so the shift crosses no lane.
            let differences = ((word ^ wanted) & !self.length_mask()) >> 1;
            let equal = (!(differences + 0x7f * ONES) >> 7 & ONES) * 0xff;
            let covered = sum_bytes(lengths);
            if passed.codes + covered > index {
                let (mut left, mut count) = (index - passed.codes, passed.matches);
                for lane in 0..8 {
                    let taken = left.min((lengths >> (8 * lane) & 0xff) as usize);
                    count += taken & (equal >> (8 * lane)) as usize;
                    left -= taken;
                }
                return count;
            }
            passed.runs += 8;
            passed.codes += covered;
            passed.matches += sum_bytes(lengths & equal);
        }
    }
}

/// Totals over the whole words of runs that a rank has passed, so that a second rank can resume from there.
#[derive(Default)]
struct Passed {
    runs: usize,
    codes: usize,
    matches: usize,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_counting_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(3);
        for length_bits in 1..=7 {
            for _ in 0..300 {
                let (mut codes, mut bytes) = (Vec::new(), Vec::new());
                for _ in 0..rng.usize(1..100) {
                    let code = rng.usize(..256 >> length_bits);
                    let length = if rng.bool() { rng.usize(1..4) } else { rng.usize(1..300) };
                    codes.extend(std::iter::repeat_n(code, length));
                    Runs::pack(code, length, length_bits, &mut bytes);
                }
                bytes.extend((0..crate::bits::word::SLACK).map(|_| rng.u8(..)));
                let runs = Runs { bytes: &bytes, length_bits };
                let first = rng.usize(..codes.len());
                let second = if rng.bool() { codes.len() } else { rng.usize(first..codes.len()) };
                assert_eq!(runs.code_at(first), codes[first]);
                let naive = |end| codes[..end].iter().filter(|&&c| c == codes[first]).count();
                let expected = (naive(first), naive(second));
                assert_eq!(runs.rank_pair(codes[first], first, second), expected);
                assert_eq!(runs.rank_pair_portable(codes[first], first, second), expected);
                assert_eq!(runs.code_at_portable(first), codes[first]);
            }
        }
    }
}
