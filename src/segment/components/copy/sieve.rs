//! Finds the few places in blocks of tokens where a literal may be, without decoding them.
//!
//! An occurrence lies inside one token, or else crosses from one token to the next. At its first crossing, the earlier
//! token ends with a prefix of the literal, and the later token agrees with the rest as far as both go.
//!
//! The longer side of a crossing is seldom met with. A first look for such *telling* tokens takes half the time of testing
//! pairs, and rules out most groups of codes.

use std::hint::cold_path;
use std::ops::Range;

use memchr::memmem::Finder;

use crate::bits::cpu::dispatch;
use crate::bits::tokens::{Boundary, GROUP_CODES, TokenTable, codes_of, last_codes, with_width};
use crate::bits::word::low_bits;

/// Only this much of a literal is looked for, so that its crossings and `INSIDE` fit a byte.
const LONGEST: usize = 8;

/// Bit 0 of a token's flags, set if the token contains the literal. Bit `n` stands for a crossing after `n` bytes of
/// it.
const INSIDE: u8 = 1;

/// From this excess on, telling tokens are too common to be worth looking for.
const MOST_EXCESS: usize = 512;

pub(super) struct Sieve {
    pub literal: Vec<u8>,
    /// Two sets of crossings for each code. The first has bit `n` set if the token agrees with the literal from byte
    /// `n` on, and the second if the token ends with the literal's first `n` bytes.
    flags: Vec<[u8; 2]>,
    /// For each code, 0 unless its token is telling.
    telling: Vec<u8>,
}

/// What is carried over from one block to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Carry {
    /// The crossings that the last token can start.
    leads: u8,
    /// Grows while more than a quarter of the groups have to be tested.
    excess: usize,
}

impl Sieve {
    /// `literal` is not empty.
    pub(super) fn new(table: &TokenTable, literal: &[u8]) -> Self {
        let start = &literal[..literal.len().min(LONGEST)];
        let (finder, mut places) = (Finder::new(start), [0u16; 256]);
        (0..).zip(start).for_each(|(at, &byte)| places[usize::from(byte)] |= 1 << at);
        let flags_of = |token: &[u8]| {
            let (Some(&first), Some(&last)) = (token.first(), token.last()) else {
                return [0, INSIDE];
            };
            let has_first_byte = token.len() >= start.len() && token.contains(&start[0]);
            let mut flags = u16::from(has_first_byte && finder.find(token).is_some());
            if places[usize::from(first)] | places[usize::from(last)] != 0 {
                for at in 1..start.len() {
                    let follows = token.iter().zip(&start[at..]).all(|(a, b)| a == b);
                    let leads = last == start[at - 1] && token.ends_with(&start[..at]);
                    flags |= (u16::from(follows) | u16::from(leads) << 8) << at;
                }
            }
            (flags | u16::from(INSIDE) << 8).to_le_bytes()
        };
        let flags: Vec<[u8; 2]> = table.tokens().map(flags_of).collect();
        let early = low_bits(start.len().div_ceil(2)) as u8;
        let telling =
            flags.iter().map(|[follows, leads]| follows & early | leads & !early).collect();
        Sieve { literal: literal.to_vec(), flags, telling }
    }

    /// Gives `found` ascending ranges of the text of `block`, which may reach past its end. They hold every token that
    /// an occurrence lies inside, or makes its first crossing into.
    #[inline]
    pub(super) fn sift(
        &self,
        table: &TokenTable,
        block: &[u8],
        carry: &mut Carry,
        found: &mut dyn FnMut(Range<usize>),
    ) {
        dispatch(
            #[inline(always)]
            || with_width!(table.width(), self.sift_groups(table, block, carry, found)),
        );
    }

    #[inline(always)]
    fn sift_groups<const WIDTH: usize>(
        &self,
        table: &TokenTable,
        block: &[u8],
        carry: &mut Carry,
        found: &mut dyn FnMut(Range<usize>),
    ) {
        let (flags, (groups, rest)) = (&self.flags[..1 << WIDTH], block.as_chunks::<WIDTH>());
        // Lengths are added up only as far as a group that passes.
        let mut reached = Boundary::default();
        let mut position_at = |group: usize| {
            reached = table.skip(
                block,
                reached,
                Boundary { offset: group * WIDTH, position: usize::MAX },
            );
            reached.position
        };
        let telling = &self.telling[..1 << WIDTH];
        let (mut leads, mut next, mut tested) = (carry.leads | INSIDE, 0, 0);
        loop {
            if leads == INSIDE && carry.excess < MOST_EXCESS {
                let mut plain = 0;
                // A plain loop, since an iterator's would be left out of line, and compiled for any CPU.
                for group in &groups[next..] {
                    if codes_of(group).into_iter().fold(0, |met, code| met | telling[code]) != 0 {
                        break;
                    }
                    plain += 1;
                }
                next += plain;
                if plain > 0 {
                    leads = flags[codes_of(&groups[next - 1])[GROUP_CODES - 1]][1];
                }
            }
            let Some(group) = groups.get(next) else { break };
            let mut met = 0;
            for code in codes_of(group) {
                let [follows, next_leads] = flags[code];
                (leads, met) = (next_leads, met | leads & follows);
            }
            if met != 0 {
                cold_path();
                found(position_at(next)..position_at(next + 1));
            }
            (next, tested) = (next + 1, tested + 1);
        }
        let mut met = 0;
        for code in last_codes::<WIDTH>(rest) {
            let [follows, next_leads] = flags[code];
            (leads, met) = (next_leads, met | leads & follows);
        }
        if met != 0 {
            found(position_at(groups.len())..usize::MAX);
        }
        carry.leads = leads;
        carry.excess = (carry.excess + 4 * tested).saturating_sub(groups.len());
    }
}
