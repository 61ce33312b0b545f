//! Finds the longest token that a text starts with.

use std::hint::select_unpredictable;

use crate::bits::tokens::LONGEST_TOKEN;
use crate::bits::word::u64_at;

/// The next bytes of a text.
pub(super) type Window = [u8; LONGEST_TOKEN];

pub(super) const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
const CODES: usize = 1 << 16;
const SLOT_BITS: u32 = 17;
const GATE_BITS: u32 = 14;

/// A token of up to this many bytes is one word.
const SHORT: usize = 8;

/// `MASKS[len - 1]` has 0xff in its first `len` bytes, and zeros after them.
static MASKS: [Window; LONGEST_TOKEN] = {
    let mut masks = [[0xff; LONGEST_TOKEN]; LONGEST_TOKEN];
    let mut len = LONGEST_TOKEN - 1;
    while len > 0 {
        masks[len - 1] = masks[len];
        masks[len - 1][len] = 0;
        len -= 1;
    }
    masks
};

#[derive(Clone, Copy, Default)]
pub(super) struct Token {
    pub code: u16,
    pub len: u16,
}

/// A dictionary of tokens, with tables for finding the longest match. The first 256 tokens are the single bytes, so
/// that every text can be encoded.
pub(super) struct TokenMatcher {
    /// Each token, padded with zeros.
    tokens: Vec<Window>,
    /// The first word and the length of each token, in tables that stay in the CPU's cache.
    heads: Box<[u64; CODES]>,
    lens: Box<[u8; CODES]>,
    /// Indexed by two bytes: the code of that two-byte token, or of the first byte if there is no such token.
    by_pair: Box<[u16; 1 << 16]>,
    /// The lengths worth trying, as bit `len - 1` for each. `short_lengths` covers tokens of 3 to 8 bytes, and is
    /// indexed by a hash of the whole token. `long_lengths` covers longer tokens, by a hash of the first nine bytes.
    short_lengths: Box<[u8; 1 << 16]>,
    long_lengths: Box<[u32; 1 << GATE_BITS]>,
    /// Codes, indexed by a hash of the whole token. A token whose slot is taken is not added, so a lookup is one probe.
    slots: Box<[u16; 1 << SLOT_BITS]>,
}

/// A product's low bytes depend only on the low bytes of `word`, so one multiplication serves every `len`.
#[inline(always)]
fn short_gate(word: u64, len: usize) -> usize {
    usize::from((word.wrapping_mul(MIXER) >> (8 * len - 16)) as u16)
}

#[inline(always)]
fn long_gate(window: &Window) -> usize {
    let start =
        u64_at(window, 0).wrapping_mul(MIXER) ^ u64::from(window[SHORT]) << (64 - GATE_BITS);
    (start >> (64 - GATE_BITS)) as usize
}

/// The first `len` bytes of `window`, padded with zeros.
#[inline(always)]
fn padded(window: &Window, len: usize) -> [u64; 4] {
    let mask = &MASKS[(len - 1) % LONGEST_TOKEN];
    // Unlike `array::from_fn`, this is inlined even without link-time optimisation.
    let word = |at| u64_at(window, at) & u64_at(mask, at);
    [word(0), word(8), word(16), word(24)]
}

#[inline(always)]
fn slot_of([a, b, c, d]: [u64; 4]) -> usize {
    let key = a ^ b.rotate_left(17) ^ c.rotate_left(35) ^ d.rotate_left(53);
    (key.wrapping_mul(MIXER) >> (64 - SLOT_BITS)) as usize
}

fn table<T: Copy + Default, const N: usize>() -> Box<[T; N]> {
    vec![T::default(); N].try_into().unwrap_or_else(|_| unreachable!("it has N items"))
}

pub(super) fn window_of(bytes: &[u8]) -> Window {
    let mut window = [0; LONGEST_TOKEN];
    window[..bytes.len()].copy_from_slice(bytes);
    window
}

