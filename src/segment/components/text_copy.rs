//! The copy of the text: small zstd blocks that share a dictionary.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use zstd::zstd_safe::DDict;

use super::zstd_frames::{Aim, FrameWriter, LEVEL, unpack};
use crate::bits::buffer::roomy_vec;
use crate::bits::dictionary;
use crate::bits::word::u32_at;
use crate::segment::settings::SMALL_SEGMENT_BYTES;
use crate::spare_threads::SpareThreads;
use crate::storage::{Section, Stream, StreamReader};
use crate::{Error, Result};

const DICTIONARY_BYTES: usize = 64 << 10;
const TRAINING_BYTES: usize = 2 << 20;
const BLOCKS_PER_TASK: usize = 256;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct TextCopyLayout {
    /// A block holds `1 << shift` bytes of text.
    shift: u8,
    blocks: Section,
    directory: Section,
    dictionary: Section,
}

/// Compresses one text.
pub(crate) struct TextCompressor<'a> {
    text: &'a [u8],
    shift: u8,
    dictionary: Vec<u8>,
}

impl<'a> TextCompressor<'a> {
    pub(crate) fn new(text: &'a [u8], shift: u8) -> Self {
        TextCompressor { text, shift, dictionary: train(text, 1 << shift) }
    }

    /// Estimates the compressed size as a share of the text's, from blocks that the dictionary was
    /// not trained on.
    pub(crate) fn estimate(&self, aim: Aim) -> Result<f64> {
        let (mut frame_writer, mut packed, mut raw_bytes) =
            (FrameWriter::new(&self.dictionary, aim)?, Vec::new(), 0);
        for block in self.text.chunks(1 << self.shift).skip(3).step_by(sample_stride(self.text)) {
            frame_writer.pack(block, &mut packed)?;
            raw_bytes += block.len();
        }
        Ok(packed.len() as f64 / raw_bytes as f64
            + self.dictionary.len() as f64 / self.text.len() as f64)
    }

    /// The start of a text stream.
    pub(crate) fn write(
        self,
        aim: Aim,
        spare_threads: &SpareThreads,
    ) -> Result<(TextCopyLayout, Vec<u8>)> {
        let shares: Vec<&[u8]> = self.text.chunks(BLOCKS_PER_TASK << self.shift).collect();
        let compress = |share: usize| {
            let mut frame_writer = FrameWriter::new(&self.dictionary, aim)?;
            let (mut frames, mut ends) = (Vec::new(), Vec::new());
            for block in shares[share].chunks(1 << self.shift) {
                frame_writer.pack(block, &mut frames)?;
                ends.push(frames.len());
            }
            Ok((frames, ends))
        };
        let (mut stream, mut starts) = (roomy_vec(self.text.len()), vec![0; 4]);
        spare_threads.in_order(shares.len(), compress, |(frames, ends)| {
            starts.extend(ends.iter().flat_map(|end| ((stream.len() + end) as u32).to_le_bytes()));
            stream.extend(frames);
        })?;
        let blocks = Section { start: 0, len: stream.len() };
        let directory = Section::append(&mut stream, &starts);
        let dictionary = Section::append(&mut stream, &self.dictionary);
        Ok((TextCopyLayout { shift: self.shift, blocks, directory, dictionary }, stream))
    }
}

fn sample_stride(text: &[u8]) -> usize {
    // Training and estimating delay the build, so they get a small share of the text.
    let usual = (text.len() / (TRAINING_BYTES / 4)).clamp(8, 48);
    text.len().div_ceil(TRAINING_BYTES).max(usual)
}

/// A dictionary from blocks spread over `text`; empty if the text is short or zstd finds none.
fn train(text: &[u8], block_bytes: usize) -> Vec<u8> {
    if text.len() < SMALL_SEGMENT_BYTES {
        return Vec::new();
    }
    let samples: Vec<&[u8]> = text.chunks(block_bytes).step_by(sample_stride(text)).collect();
    dictionary::train(&samples, DICTIONARY_BYTES.min(text.len() / 64), LEVEL)
}

#[derive(Clone)]
pub(crate) struct TextCopy {
    layout: TextCopyLayout,
    len: u32,
    pub stream: Stream,
    dictionary: OnceLock<Option<Arc<DDict<'static>>>>,
}

impl TextCopy {
    pub(crate) fn new(layout: TextCopyLayout, len: u32, stream: Stream) -> Self {
        TextCopy { layout, len, stream, dictionary: OnceLock::new() }
    }

    pub(crate) fn block_bytes(&self) -> usize {
        1 << self.layout.shift
    }

    pub(crate) fn stored_bytes(&self) -> usize {
        self.layout.blocks.len + self.layout.directory.len + self.layout.dictionary.len
    }

    fn dictionary(&self) -> Result<Option<&DDict<'static>>> {
        if let Some(dictionary) = self.dictionary.get() {
            return Ok(dictionary.as_deref());
        }
        let section = self.layout.dictionary;
        let mut dictionary = None;
        if section.len > 0 {
            let parsed = DDict::try_create(self.stream.reader(section).read(0, section.len)?);
            let damaged = || Error::damaged("a zstd dictionary does not decode");
            dictionary = Some(Arc::new(parsed.ok_or_else(damaged)?));
        }
        Ok(self.dictionary.get_or_init(|| dictionary).as_deref())
    }

    pub(crate) fn reader(&self) -> TextCopyReader<'_> {
        TextCopyReader {
            text: self,
            blocks: self.stream.reader(self.layout.blocks),
            directory: self.stream.reader(self.layout.directory),
            held_number: None,
            held: Vec::new(),
        }
    }
}

pub(crate) struct TextCopyReader<'a> {
    text: &'a TextCopy,
    blocks: StreamReader<'a>,
    directory: StreamReader<'a>,
    /// The last block that was only partly read. It is kept, since the next range often starts in
    /// it.
    held_number: Option<usize>,
    held: Vec<u8>,
}

impl TextCopyReader<'_> {
    /// Appends the text of `range` to `out`.
    pub(crate) fn read(&mut self, range: Range<u32>, out: &mut Vec<u8>) -> Result<()> {
        let shift = self.text.layout.shift;
        let (mut at, end) = (range.start as usize, range.end as usize);
        out.reserve(range.len() + 64);
        while at < end {
            let number = at >> shift;
            let block = number << shift..((number + 1) << shift).min(self.text.len as usize);
            if self.held_number != Some(number) {
                let entry = self.directory.read(4 * number, 8)?;
                let (from, to) = (u32_at(entry, 0) as usize, u32_at(entry, 4) as usize);
                let frame = self.blocks.read(from, to - from)?;
                if at == block.start && block.end <= end {
                    unpack(frame, block.len(), self.text.dictionary()?, out)?;
                    at = block.end;
                    continue;
                }
                self.held_number = None;
                self.held.clear();
                unpack(frame, block.len(), self.text.dictionary()?, &mut self.held)?;
                self.held_number = Some(number);
            }
            out.extend_from_slice(&self.held[at - block.start..end.min(block.end) - block.start]);
            at = block.end;
        }
        Ok(())
    }
}
