//! Trains a dictionary on a text, and writes its copy.

use super::reader::TextCopy;
use super::token_encoder::TokenEncoder;
use super::{CopyBlocks, CopyLayout};
use crate::Result;
use crate::bits::buffer::roomy_vec;
use crate::bits::dictionary;
use crate::segment::components::zstd_frames::{FrameWriter, LEVEL};
use crate::segment::settings::{Codec, SMALL_SEGMENT_BYTES, Tuning};
use crate::storage::Section;
use crate::threads::spare_threads::SpareThreads;

const ZSTD_DICTIONARY_BYTES: usize = 64 << 10;
const ZSTD_TRAINING_BYTES: usize = 2 << 20;
const BYTES_PER_TASK: usize = 2 << 20;

pub(crate) struct CopyWriter<'a> {
    text: &'a [u8],
    shift: u8,
    /// The dictionary, in the form in which it is stored.
    dictionary: Vec<u8>,
    /// The encoder if the codec is tokens, and `None` if it is zstd.
    tokens: Option<TokenEncoder>,
}

#[derive(Default)]
pub(crate) struct WrittenCopy {
    pub layout: CopyLayout,
    /// The copy's bytes, which begin the segment's text stream. Layouts and payloads are appended to them.
    pub stream: Vec<u8>,
}

impl WrittenCopy {
    /// The same text, of `len` bytes, in zstd.
    pub(crate) fn in_zstd(
        self,
        len: u32,
        tuning: Tuning,
        spare_threads: &SpareThreads,
    ) -> Result<Self> {
        let mut text = Vec::new();
        if let Some(copy) = TextCopy::new(self.layout, len, self.stream.into()) {
            copy.reader().read_all(std::slice::from_ref(&(0..len)), &mut text)?;
        }
        CopyWriter::new(&text, Codec::Zstd, tuning).write(spare_threads)
    }
}

#[derive(Default)]
struct Packed {
    blocks: Vec<u8>,
    ends: Vec<usize>,
}

impl<'a> CopyWriter<'a> {
    pub(crate) fn new(text: &'a [u8], codec: Codec, tuning: Tuning) -> Self {
        let Codec::Tokens(width) = codec else {
            let shift = tuning.zstd_shift;
            return CopyWriter { text, shift, dictionary: train_zstd(text, shift), tokens: None };
        };
        let encoder = TokenEncoder::train(text, width);
        let dictionary = encoder.dictionary();
        CopyWriter { text, shift: tuning.token_shift, dictionary, tokens: Some(encoder) }
    }

    /// Estimates the copy's size as a share of the text's.
    pub(crate) fn estimate(&self) -> Result<f64> {
        // Skipping three blocks offsets this sample from the blocks that the zstd dictionary was trained on.
        let blocks = self.text.chunks(1 << self.shift).skip(3).step_by(sample_stride(self.text));
        let raw_bytes: usize = blocks.clone().map(<[u8]>::len).sum();
        let packed = self.pack(blocks)?;
        Ok((packed.blocks.len() + 4 * packed.ends.len()) as f64 / raw_bytes.max(1) as f64
            + self.dictionary.len() as f64 / self.text.len() as f64)
    }

    pub(crate) fn write(self, spare_threads: &SpareThreads) -> Result<WrittenCopy> {
        let shares = Vec::from_iter(self.text.chunks(BYTES_PER_TASK));
        let pack = |share: usize| self.pack(shares[share].chunks(1 << self.shift));
        let (mut stream, mut starts) = (roomy_vec(self.text.len()), vec![0; 4]);
        spare_threads.in_order(shares.len(), pack, |Packed { blocks, ends }| {
            starts.extend(ends.iter().flat_map(|end| ((stream.len() + end) as u32).to_le_bytes()));
            stream.extend(blocks);
        })?;
        let blocks = Section { start: 0, len: stream.len() };
        let directory = Section::append(&mut stream, &starts);
        let dictionary = Section::append(&mut stream, &self.dictionary);
        let blocks = CopyBlocks { shift: self.shift, blocks, directory, dictionary };
        let layout = match self.tokens {
            Some(tokens) => CopyLayout::Tokens(blocks, tokens.width),
            None => CopyLayout::Zstd(blocks),
        };
        Ok(WrittenCopy { layout, stream })
    }

    fn pack<'t>(&self, blocks: impl Iterator<Item = &'t [u8]>) -> Result<Packed> {
        let mut packed = Packed::default();
        if let Some(tokens) = &self.tokens {
            tokens.pack(&Vec::from_iter(blocks), &mut packed.blocks, &mut packed.ends);
        } else {
            let mut frame_writer = FrameWriter::new(&self.dictionary)?;
            for block in blocks {
                frame_writer.pack(block, &mut packed.blocks)?;
                packed.ends.push(packed.blocks.len());
            }
        }
        Ok(packed)
    }
}

fn sample_stride(text: &[u8]) -> usize {
    // Training and estimating delay the build, so they get a small share of the text.
    let usual = (text.len() / (ZSTD_TRAINING_BYTES / 4)).clamp(8, 48);
    text.len().div_ceil(ZSTD_TRAINING_BYTES).max(usual)
}

/// A dictionary from blocks spread over `text`; empty if the text is short or zstd finds none.
fn train_zstd(text: &[u8], shift: u8) -> Vec<u8> {
    if text.len() < SMALL_SEGMENT_BYTES {
        return Vec::new();
    }
    let samples: Vec<&[u8]> = text.chunks(1 << shift).step_by(sample_stride(text)).collect();
    dictionary::train(&samples, ZSTD_DICTIONARY_BYTES.min(text.len() / 64), LEVEL)
}
