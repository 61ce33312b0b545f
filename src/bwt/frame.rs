//! The framed form: a signature, a version, and blocks behind checksummed headers.

use std::io::{self, Read, Write};

use xxhash_rust::xxh3::Xxh3;

use super::compressed_block::FrameBlock;
use super::invalid_bwt;
use crate::{Error, ErrorKind, Result};

/// The first bytes of a framed file. No bare BWT starts like this: if a bare BWT's first byte is `[`, its smallest
/// rotation starts with the digit after that `[`, so it holds no byte below `0`. The signature holds a NUL.
pub(super) const SIGNATURE: &[u8; 8] = b"[fmbwt]\0";
const VERSION: u8 = 1;

const COMPRESSED: u8 = 1;
const LAST: u8 = 2;

/// The flags and four 32-bit fields; the block's checksum follows them.
const FIELD_BYTES: usize = 17;

/// The hash is seeded with the `previous` block's checksum, which detects lost, repeated or reordered blocks.
fn block_checksum(previous: u32, fields: &[u8], payload: &[u8]) -> u32 {
    let mut hasher = Xxh3::with_seed(previous.into());
    hasher.update(fields);
    hasher.update(payload);
    hasher.digest() as u32
}

pub(super) fn output_error(cause: io::Error) -> Error {
    Error::io("writing the output", cause)
}

pub(super) fn input_error(cause: io::Error) -> Error {
    Error::io("reading the input", cause)
}

/// Reads `limit` bytes, or fewer if the input ends. The buffer grows as bytes arrive, so a damaged length cannot cause
/// a huge allocation.
pub(super) fn read_up_to(input: impl Read, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(limit as u64).read_to_end(&mut bytes).map_err(input_error)?;
    Ok(bytes)
}

pub(super) struct BlockWriter<W> {
    output: W,
    checksum: u32,
}

impl<W: Write> BlockWriter<W> {
    pub(super) fn start(mut output: W) -> Result<Self> {
        output.write_all(&[&SIGNATURE[..], &[VERSION]].concat()).map_err(output_error)?;
        Ok(BlockWriter { output, checksum: 0 })
    }

    pub(super) fn write(&mut self, block: &FrameBlock, is_last: bool) -> Result<()> {
        let flags = (u8::from(block.is_compressed) * COMPRESSED) | (u8::from(is_last) * LAST);
        let mut header = vec![flags];
        for field in [block.text_len, block.text_row, block.payload.len()] {
            header.extend((field as u32).to_le_bytes());
        }
        header.extend(block.text_checksum.to_le_bytes());
        self.checksum = block_checksum(self.checksum, &header, &block.payload);
        header.extend(self.checksum.to_le_bytes());
        (self.output.write_all(&header))
            .and_then(|()| self.output.write_all(&block.payload))
            .and_then(|()| self.output.flush())
            .map_err(output_error)
    }
}

pub(super) struct FrameReader<R> {
    input: R,
    checksum: u32,
    blocks_read: u64,
    is_finished: bool,
}

impl<R: Read> FrameReader<R> {
    /// `input` is what follows the signature.
    pub(super) fn start(input: R) -> Result<Self> {
        let mut reader = FrameReader { input, checksum: 0, blocks_read: 0, is_finished: false };
        match reader.read_exactly(1)?[0] {
            VERSION => Ok(reader),
            version => Err(Error::new(
                ErrorKind::BadInput,
                format_args!(
                    "its BWT format is version {version}, not {VERSION}; \
                     it is damaged or needs a newer fmstore"
                ),
            )),
        }
    }

    /// The next block, plausible and with its checksum verified. `admit` sees the length of its
    /// text before the payload is read, and may refuse it.
    pub(super) fn next_block(
        &mut self,
        admit: impl FnOnce(usize) -> Result<()>,
    ) -> Result<Option<FrameBlock>> {
        if self.is_finished {
            return Ok(None);
        }
        self.blocks_read += 1;
        let number = self.blocks_read;
        let header = self.read_exactly(FIELD_BYTES + 4)?;
        let flags = header[0];
        let words = header[1..].as_chunks().0;
        let [text_len, text_row, payload_len, text_checksum, checksum] =
            std::array::from_fn(|field| u32::from_le_bytes(words[field]));
        let mut block = FrameBlock {
            is_compressed: flags & COMPRESSED != 0,
            text_len: text_len as usize,
            text_row: text_row as usize,
            text_checksum,
            payload: Vec::new(),
        };
        self.is_finished = flags & LAST != 0;
        if flags & !(COMPRESSED | LAST) != 0
            || (text_len == 0 && !self.is_finished)
            || !block.is_plausible(payload_len as usize)
        {
            return Err(invalid_bwt(format_args!("the header of block {number} is damaged")));
        }
        admit(block.text_len)?;

        block.payload = self.read_exactly(payload_len as usize)?;
        self.checksum = block_checksum(self.checksum, &header[..FIELD_BYTES], &block.payload);
        if self.checksum != checksum {
            return Err(invalid_bwt(format_args!("block {number} fails its checksum")));
        }
        if self.is_finished && !read_up_to(&mut self.input, 1)?.is_empty() {
            return Err(invalid_bwt("other bytes follow its last block"));
        }
        Ok(Some(block))
    }

    fn read_exactly(&mut self, len: usize) -> Result<Vec<u8>> {
        let bytes = read_up_to(&mut self.input, len)?;
        if bytes.len() == len { Ok(bytes) } else { Err(invalid_bwt("it is cut off")) }
    }
}

/// How many blocks are worked on at once. The cap bounds memory on machines with many cores.
pub(super) fn blocks_per_batch() -> usize {
    rayon::current_num_threads().min(16)
}
