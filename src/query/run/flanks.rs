//! The characters on either side of a match.

use std::ops::Range;

use crate::query::pattern::symbols::LONGEST_CHARACTER;

/// The most bytes that this number of UTF-8 characters can take.
pub(crate) fn most_bytes(characters: u32) -> u32 {
    characters.saturating_mul(LONGEST_CHARACTER as u32)
}

/// `hit` with up to `characters` more of `text` on either side. Broken UTF-8 counts a character for every
/// four bytes or fewer.
pub(crate) fn widened(text: &[u8], hit: Range<usize>, characters: u32) -> Range<usize> {
    let continues = |byte: &&u8| **byte & 0xc0 == 0x80;
    let Range { mut start, mut end } = hit;
    for _ in (0..characters).take(text.len()) {
        let before = text[..start].iter().rev().take(LONGEST_CHARACTER - 1).take_while(continues);
        start = start.saturating_sub(1 + before.count());
        let after = text[end..].iter().skip(1).take(LONGEST_CHARACTER - 1).take_while(continues);
        end = text.len().min(end + 1 + after.count());
        if (start, end) == (0, text.len()) {
            break;
        }
    }
    start..end
}
