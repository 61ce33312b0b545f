//! One block of the BWT, with its Occ checkpoint and its suffix-array marks. `docs/format.md`
//! gives the bytes.
//!
//! A block numbers its own symbols, most frequent first, and holds them as runs or as levels of
//! bit planes. Each level spends its last code on "one of the rarer symbols", which the next level
//! tells apart. That is within a few percent of a Huffman-shaped wavelet tree, with fewer levels
//! to visit and no tree to store.

use crate::bits::planes::Planes;
use crate::bits::runs::Runs;
use crate::bits::word::{find_byte, low_bits, u16_at, u32_at};
use crate::fm::alphabet::Symbol;

pub(super) const HEADER_BYTES: usize = 4;

/// A block's first `u16` holds its number of symbols below this bit. Above it is how many of a checkpoint's four bytes
/// are left out, because they are zero in all of the block's checkpoints.
pub(super) const SPARED_SHIFT: usize = 10;

/// Above this bit of the same `u16` is the number of bits in a run's length, or 0 if the block holds bit planes.
pub(super) const RUNS_SHIFT: usize = 12;

/// In a level's `u16`, the stride lies below this bit and the width above.
pub(super) const WIDTH_SHIFT: usize = 12;

/// A checkpoint's top bit is the ninth bit of its symbol.
pub(super) const NINTH_BIT: u32 = 1 << 31;

/// A block's bytes, and the slack that the kernels need after them.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    bytes: &'a [u8],
    symbols: usize,
    checkpoint_bytes: usize,
    length_bits: usize,
}

impl<'a> Block<'a> {
    #[inline(always)]
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let head = usize::from(u16_at(bytes, 0));
        Block {
            bytes,
            symbols: head & ((1 << SPARED_SHIFT) - 1),
            checkpoint_bytes: 4 - (head >> SPARED_SHIFT & 3),
            length_bits: head >> RUNS_SHIFT,
        }
    }

    /// The block's own number for `symbol`, and how often it occurs before the block.
    #[inline(always)]
    pub(super) fn find(self, symbol: Symbol) -> Option<(usize, u32)> {
        let mut from = HEADER_BYTES;
        loop {
            let at = find_byte(self.bytes, from, HEADER_BYTES + self.symbols, symbol as u8)?;
            let (found, before) = self.checkpoint(at - HEADER_BYTES);
            if found == symbol {
                return Some((at - HEADER_BYTES, before));
            }
            from = at + 1;
        }
    }

    /// The symbol that the block numbers `local`, and how often it occurs before the block.
    #[inline(always)]
    fn checkpoint(self, local: usize) -> (Symbol, u32) {
        let word = u32_at(self.bytes, HEADER_BYTES + self.symbols + self.checkpoint_bytes * local);
        let word = word & low_bits(8 * self.checkpoint_bytes) as u32;
        let symbol = Symbol::from(self.bytes[HEADER_BYTES + local]) | ((word >> 31) as Symbol) << 8;
        (symbol, word & !NINTH_BIT)
    }

    pub(crate) fn checkpoints(self) -> impl Iterator<Item = (Symbol, u32)> {
        (0..self.symbols).map(move |local| self.checkpoint(local))
    }

    pub(super) fn is_runs(self) -> bool {
        self.length_bits != 0
    }

    #[inline(always)]
    fn body(self) -> &'a [u8] {
        &self.bytes[HEADER_BYTES + (1 + self.checkpoint_bytes) * self.symbols..]
    }

    #[inline(always)]
    fn runs(self) -> Runs<'a> {
        Runs { bytes: self.body(), length_bits: self.length_bits }
    }

    #[inline(always)]
    fn levels(self) -> Levels<'a> {
        Levels { rest: self.body(), symbols_left: self.symbols }
    }

    /// Occ at offset `first` and at `second`, if the block holds `symbol`.
    #[inline(always)]
    pub(super) fn occ_pair(
        self,
        symbol: Symbol,
        first: usize,
        second: usize,
    ) -> Option<(u32, u32)> {
        // Most blocks of a repetitive text hold one symbol.
        if self.symbols == 1 {
            let (only, before) = self.checkpoint(0);
            return (only == symbol).then_some((before + first as u32, before + second as u32));
        }
        let (local, before) = self.find(symbol)?;
        let (first, second) = self.rank_pair(local, first, second);
        Some((before + first as u32, before + second as u32))
    }

    /// How often `local` occurs in the block before offset `first`, and before `second`.
    #[inline(always)]
    fn rank_pair(self, mut local: usize, first: usize, second: usize) -> (usize, usize) {
        if self.is_runs() {
            return self.runs().rank_pair(local, first, second);
        }
        let (mut levels, mut ranks) = (self.levels(), (first, second));
        loop {
            let (planes, escape) = levels.next_level();
            ranks = planes.rank_pair(local.min(escape), ranks.0, ranks.1);
            if local < escape {
                return ranks;
            }
            local -= escape;
        }
    }

    /// The symbol at `offset`, and how often it occurs in the whole BWT before there.
    #[inline(always)]
    pub(super) fn access(self, mut offset: usize) -> (Symbol, u32) {
        let mut local = 0;
        if self.is_runs() {
            local = self.runs().code_at(offset);
            offset = self.runs().rank_pair(local, offset, offset).0;
        } else {
            let mut levels = self.levels();
            loop {
                let (planes, escape) = levels.next_level();
                let code = planes.code_at(offset);
                offset = planes.rank(code, offset);
                local += code;
                if code < escape {
                    break;
                }
            }
        }
        let (symbol, before) = self.checkpoint(local);
        (symbol, before + offset as u32)
    }

    /// The block's marks, and the slack after them.
    #[inline(always)]
    pub(super) fn marks(self) -> &'a [u8] {
        &self.bytes[usize::from(u16_at(self.bytes, 2))..]
    }

    /// Fills `locals` with the symbol of each row, as the block's own number for that symbol.
    pub(crate) fn decode(self, locals: &mut [u16]) {
        if !self.is_runs() {
            return decode_levels(self.levels(), 0, locals);
        }
        let (mut at, mut rest) = (0, locals);
        while !rest.is_empty() {
            let (local, length) = self.runs().run(at);
            let run;
            (run, rest) = rest.split_at_mut(length);
            run.fill(local as u16);
            at += 1;
        }
    }
}

