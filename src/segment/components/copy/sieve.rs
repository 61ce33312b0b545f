//! Rules out blocks of tokens for a literal, without decoding them.
//!
//! An occurrence lies inside one token, or else crosses from one token to the next. At its first crossing, the earlier
//! token ends with a prefix of the literal, and the later token agrees with the rest as far as both go.

use memchr::memmem::Finder;

use crate::bits::cpu::dispatch;
use crate::bits::tokens::TokenTable;
use crate::bits::word::{low_bits, u64_at};

/// Only this much of a literal is looked for, so that its crossings and `INSIDE` fit a byte.
const LONGEST: usize = 8;

/// Bit 0 of a token's flags, set if the token contains the literal. Bit `n` stands for a crossing after `n` bytes of
/// it.
const INSIDE: u16 = 1;

pub(super) struct Sieve {
    pub literal: Vec<u8>,
    width: usize,
    /// Two sets of crossings for each code. The low byte has bit `n` set if the token agrees with the literal from byte
    /// `n` on, and the high byte if the token ends with the literal's first `n` bytes.
    flags: Vec<u16>,
}

/// The crossings that the last token of a block can start, carried over to the next block.
#[derive(Clone, Copy, Default)]
pub(super) struct Carry(u16);

impl Sieve {
    /// `literal` is not empty.
    pub(super) fn new(table: &TokenTable, literal: &[u8]) -> Self {
        let start = &literal[..literal.len().min(LONGEST)];
        let (finder, mut places) = (Finder::new(start), [0u16; 256]);
        (0..).zip(start).for_each(|(at, &byte)| places[usize::from(byte)] |= 1 << at);
        let flags_of = |token: &[u8]| {
            let (Some(&first), Some(&last)) = (token.first(), token.last()) else { return 0 };
            let has_first_byte = token.len() >= start.len() && token.contains(&start[0]);
            let mut flags = u16::from(has_first_byte && finder.find(token).is_some());
            if places[usize::from(first)] | places[usize::from(last)] != 0 {
                for at in 1..start.len() {
                    let follows = token.iter().zip(&start[at..]).all(|(a, b)| a == b);
                    let leads = last == start[at - 1] && token.ends_with(&start[..at]);
                    flags |= (u16::from(follows) | u16::from(leads) << 8) << at;
                }
            }
            flags | INSIDE << 8
        };
        let flags = table.tokens().map(flags_of).collect();
        Sieve { literal: literal.to_vec(), width: table.width(), flags }
    }

    /// Whether `block` has to be decoded. False only if no occurrence lies inside one of its tokens, and none makes its
    /// first crossing into one.
    pub(super) fn passes(&self, block: &[u8], carry: &mut Carry) -> bool {
        dispatch(
            #[inline(always)]
            || self.passes_inlined(block, carry),
        )
    }

    #[inline(always)]
    fn passes_inlined(&self, mut codes: &[u8], carry: &mut Carry) -> bool {
        let (width, flags) = (self.width, &self.flags[..]);
        let Some(mask) = flags.len().checked_sub(1) else { return true };
        let (mut leads, mut met) = (carry.0 | INSIDE, 0);
        let mut take = |word: u64| {
            let token = flags[word as usize & mask];
            (leads, met) = (token >> 8, met | leads & token);
        };
        // Plain loops: `for_each` may be left out of line, which keeps the state in memory.
        while let Some(group) = codes.first_chunk::<8>() {
            for place in 0..4 {
                take(u64_at(group, 0) >> (place * width));
            }
            codes = &codes[width / 2..];
        }
        let rest = codes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        for place in 0..codes.len() * 8 / width {
            take(rest >> (place * width) & low_bits(width));
        }
        *carry = Carry(leads);
        met != 0
    }
}
