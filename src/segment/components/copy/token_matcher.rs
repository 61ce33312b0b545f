//! Finds the longest token that a text starts with.

use std::hint::select_unpredictable;

use crate::bits::tokens::LONGEST_TOKEN;
use crate::bits::word::u64_at;

/// The next bytes of a text.
pub(super) type Window = [u8; LONGEST_TOKEN];

/// A token's bytes, padded with zeros.
#[derive(Clone, Copy)]
struct Padded([u64; LONGEST_TOKEN / 8]);

pub(super) const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
const SLOT_BITS: u32 = 17;
const GATE_BITS: u32 = 15;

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

/// A search for the longest token. It has no branch, so that many can overlap their cache misses.
#[derive(Clone, Copy, Default)]
pub(super) struct TokenSearch {
    pub best: Token,
    /// The lengths longer than `best` that are still to be tried, as bit `len - 1` for each.
    pub lengths: u32,
}

/// A dictionary of tokens, with tables for finding the longest match. The first 256 tokens are the single bytes, so
/// that every text can be encoded.
pub(super) struct TokenMatcher {
    /// The tokens end to end, followed by `LONGEST_TOKEN` zeros so that a whole `Window` can be read at any token.
    bytes: Vec<u8>,
    /// For each code, `start << 8 | length` of its token in `bytes`.
    entries: Vec<u32>,
    /// Indexed by two bytes: the code of that two-byte token, or of the first byte if there is no such token.
    by_pair: Box<[u16; 1 << 16]>,
    /// The lengths worth trying, as bit `len - 1` for each. `short_lengths` covers tokens of 3 to 8 bytes, and is
    /// indexed by a hash of the first three. `long_lengths` covers longer tokens, by a hash of the first nine.
    short_lengths: Box<[u8; 1 << GATE_BITS]>,
    long_lengths: Box<[u32; 1 << GATE_BITS]>,
    /// Codes, indexed by a hash of the whole token. A token whose slot is taken is not added, so a lookup is one probe.
    slots: Box<[u16; 1 << SLOT_BITS]>,
}

#[inline(always)]
fn short_gate(window: &Window) -> usize {
    ((u64_at(window, 0) & 0xff_ffff).wrapping_mul(MIXER) >> (64 - GATE_BITS)) as usize
}

#[inline(always)]
fn long_gate(window: &Window) -> usize {
    let start = u64_at(window, 0).wrapping_add(u64::from(window[8]) * 0x0101_0101);
    (start.wrapping_mul(MIXER) >> (64 - GATE_BITS)) as usize
}

impl Padded {
    #[inline(always)]
    fn new(window: &Window, len: usize) -> Self {
        let mask = &MASKS[(len - 1) % LONGEST_TOKEN];
        // Unlike `array::from_fn`, this is inlined even without link-time optimisation.
        let word = |at| u64_at(window, at) & u64_at(mask, at);
        Padded([word(0), word(8), word(16), word(24)])
    }

    #[inline(always)]
    fn slot(self) -> usize {
        let [a, b, c, d] = self.0;
        let key = a ^ b.rotate_left(17) ^ c.rotate_left(35) ^ d.rotate_left(53);
        ((key ^ key >> 32).wrapping_mul(MIXER) >> (64 - SLOT_BITS)) as usize
    }
}

fn table<T: Copy + Default, const N: usize>() -> Box<[T; N]> {
    vec![T::default(); N].try_into().unwrap_or_else(|_| unreachable!("it has N items"))
}

fn window_of(bytes: &[u8]) -> Window {
    let mut window = [0; LONGEST_TOKEN];
    window[..bytes.len()].copy_from_slice(bytes);
    window
}

impl TokenMatcher {
    pub(super) fn new() -> Self {
        let mut matcher = TokenMatcher {
            bytes: vec![0; LONGEST_TOKEN],
            entries: Vec::new(),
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
        self.entries.len()
    }

    pub(super) fn token(&self, code: usize) -> &[u8] {
        let entry = self.entries[code] as usize;
        &self.bytes[entry >> 8..][..entry & 0xff]
    }

    /// Adds `bytes` as a token with the next code. `None` if another token already has its slot.
    pub(super) fn add(&mut self, bytes: &[u8]) -> Option<Token> {
        let (window, len, code) = (window_of(bytes), bytes.len(), self.len() as u16);
        let padded = Padded::new(&window, len);
        if len > 1 {
            let slot = match len {
                2 => &mut self.by_pair[padded.0[0] as usize],
                _ => &mut self.slots[padded.slot()],
            };
            if *slot > u8::MAX.into() {
                return None;
            }
            *slot = code;
        }
        match len {
            ..=2 => {}
            3..=SHORT => self.short_lengths[short_gate(&window)] |= 1 << (len - 1),
            _ => self.long_lengths[long_gate(&window)] |= 1 << (len - 1),
        }
        let start = self.bytes.len() - LONGEST_TOKEN;
        self.bytes[start..][..len].copy_from_slice(bytes);
        self.bytes.resize(start + len + LONGEST_TOKEN, 0);
        self.entries.push((start << 8 | len) as u32);
        Some(Token { code, len: len as u16 })
    }

    /// The longest token that `text`, which is not empty, starts with.
    #[inline(always)]
    pub(super) fn longest(&self, text: &[u8]) -> Token {
        let window = text.first_chunk().copied().unwrap_or_else(|| window_of(text));
        let mut search = self.start(&window, text.len());
        while search.lengths != 0 {
            search = self.advance(&window, search);
        }
        search.best
    }

    /// Starts a search for a token of at most `room` bytes.
    #[inline(always)]
    pub(super) fn start(&self, window: &Window, room: usize) -> TokenSearch {
        let pair = self.by_pair[usize::from(u16::from_le_bytes([window[0], window[1]]))];
        let code = select_unpredictable(room > 1, pair, window[0].into());
        let lengths = self.long_lengths[long_gate(window)]
            | u32::from(self.short_lengths[short_gate(window)]);
        TokenSearch {
            best: Token { code, len: 1 + u16::from(code > u8::MAX.into()) },
            lengths: lengths & ((1u64 << room.min(LONGEST_TOKEN)) - 1) as u32,
        }
    }

    /// Tries the greatest length that `search` has left.
    #[inline(always)]
    pub(super) fn advance(&self, window: &Window, search: TokenSearch) -> TokenSearch {
        let len = (search.lengths | 1).ilog2() as usize + 1;
        let wanted = Padded::new(window, len);
        let code = self.slots[wanted.slot()];
        let entry = self.entries[usize::from(code)] as usize;
        let found = self.bytes[entry >> 8..].first_chunk().expect("the tokens are padded");
        let (found, found_len) = (Padded::new(found, len), entry & 0xff);
        let differences = (0..4).fold(0, |all, at| all | (found.0[at] ^ wanted.0[at]));
        let is_found = differences | (found_len ^ len) as u64 == 0;
        TokenSearch {
            best: select_unpredictable(is_found, Token { code, len: len as u16 }, search.best),
            lengths: select_unpredictable(is_found, 0, search.lengths ^ 1 << (len - 1)),
        }
    }
}
