//! Writes blocks of text as the codes of their tokens, always taking the longest.

use super::token_matcher::TokenMatcher;
use super::token_training::train;
use crate::bits::cpu::dispatch;
use crate::bits::tokens::LONGEST_TOKEN;

/// How many blocks are encoded side by side. A single block would stall on each lookup.
const LANES: usize = 8;

pub(super) struct TokenEncoder {
    matcher: TokenMatcher,
    pub width: u8,
}

/// A block that is being encoded. Its codes start at the same index in the buffer of codes as its text does in the
/// buffer of text.
#[derive(Clone, Copy, Default)]
struct Lane {
    at: usize,
    end: usize,
    codes_end: usize,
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
                let at = text.len();
                text.extend_from_slice(block);
                *lane = Lane { at, end: text.len(), codes_end: at };
            }
            codes.resize(text.len(), 0);
            text.extend([0; LONGEST_TOKEN]);
            dispatch(
                #[inline(always)]
                || encode(&self.matcher, &text, &mut lanes, &mut codes),
            );
            for (lane, block) in lanes.iter().zip(blocks) {
                self.write(&codes[lane.end - block.len()..lane.codes_end], out);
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

/// Encodes the lanes into `codes`. Each round finds one token for every lane that has text left.
#[inline(always)]
fn encode(matcher: &TokenMatcher, text: &[u8], lanes: &mut [Lane; LANES], codes: &mut [u16]) {
    while lanes.iter().any(|lane| lane.at < lane.end) {
        for lane in &mut *lanes {
            if lane.at < lane.end {
                let window = text[lane.at..].first_chunk().expect("the text is padded by a window");
                let token = matcher.longest(window, lane.end - lane.at);
                codes[lane.codes_end] = token.code;
                lane.codes_end += 1;
                lane.at += usize::from(token.len);
            }
        }
    }
}
