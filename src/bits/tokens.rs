//! Expands codes of a fixed width into the strings that they stand for.

use super::cpu::dispatch;
use super::word::{low_bits, u64_at};

/// The longest token. Every copy moves this many bytes, whatever the token's length, because that is one vector.
pub(crate) const LONGEST_TOKEN: usize = 32;

/// Codes are taken this many at a time, which is as many bytes as a code has bits.
pub(crate) const GROUP_CODES: usize = 8;

/// A place between two groups of codes in a block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Boundary {
    /// The bytes of the codes before it.
    pub offset: usize,
    /// The bytes of text that those stand for.
    pub position: usize,
}

/// Calls `$work`, a function with the width of a code as a constant, so that its shifts and masks are constants too.
macro_rules! with_width {
    ($width:expr, $this:ident.$work:ident($($argument:expr),*)) => {
        match $width {
            8 => $this.$work::<8>($($argument),*),
            10 => $this.$work::<10>($($argument),*),
            12 => $this.$work::<12>($($argument),*),
            14 => $this.$work::<14>($($argument),*),
            _ => $this.$work::<16>($($argument),*),
        }
    };
}
pub(crate) use with_width;

/// The codes in `group`.
#[inline(always)]
pub(crate) fn codes_of<const WIDTH: usize>(group: &[u8; WIDTH]) -> [usize; GROUP_CODES] {
    // The second word is the group's last eight bytes, so that no load goes past it.
    let (low, high) = (u64_at(group, 0), u64_at(group, WIDTH - 8));
    let (mask, unused) = (low_bits(WIDTH), 64 - 4 * WIDTH);
    let of = |word: u64, shift: usize| (word >> shift & mask) as usize;
    [
        of(low, 0),
        of(low, WIDTH),
        of(low, 2 * WIDTH),
        of(low, 3 * WIDTH),
        of(high, unused),
        of(high, unused + WIDTH),
        of(high, unused + 2 * WIDTH),
        of(high, unused + 3 * WIDTH),
    ]
}

/// The whole codes in `rest`, which is shorter than a group.
#[inline(always)]
pub(crate) fn last_codes<const WIDTH: usize>(rest: &[u8]) -> impl Iterator<Item = usize> {
    let mut group = [0; WIDTH];
    group[..rest.len()].copy_from_slice(rest);
    codes_of(&group).into_iter().take(rest.len() * 8 / WIDTH)
}

pub(crate) struct TokenTable {
    /// The number of bits in a code. It is even and from 8 to 16, so four codes fill whole bytes and fit in a `u64`.
    width: usize,
    /// The length of every possible code's token. An unused code has an empty one.
    lengths: Box<[u8]>,
    /// For each length, what to add to `code * length`, with wrapping, to get the start of a token in `bytes`.
    offsets: [usize; 2 * LONGEST_TOKEN],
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
        let (mut lengths, mut offsets, mut start) =
            (Vec::with_capacity(1 << width), [0; 2 * LONGEST_TOKEN], 0usize);
        for (len, count) in (1..).zip(counts.map(usize::from)) {
            offsets[len] = start.wrapping_sub(lengths.len() * len);
            lengths.resize(lengths.len() + count, len as u8);
            start += count * len;
        }
        if lengths.len() > 1 << width || start != bytes.len() {
            return None;
        }
        lengths.resize(1 << width, 0);
        bytes.extend([0; LONGEST_TOKEN]);
        Some(TokenTable { width, lengths: lengths.into(), offsets, bytes })
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// The token of every code, in order. An unused code has an empty token.
    pub(crate) fn tokens(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.bytes[..];
        self.lengths.iter().map(move |&len| rest.split_off(..len.into()).unwrap_or_default())
    }

    /// The last boundary of `block`, from `from` on, that is past neither the offset nor the position of `limit`.
    #[inline(always)]
    pub(crate) fn skip(&self, block: &[u8], from: Boundary, limit: Boundary) -> Boundary {
        let block = &block[..limit.offset.min(block.len())];
        with_width!(self.width, self.skip_groups(block, from, limit.position))
    }

    #[inline(always)]
    fn skip_groups<const WIDTH: usize>(
        &self,
        block: &[u8],
        mut at: Boundary,
        last_position: usize,
    ) -> Boundary {
        let lengths = &self.lengths[..1 << WIDTH];
        for group in block[at.offset..].as_chunks::<WIDTH>().0 {
            let mut next = Boundary { offset: at.offset + WIDTH, ..at };
            for code in codes_of(group) {
                next.position += usize::from(lengths[code]);
            }
            if next.position > last_position {
                break;
            }
            at = next;
        }
        at
    }

    /// Appends the token of each whole code in `codes` to `out`. It may stop once it has appended `wanted` bytes.
    #[inline]
    pub(crate) fn expand(&self, codes: &[u8], wanted: usize, out: &mut Vec<u8>) {
        let most_codes = codes.len() * 8 / self.width;
        out.reserve(
            (most_codes * LONGEST_TOKEN).min(wanted.saturating_add(GROUP_CODES * LONGEST_TOKEN)),
        );
        let room = out.spare_capacity_mut().as_mut_ptr().cast::<u8>();
        // SAFETY: that is the room which `copy_tokens` needs.
        let written = dispatch(
            #[inline(always)]
            || unsafe { with_width!(self.width, self.copy_tokens(codes, wanted, room)) },
        );
        // SAFETY: the copies have filled that many bytes, without a gap.
        unsafe { out.set_len(out.len() + written) };
    }

    /// # Safety
    ///
    /// `room` has `LONGEST_TOKEN` bytes for each whole code in `codes`, or else that many for each code of a group
    /// beyond `wanted`.
    #[inline(always)]
    unsafe fn copy_tokens<const WIDTH: usize>(
        &self,
        codes: &[u8],
        wanted: usize,
        room: *mut u8,
    ) -> usize {
        // Local copies of the fields, so that the compiler need not reload them after each write through `room`.
        let (lengths, offsets, bytes) =
            (&self.lengths[..1 << WIDTH], &self.offsets, self.bytes.as_ptr());
        let copy = move |at: usize, code: usize| {
            let len = usize::from(lengths[code]);
            let start = offsets[len % offsets.len()].wrapping_add(code * len);
            // SAFETY: `new` has checked that each token starts within `bytes`, and has padded `bytes` for a full copy.
            // No token is longer than `LONGEST_TOKEN`, so the write stays within `room`.
            unsafe { room.add(at).copy_from_nonoverlapping(bytes.add(start), LONGEST_TOKEN) };
            at + len
        };
        let ((groups, rest), mut at) = (codes.as_chunks::<WIDTH>(), 0);
        for group in groups {
            for code in codes_of(group) {
                at = copy(at, code);
            }
            if at >= wanted {
                return at;
            }
        }
        for code in last_codes::<WIDTH>(rest) {
            at = copy(at, code);
        }
        at
    }
}