impl TokenMatcher {
    pub(super) fn new() -> Self {
        let mut matcher = TokenMatcher {
            tokens: Vec::new(),
            heads: table(),
            lens: table(),
            by_pair: table(),
            short_lengths: table(),
            long_lengths: table(),
            slots: table(),
        };
        let singles: [u16; 256] = std::array::from_fn(|byte| byte as u16);
        matcher.by_pair.as_chunks_mut().0.fill(singles);
        for byte in 0..=u8::MAX {
            matcher.add(&[byte]);
        }
        matcher
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    #[inline(always)]
    fn len_of(&self, code: u16) -> usize {
        self.lens[usize::from(code)].into()
    }

    pub(super) fn token(&self, code: usize) -> &[u8] {
        &self.tokens[code][..self.lens[code].into()]
    }

    /// Adds `bytes` as a token with the next code. `None` if another token already has its slot.
    pub(super) fn add(&mut self, bytes: &[u8]) -> Option<Token> {
        let (window, len, code) = (window_of(bytes), bytes.len(), self.len());
        let head = u64_at(&window, 0);
        if len > 1 {
            let slot = match len {
                2 => &mut self.by_pair[head as usize],
                _ => &mut self.slots[slot_of(padded(&window, len))],
            };
            if *slot > u8::MAX.into() {
                return None;
            }
            *slot = code as u16;
        }
        match len {
            ..=2 => {}
            3..=SHORT => self.short_lengths[short_gate(head, len)] |= 1 << (len - 1),
            _ => self.long_lengths[long_gate(&window)] |= 1 << (len - 1),
        }
        self.tokens.push(window);
        (self.heads[code], self.lens[code]) = (head, len as u8);
        Some(Token { code: code as u16, len: len as u16 })
    }

    /// The longest token that `window` starts with, of at most `room` bytes. `room` is not 0.
    ///
    /// Most tokens are short, and are found without a branch, so that several searches can overlap their cache misses.
    #[inline(always)]
    pub(super) fn longest(&self, window: &Window, room: usize) -> Token {
        let word = u64_at(window, 0);
        let gate = |len: usize| self.short_lengths[short_gate(word, len)] & 1 << (len - 1);
        let short = gate(3) | gate(4) | gate(5) | gate(6) | gate(7) | gate(8);
        let lengths = self.long_lengths[long_gate(window)] | u32::from(short);
        let len = (short | 2).ilog2() as usize + 1;
        let head = word & u64_at(&MASKS[len - 1], 0);
        let pair = self.by_pair[usize::from(word as u16)];
        let code = select_unpredictable(short == 0, pair, self.slots[slot_of([head, 0, 0, 0])]);
        let found = self.len_of(code);
        let is_wrong = (short != 0) & ((self.heads[usize::from(code)] != head) | (found != len));
        if is_wrong | (lengths >> SHORT != 0) | (room < len) {
            return self.try_each(window, lengths, room);
        }
        Token { code, len: found as u16 }
    }

    /// Tries `lengths`, the greatest first.
    #[inline(always)]
    fn try_each(&self, window: &Window, lengths: u32, room: usize) -> Token {
        let mut lengths = lengths & ((1u64 << room.min(LONGEST_TOKEN)) - 1) as u32;
        while let Some(bit) = lengths.checked_ilog2() {
            let len = bit as usize + 1;
            let wanted = padded(window, len);
            let code = self.slots[slot_of(wanted)];
            if self.len_of(code) == len
                && self.tokens[usize::from(code)]
                    == bytemuck::cast::<_, Window>(wanted.map(u64::to_le))
            {
                return Token { code, len: len as u16 };
            }
            lengths ^= 1 << bit;
        }
        let pair = self.by_pair[usize::from(u64_at(window, 0) as u16)];
        let code = if room > 1 { pair } else { window[0].into() };
        Token { code, len: self.len_of(code) as u16 }
    }
}
