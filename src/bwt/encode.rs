//! Writing the bare and framed forms.

use std::io::{Read, Write};

use rayon::prelude::*;

use super::compressed_block::{FrameBlock, MAX_COMPRESSED_TEXT};
use super::frame::{BlockWriter, blocks_per_batch, read_up_to};
use super::{MAX_TRANSFORM_BYTES, bare, transform};
use crate::{Error, ErrorKind, Result};

/// The Burrows-Wheeler transform of `data`, uncompressed.
///
/// A record file gives the bare form: the last column of its sorted rotations, exactly as long as
/// `data`. Any other bytes give that column behind a 30-byte checksummed header. Takes linear time
/// and, besides `data`, six times its size in memory.
///
/// # Errors
///
/// [`ErrorKind::TooLarge`] for 2 GiB or more. [`compress`] has no limit.
pub fn encode(data: &[u8]) -> Result<Vec<u8>> {
    if data.len() > MAX_TRANSFORM_BYTES {
        return Err(Error::new(
            ErrorKind::TooLarge,
            "an uncompressed BWT holds less than 2 GiB; the compressed form has no limit",
        ));
    }
    if bare::is_record_file(data) {
        return Ok(transform::last_column(data)?.0);
    }
    let mut framed = Vec::new();
    BlockWriter::start(&mut framed)?.write(&FrameBlock::plain(data)?, true)?;
    Ok(framed)
}

/// Compresses all of `input` into `output`: BWT, move-to-front, zero runs and Huffman codes.
///
/// Blocks of 8 MiB are compressed on the current rayon pool, at most 16 at once, each in about
/// 80 MB of memory. The output does not depend on the number of threads, and is flushed.
///
/// # Errors
///
/// [`ErrorKind::Io`] if reading or writing fails.
pub fn compress(mut input: impl Read, output: impl Write) -> Result<()> {
    // The first block that is not full is the last, even if it is empty.
    let is_last = |text_len: usize| text_len < MAX_COMPRESSED_TEXT;
    let mut writer = BlockWriter::start(output)?;
    let mut at_end = false;
    while !at_end {
        let mut texts = Vec::new();
        while !at_end && texts.len() < blocks_per_batch() {
            let text = read_up_to(&mut input, MAX_COMPRESSED_TEXT)?;
            at_end = is_last(text.len());
            texts.push(text);
        }
        let blocks: Result<Vec<FrameBlock>> =
            texts.into_par_iter().map(|text| FrameBlock::compressed(&text)).collect();
        for block in blocks? {
            writer.write(&block, is_last(block.text_len))?;
        }
    }
    Ok(())
}
