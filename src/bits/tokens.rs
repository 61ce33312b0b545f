//! Expands codes of a fixed width into the strings that they stand for.

use super::cpu::dispatch;
use super::word::{low_bits, u64_at};

/// The longest token. Every copy moves this many bytes, whatever the token's length, because that is one vector.
pub(crate) const LONGEST_TOKEN: usize = 32;

pub(crate) struct TokenTable {
    /// The number of bits in a code. It is even and from 8 to 16, so four codes fill whole bytes and fit in a `u64`.
    width: usize,
    /// For every possible code, `start << 8 | length` of its token in `bytes`.
    entries: Box<[u32]>,
    /// The tokens end to end, padded so that `LONGEST_TOKEN` bytes can be read from the start of any of them.
    bytes: Vec<u8>,
}

impl TokenTable {
    /// `bytes` must hold `counts[0]` tokens of one byte, then `counts[1]` of two, and so on. Returns `None` if its
    /// length disagrees with `counts`, if `width` is not supported, or if there are more tokens than codes.
    pub(crate) fn new(
        width: usize,
        counts: [u16; LONGEST_TOKEN],
        mut bytes: Vec<u8>,
    ) -> Option<Self> {
        if !matches!(width, 8 | 10 | 12 | 14 | 16) {
            return None;
        }
        let (mut entries, mut start) = (Vec::with_capacity(1 << width), 0);
        for (len, count) in (1..).zip(counts.map(u32::from)) {
            entries.extend((0..count).map(|number| (start + number * len) << 8 | len));
            start += count * len;
        }
        if entries.len() > 1 << width || start as usize != bytes.len() {
            return None;
        }
        entries.resize(1 << width, 0);
        bytes.extend([0; LONGEST_TOKEN]);
        Some(TokenTable { width, entries: entries.into(), bytes })
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// The token of every code, in order. An unused code has an empty token.
    pub(crate) fn tokens(&self) -> impl Iterator<Item = &[u8]> {
        self.entries
            .iter()
            .map(|&entry| &self.bytes[entry as usize >> 8..][..entry as usize & 0xff])
    }

    /// Appends the token of each whole code in `codes` to `out`.
    #[inline]
    pub(crate) fn expand(&self, codes: &[u8], out: &mut Vec<u8>) {
        out.reserve(codes.len() * 8 / self.width * LONGEST_TOKEN);
        let room = out.spare_capacity_mut().as_mut_ptr().cast::<u8>();
        // SAFETY: there is room for the longest token at every code.
        let written = dispatch(
            #[inline(always)]
            || unsafe { self.copy_tokens(codes, room) },
        );
        // SAFETY: the copies have filled that many bytes, without a gap.
        unsafe { out.set_len(out.len() + written) };
    }

    /// # Safety
    ///
    /// `room` has `LONGEST_TOKEN` bytes for each whole code in `codes`.
    #[inline(always)]
    unsafe fn copy_tokens(&self, mut codes: &[u8], room: *mut u8) -> usize {
        // Local copies of the fields, so that the compiler need not reload them after each write through `room`.
        let (width, entries, bytes) = (self.width, self.entries.as_ptr(), self.bytes.as_ptr());
        let entry = move |word: u64, place: usize| {
            // SAFETY: `entries` has every code of `width` bits.
            unsafe { *entries.add((word >> (place * width) & low_bits(width)) as usize) as usize }
        };
        let copy = move |at: usize, entry: usize| {
            // SAFETY: `new` has checked that each entry starts within `bytes`, and has padded `bytes` for a full copy.
            // No token is longer than `LONGEST_TOKEN`, so the write stays within `room`.
            unsafe { room.add(at).copy_from_nonoverlapping(bytes.add(entry >> 8), LONGEST_TOKEN) };
            at + (entry & 0xff)
        };
        let mut at = 0;
        // Eight lookups go before their copies, so that their cache misses overlap.
        while let Some(group) = codes.first_chunk::<16>() {
            let words = [u64_at(group, 0), u64_at(group, (width / 2).min(8))];
            let looked_up: [usize; 8] = std::array::from_fn(|n| entry(words[n / 4], n % 4));
            at = looked_up.into_iter().fold(at, copy);
            codes = &codes[width..];
        }
        let mut rest = [0; 16];
        rest[..codes.len()].copy_from_slice(codes);
        let rest = u128::from_le_bytes(rest);
        (0..codes.len() * 8 / width)
            .fold(at, |at, n| copy(at, entry((rest >> (n * width)) as u64, 0)))
    }
}
