//! One block of the framed form: a text's last column, plain or compressed.

use xxhash_rust::xxh3::xxh3_64;

use super::{MAX_TRANSFORM_BYTES, huffman, invalid_bwt, invert, move_to_front, transform};
use crate::Result;

/// The most bytes of text in a compressed block. This also limits how far a small payload can expand.
pub(super) const MAX_COMPRESSED_TEXT: usize = 8 << 20;

pub(super) struct FrameBlock {
    pub(super) is_compressed: bool,
    pub(super) text_len: usize,
    /// The row of the sorted rotations that holds the text.
    pub(super) text_row: usize,
    pub(super) text_checksum: u32,
    pub(super) payload: Vec<u8>,
}

impl FrameBlock {
    pub(super) fn plain(text: &[u8]) -> Result<Self> {
        let (payload, text_row) = transform::last_column(text)?;
        let text_checksum = xxh3_64(text) as u32;
        Ok(FrameBlock {
            is_compressed: false,
            text_len: text.len(),
            text_row,
            text_checksum,
            payload,
        })
    }

    /// Compresses `text`, or falls back to a plain block if compression saves nothing.
    pub(super) fn compressed(text: &[u8]) -> Result<Self> {
        let plain = FrameBlock::plain(text)?;
        let payload = huffman::encode(&move_to_front::encode(&plain.payload));
        if payload.len() < text.len() {
            Ok(FrameBlock { is_compressed: true, payload, ..plain })
        } else {
            Ok(plain)
        }
    }

    /// Whether an encoder could have written these fields for a payload of `payload_len` bytes.
    pub(super) fn is_plausible(&self, payload_len: usize) -> bool {
        let lengths_fit = if self.is_compressed {
            payload_len < self.text_len && self.text_len <= MAX_COMPRESSED_TEXT
        } else {
            payload_len == self.text_len && self.text_len <= MAX_TRANSFORM_BYTES
        };
        lengths_fit && self.text_row < self.text_len.max(1)
    }

    /// Decodes the block and verifies the text's checksum. The block must have passed `is_plausible`.
    pub(super) fn into_text(self) -> Result<Vec<u8>> {
        let column = if self.is_compressed {
            huffman::decode(&self.payload, self.text_len)
                .and_then(|symbols| move_to_front::decode(&symbols, self.text_len))
                .ok_or_else(|| invalid_bwt("a block's compressed data is malformed"))?
        } else {
            self.payload
        };
        let mut text =
            if column.is_empty() { column } else { invert::cycle_from(&column, self.text_row) };
        // For a periodic text the inverse gives only one period, so repeat it up to the full length.
        while text.len() < self.text_len {
            text.extend_from_within(..text.len().min(self.text_len - text.len()));
        }
        if xxh3_64(&text) as u32 != self.text_checksum {
            return Err(invalid_bwt("a block's decoded text fails its checksum"));
        }
        Ok(text)
    }
}
