//! The forward transform: the last column of a text's sorted rotations.

use libsais::SuffixArrayConstruction;

use crate::bits::cpu::prefetch;
use crate::{Error, Result};

/// How many rows ahead the loop that gathers the last column prefetches its byte of text.
const PREFETCH_ROWS: usize = 32;

/// The last column of the sorted rotations of `text`, and a row that holds `text` itself.
///
/// `text` has at most [`MAX_TRANSFORM_BYTES`](super::MAX_TRANSFORM_BYTES).
pub(super) fn last_column(text: &[u8]) -> Result<(Vec<u8>, usize)> {
    if text.is_empty() {
        return Ok((Vec::new(), 0));
    }
    // Where a suffix runs out, its rotation goes on with the start of the text. If that start is
    // the least rotation, it sorts first just as the end does, so the suffixes have the order of
    // the rotations and the text need not be doubled.
    let shift = least_rotation(text);
    let rotated = [&text[shift..], &text[..shift]].concat();
    let suffixes = SuffixArrayConstruction::for_text(&rotated)
        .in_owned_buffer32()
        .single_threaded()
        .run()
        .map_err(|cause| Error::io("sorting rotations", std::io::Error::other(cause)))?
        .into_vec();

    let text_start = (text.len() - shift) % text.len();
    let mut text_row = 0;
    let mut column = Vec::with_capacity(text.len());
    for (row, &suffix) in suffixes.iter().enumerate() {
        if let Some(&ahead) = suffixes.get(row + PREFETCH_ROWS) {
            prefetch(&rotated, ahead as usize);
        }
        let start = suffix as usize;
        if start == text_start {
            text_row = row;
        }
        column.push(rotated[start.checked_sub(1).unwrap_or(text.len() - 1)]);
    }
    Ok((column, text_row))
}

/// Where the smallest rotation of `text` starts, in linear time.
fn least_rotation(text: &[u8]) -> usize {
    let len = text.len();
    let byte_at = |at: usize| text[if at < len { at } else { at - len }];
    // Every start below `rival`, other than `best`, has lost a comparison.
    let (mut best, mut rival, mut matched) = (0, 1, 0);
    while rival < len && matched < len {
        let (ours, theirs) = (byte_at(best + matched), byte_at(rival + matched));
        if ours == theirs {
            matched += 1;
            continue;
        }
        // No start within the loser's matched bytes can be the smallest: the start at the same
        // offset in the winner's is smaller.
        if ours < theirs {
            rival += matched + 1;
        } else {
            best = rival.max(best + matched + 1);
            rival = best + 1;
        }
        matched = 0;
    }
    best
}