struct Levels<'a> {
    rest: &'a [u8],
    symbols_left: usize,
}

impl<'a> Levels<'a> {
    /// The next level's planes, and its escape code, which means "see the level after". The last
    /// level has no escape, and gives a code that no row holds.
    #[inline(always)]
    fn next_level(&mut self) -> (Planes<'a>, usize) {
        let head = usize::from(u16_at(self.rest, 0));
        let (width, stride) = (head >> WIDTH_SHIFT, head & ((1 << WIDTH_SHIFT) - 1));
        let planes = Planes { bytes: &self.rest[2..], width, stride };
        let escape = (1 << width) - usize::from(self.symbols_left > 1 << width);
        self.rest = &planes.bytes[width * stride..];
        self.symbols_left = self.symbols_left.saturating_sub(escape);
        (planes, escape)
    }
}

fn decode_levels(mut levels: Levels, first_local: usize, locals: &mut [u16]) {
    if locals.is_empty() {
        return;
    }
    let (planes, escape) = levels.next_level();
    let mut codes = vec![0; locals.len().next_multiple_of(8)];
    planes.unpack(&mut codes);
    let escaped = codes[..locals.len()].iter().filter(|&&code| usize::from(code) == escape).count();
    let mut rarer = vec![0; escaped + 1];
    decode_levels(levels, first_local + escape, &mut rarer[..escaped]);
    let mut taken = 0;
    for (local, &code) in locals.iter_mut().zip(&codes) {
        let is_escaped = usize::from(code) == escape;
        let own = first_local as u16 + u16::from(code);
        *local = std::hint::select_unpredictable(is_escaped, rarer[taken], own);
        taken += usize::from(is_escaped);
    }
}
