//! Writes blocks of text as the codes of their tokens, always taking the longest.

use super::token_matcher::{TokenMatcher, TokenSearch, Window};
use super::token_training::train;
use crate::bits::cpu::dispatch;
use crate::bits::tokens::LONGEST_TOKEN;
use crate::bits::word::ones_of;

/// How many blocks are encoded side by side. A single block would stall on each lookup, and mispredict its outcome.
const LANES: usize = 64;

pub(super) struct TokenEncoder {
    matcher: TokenMatcher,
    pub width: u8,
}

/// A block that is being encoded. Its codes start at the same index in the buffer of codes as its text does in the
/// buffer of text.
#[derive(Clone, Copy, Default)]
struct Lane {
    at: u32,
    end: u32,
    codes_end: u32,
    search: TokenSearch,
}

impl TokenEncoder {
    pub(super) fn train(text: &[u8], width: u8) -> Self {
        TokenEncoder { matcher: train(text, width), width }
    }

    /// The dictionary as it is stored: the number of tokens of each length, then the tokens.
    pub(super) fn dictionary(&self) -> Vec<u8> {
        let (codes, mut counts) = (0..self.matcher.len(), [0u16; LONGEST_TOKEN]);
        codes.clone().for_each(|code| counts[self.matcher.token(code).len() - 1] += 1);
        let tokens = codes.flat_map(|code| self.matcher.token(code));
        counts.into_iter().flat_map(u16::to_le_bytes).chain(tokens.copied()).collect()
    }

    /// Appends the codes of each of `blocks` to `out`, and the offset at which they end to `ends`. No block may be
    /// empty.
    pub(super) fn pack(&self, blocks: &[&[u8]], out: &mut Vec<u8>, ends: &mut Vec<usize>) {
        let (mut text, mut codes) = (Vec::new(), Vec::new());
        for blocks in blocks.chunks(LANES) {
            let mut lanes = [Lane::default(); LANES];
            text.clear();
            for (lane, block) in lanes.iter_mut().zip(blocks) {
                let at = text.len() as u32;
                text.extend_from_slice(block);
                *lane = Lane { at, end: text.len() as u32, codes_end: at, ..*lane };
            }
            codes.resize(text.len(), 0);
            text.extend([0; LONGEST_TOKEN]);
            dispatch(
                #[inline(always)]
                || encode(&self.matcher, &text, &mut lanes, blocks.len(), &mut codes),
            );
            for (lane, block) in lanes.iter().zip(blocks) {
                self.write(&codes[lane.end as usize - block.len()..lane.codes_end as usize], out);
                ends.push(out.len());
            }
        }
    }

    fn write(&self, codes: &[u16], out: &mut Vec<u8>) {
        let width = usize::from(self.width);
        let (mut at, end) = (out.len(), out.len() + (codes.len() * width).div_ceil(8));
        out.resize(end + 8, 0);
        for four in codes.chunks(4) {
            let word = four.iter().rev().fold(0, |word, &code| word << width | u64::from(code));
            out[at..at + 8].copy_from_slice(&word.to_le_bytes());
            at += width / 2;
        }
        out.truncate(end);
    }
}

/// Encodes the first `live` lanes into `codes`. Each round finds one token for every lane that has text left.
#[inline(always)]
fn encode(
    matcher: &TokenMatcher,
    text: &[u8],
    lanes: &mut [Lane; LANES],
    live: usize,
    codes: &mut [u16],
) {
    let window = |lane: &Lane| -> &Window {
        text[lane.at as usize..].first_chunk().expect("the text is padded by a window")
    };
    // Sets of lanes are bit masks. A list would be written at an index that depends on each lookup, and some CPUs hold
    // later loads back until they know that index.
    let mut unfinished = u64::MAX >> (LANES - live);
    while unfinished != 0 {
        let mut searching = 0;
        for number in ones_of(unfinished) {
            let lane = &mut lanes[number % LANES];
            lane.search = matcher.start(window(lane), (lane.end - lane.at) as usize);
            searching |= u64::from(lane.search.lengths != 0) << number;
        }
        while searching != 0 {
            for number in ones_of(std::mem::take(&mut searching)) {
                let lane = &mut lanes[number % LANES];
                lane.search = matcher.advance(window(lane), lane.search);
                searching |= u64::from(lane.search.lengths != 0) << number;
            }
        }
        for number in ones_of(std::mem::take(&mut unfinished)) {
            let lane = &mut lanes[number % LANES];
            codes[lane.codes_end as usize] = lane.search.best.code;
            lane.codes_end += 1;
            lane.at += u32::from(lane.search.best.len);
            unfinished |= u64::from(lane.at < lane.end) << number;
        }
    }
}
