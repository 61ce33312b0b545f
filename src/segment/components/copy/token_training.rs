//! Learns a dictionary of tokens from a sample of a text.
//!
//! The method is that of OnPair (Gargiulo and Venturini, 2025): encode the sample with the tokens so far, and join two
//! that keep following each other. Here more tokens are made than there are codes, and the least used are dropped.
//! OnPair's own crate is not used, because it encodes too slowly to keep up with the suffix sorter.

use std::cmp::Reverse;

use super::token_matcher::{MIXER, Token, TokenMatcher, window_of};
use crate::bits::cpu::dispatch;
use crate::bits::tokens::LONGEST_TOKEN;

const SAMPLE_PIECE_BYTES: usize = 128;

/// Each round of training samples this many bytes of text for each available code.
const SAMPLE_BYTES_PER_CODE: usize = 96;

/// Two tokens are joined when they have been seen together this often.
const JOINED_AT: u32 = 3;

/// Learns at most `1 << width` tokens from `text`. Their codes are in order of length, shortest first.
pub(super) fn train(text: &[u8], width: u8) -> TokenMatcher {
    let (codes, mut matcher) = (1usize << width, TokenMatcher::new());
    // The last round adds no tokens and only counts uses, so that every token is judged on a whole sample.
    for round in 0..3 {
        let is_last = round == 2;
        let most = if is_last { 0 } else { (3 * codes).min(u16::MAX.into()) };
        let pieces = sample(text, SAMPLE_BYTES_PER_CODE * codes, round);
        let uses = dispatch(
            #[inline(always)]
            || grow(&mut matcher, &pieces, most),
        );
        matcher = most_used(&matcher, &uses, if is_last { codes } else { 3 * codes / 2 });
    }
    matcher
}

/// Pieces from all over `text`, in a scattered order, so that no part of it gets the codes first.
fn sample(text: &[u8], bytes: usize, round: u64) -> Vec<&[u8]> {
    const LARGE_PRIME: u64 = 2_654_435_761;
    let pieces = text.chunks(SAMPLE_PIECE_BYTES);
    let count = pieces.len().min(bytes.div_ceil(SAMPLE_PIECE_BYTES)) as u64;
    let scattered = |number: u64| (number * LARGE_PRIME % pieces.len() as u64) as usize;
    (round * count..(round + 1) * count)
        .flat_map(|number| pieces.clone().nth(scattered(number)))
        .collect()
}

/// Adds tokens until there are `most`, and gives how often each was used.
#[inline(always)]
fn grow(matcher: &mut TokenMatcher, pieces: &[&[u8]], most: usize) -> Vec<u32> {
    let mut pairs = PairCounts::new(pieces.len() * SAMPLE_PIECE_BYTES / 4);
    let mut uses = vec![0; most.max(matcher.len())];
    for piece in pieces {
        let (mut at, mut previous) = (0, None::<Token>);
        while at < piece.len() {
            let rest = &piece[at..];
            let token = match rest.first_chunk() {
                Some(window) => matcher.longest(window, rest.len()),
                None => matcher.longest(&window_of(rest), rest.len()),
            };
            uses[usize::from(token.code)] += 1;
            at += usize::from(token.len);
            if let Some(before) = previous.replace(token)
                && let len @ ..=LONGEST_TOKEN = usize::from(before.len + token.len)
                && matcher.len() < most
                && pairs.reaches_threshold(before.code, token.code)
                && let Some(joined) = matcher.add(&piece[at - len..at])
            {
                uses[usize::from(joined.code)] = 1;
                previous = Some(joined);
            }
        }
    }
    uses
}

fn most_used(matcher: &TokenMatcher, uses: &[u32], count: usize) -> TokenMatcher {
    let mut kept = TokenMatcher::new();
    let mut codes = Vec::from_iter((kept.len()..matcher.len()).filter(|&code| uses[code] > 0));
    codes.sort_by_key(|&code| Reverse(uses[code]));
    codes.truncate(count - kept.len());
    codes.sort_by_key(|&code| matcher.token(code).len());
    for code in codes {
        kept.add(matcher.token(code));
    }
    kept
}

/// Approximate counts of adjacent pairs of tokens. An entry holds a pair's hash above an 8-bit count. A different pair
/// that maps to the same entry decrements the count, and takes the entry over when the count runs out.
struct PairCounts {
    entries: Vec<u32>,
}

impl PairCounts {
    fn new(pairs: usize) -> Self {
        PairCounts { entries: vec![0; pairs.next_power_of_two()] }
    }

    #[inline(always)]
    fn reaches_threshold(&mut self, first: u16, second: u16) -> bool {
        let hash = (u64::from(first) << 16 | u64::from(second)).wrapping_mul(MIXER);
        let place = (hash >> 40) as usize & (self.entries.len() - 1);
        let (entry, tag) = (&mut self.entries[place], (hash >> 8) as u32 & !0xff);
        *entry = match (*entry & !0xff == tag, *entry & 0xff) {
            (true, count) if count + 1 >= JOINED_AT => 0,
            (true, _) => *entry + 1,
            (false, 0 | 1) => tag | 1,
            (false, _) => *entry - 1,
        };
        *entry == 0
    }
}
