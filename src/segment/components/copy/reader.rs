//! Reads ranges of text from the copy.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use super::sieve::{Carry, Sieve};
use crate::threads::cached::cached;
use crate::threads::poison::DespitePoison;
use zstd::zstd_safe::DDict;

use super::{CopyBlocks, CopyLayout};
use crate::bits::cpu::dispatch;
use crate::bits::tokens::{Boundary, LONGEST_TOKEN, TokenTable};
use crate::bits::word::{u16_at, u32_at};
use crate::segment::components::zstd_frames;
use crate::segment::settings::Codec;
use crate::storage::{Section, Stream, StreamReader};
use crate::{Error, Result};

/// The most bytes of text whose blocks are fetched in one read.
const READ_TOGETHER_BYTES: usize = 128 << 10;

/// Extra capacity for the output, because decoding a block reserves far more room than it ends up using.
const SPARE_BYTES: usize = 32 << 10;

/// Two stretches that a sieve passes are joined across a gap of this many bytes, which is quicker to read than to skip.
const JOINED_GAP_BYTES: u32 = 128;

#[derive(Clone)]
pub(crate) struct TextCopy {
    pub codec: Codec,
    layout: CopyBlocks,
    len: u32,
    pub stream: Stream,
    decoder: OnceLock<Arc<Decoder>>,
}

#[expect(clippy::large_enum_variant, reason = "there is only one for each segment")]
enum Decoder {
    Zstd(Option<DDict<'static>>),
    /// The token table, and the most recently used sieve, which is cached because every task of a scan needs the same
    /// one.
    Tokens(TokenTable, Mutex<Option<Arc<Sieve>>>),
}

impl Decoder {
    fn load(codec: Codec, stream: &Stream, dictionary: Section) -> Result<Self> {
        const COUNTS_BYTES: usize = 2 * LONGEST_TOKEN;
        let mut bytes = stream.read_once(dictionary)?;
        let decoder = match codec {
            Codec::Zstd if bytes.is_empty() => Some(Decoder::Zstd(None)),
            Codec::Zstd => DDict::try_create(&bytes).map(|parsed| Decoder::Zstd(Some(parsed))),
            Codec::Tokens(_) if bytes.len() < COUNTS_BYTES => None,
            Codec::Tokens(width) => {
                let counts = std::array::from_fn(|at| u16_at(&bytes, 2 * at));
                bytes.drain(..COUNTS_BYTES);
                TokenTable::new(width.into(), counts, bytes)
                    .map(|table| Decoder::Tokens(table, Mutex::default()))
            }
        };
        decoder.ok_or_else(|| Error::damaged("the dictionary of a text does not decode"))
    }

    fn sieve(&self, literal: &[u8]) -> Option<(&TokenTable, Arc<Sieve>)> {
        let Decoder::Tokens(table, last) = self else { return None };
        let mut last = last.lock().despite_poison();
        last.take_if(|sieve| sieve.literal != literal);
        Some((table, Arc::clone(last.get_or_insert_with(|| Arc::new(Sieve::new(table, literal))))))
    }

    /// Appends the `len` bytes of `block` to `out`.
    #[inline]
    fn unpack(&self, block: &[u8], len: usize, out: &mut Vec<u8>) -> Result<()> {
        let end = out.len() + len;
        match self {
            Decoder::Zstd(dictionary) => zstd_frames::unpack(block, len, dictionary.as_ref(), out)?,
            Decoder::Tokens(table, _) => table.expand(block, usize::MAX, out),
        }
        if out.len() == end { Ok(()) } else { Err(undecodable()) }
    }
}

fn undecodable() -> Error {
    Error::damaged("a block of text does not decode")
}

impl TextCopy {
    pub(crate) fn new(layout: CopyLayout, len: u32, stream: Stream) -> Option<Self> {
        let (layout, codec) = match layout {
            CopyLayout::None => return None,
            CopyLayout::Zstd(blocks) => (blocks, Codec::Zstd),
            CopyLayout::Tokens(blocks, width) => (blocks, Codec::Tokens(width)),
        };
        Some(TextCopy { codec, layout, len, stream, decoder: OnceLock::new() })
    }

    pub(crate) fn block_bytes(&self) -> usize {
        1 << self.layout.shift
    }

    pub(crate) fn stored_bytes(&self) -> usize {
        self.layout.blocks.len + self.layout.directory.len + self.layout.dictionary.len
    }

    fn decoder(&self) -> Result<&Decoder> {
        let load = || Decoder::load(self.codec, &self.stream, self.layout.dictionary).map(Arc::new);
        Ok(cached(&self.decoder, load)?)
    }

    fn positions(&self, block: usize) -> Range<usize> {
        block << self.layout.shift..((block + 1) << self.layout.shift).min(self.len as usize)
    }

    pub(crate) fn reader(&self) -> TextCopyReader<'_> {
        TextCopyReader {
            text: self,
            blocks: self.stream.ordered_reader(self.layout.blocks),
            directory: self.stream.reader(self.layout.directory),
            held_number: None,
            held: Vec::new(),
            reached: Boundary::default(),
        }
    }
}

pub(crate) struct TextCopyReader<'a> {
    text: &'a TextCopy,
    blocks: StreamReader<'a>,
    directory: StreamReader<'a>,
    /// The last block that was only partly read. The next range often starts in it.
    held_number: Option<usize>,
    /// That block's text from `reached` on: with zstd all of it, and with tokens only as much as was needed.
    held: Vec<u8>,
    reached: Boundary,
}

impl TextCopyReader<'_> {
    /// Appends the text of each of `ranges` to `out`.
    pub(crate) fn read_all(&mut self, ranges: &[Range<u32>], out: &mut Vec<u8>) -> Result<()> {
        // One range is read in one call anyway, and a scan reads thousands from pages that it holds already.
        if ranges.len() > 1 && self.blocks.is_cold() {
            self.fetch_ahead(ranges)?;
        }
        ranges.iter().try_for_each(|range| self.read(range.start as usize..range.end as usize, out))
    }

    fn fetch_ahead(&mut self, ranges: &[Range<u32>]) -> Result<()> {
        let TextCopy { layout, stream, decoder, .. } = self.text;
        if decoder.get().is_none() {
            stream.reader(layout.dictionary).fetch_ahead(Some(0..layout.dictionary.len));
        }
        let entries = ranges.iter().filter(|range| !range.is_empty()).map(|range| {
            let [first, last] = [range.start, range.end - 1].map(|at| at as usize >> layout.shift);
            4 * first..4 * last + 8
        });
        self.directory.fetch_ahead(entries.clone());
        let extent = |entries: Range<usize>| {
            let entries = self.directory.read(entries.start, entries.len())?;
            Ok(u32_at(entries, 0) as usize..u32_at(entries, entries.len() - 4) as usize)
        };
        self.blocks.fetch_ahead(entries.map(extent).collect::<Result<Vec<_>>>()?);
        Ok(())
    }

    fn read(
        &mut self,
        Range { start: mut at, end }: Range<usize>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (text, shift) = (self.text, self.text.layout.shift);
        if end - at > text.block_bytes() {
            out.reserve(end - at + SPARE_BYTES);
        }
        while at < end {
            let number = at >> shift;
            let block = text.positions(number);
            let whole = (end - at).min(READ_TOGETHER_BYTES) >> shift;
            if at == block.start && whole > 0 {
                self.unpack(number..number + whole, out)?;
                at += whole << shift;
                continue;
            }
            let within = at - block.start..end.min(block.end) - block.start;
            self.hold(number, within.clone())?;
            let held = self
                .held
                .get(within.start - self.reached.position..within.end - self.reached.position);
            out.extend_from_slice(held.ok_or_else(undecodable)?);
            at = block.end;
        }
        Ok(())
    }

    /// Decodes at least the range `within` of the block with this `number` into `held`.
    fn hold(&mut self, number: usize, within: Range<usize>) -> Result<()> {
        let is_ahead = self.held_number == Some(number) && self.reached.position <= within.start;
        if is_ahead && within.end <= self.reached.position + self.held.len() {
            return Ok(());
        }
        let (text, mut held) = (self.text, std::mem::take(&mut self.held));
        let (decoder, mut reached) =
            (text.decoder()?, if is_ahead { self.reached } else { Boundary::default() });
        self.held_number = None;
        held.clear();
        self.each_block(number..number + 1, |_, block| {
            let Decoder::Tokens(table, _) = decoder else {
                return decoder.unpack(block, text.positions(number).len(), &mut held);
            };
            let limit = Boundary { offset: usize::MAX, position: within.start };
            reached = dispatch(
                #[inline(always)]
                || table.skip(block, reached, limit),
            );
            table.expand(&block[reached.offset..], within.end - reached.position, &mut held);
            Ok(())
        })?;
        (self.held_number, self.held, self.reached) = (Some(number), held, reached);
        Ok(())
    }

    /// Appends the text of the blocks with these `numbers` to `out`.
    fn unpack(&mut self, numbers: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        let (text, decoder) = (self.text, self.text.decoder()?);
        self.each_block(numbers, |number, block| {
            decoder.unpack(block, text.positions(number).len(), out)
        })
    }

    /// Ascending stretches, such that every occurrence of `literal` within `range`
    /// overlaps one. `None` if the codec cannot tell. Neither `range` nor `literal` is empty.
    pub(crate) fn sift(
        &mut self,
        range: Range<u32>,
        literal: &[u8],
    ) -> Result<Option<Vec<Range<u32>>>> {
        let (text, shift) = (self.text, self.text.layout.shift);
        let Some((table, sieve)) = text.decoder()?.sieve(literal) else { return Ok(None) };
        let (mut passed, mut carry) = (Vec::<Range<u32>>::new(), Carry::default());
        let numbers = range.start as usize >> shift..((range.end as usize - 1) >> shift) + 1;
        self.each_block(numbers, |number, block| {
            let Range { start: first, end: last } = text.positions(number);
            sieve.sift(table, block, &mut carry, &mut |found| {
                let [start, end] =
                    [found.start, found.end].map(|at| last.min(first.saturating_add(at)) as u32);
                let joined = passed.pop_if(|earlier| earlier.end + JOINED_GAP_BYTES >= start);
                passed.push(joined.map_or(start, |earlier| earlier.start)..end);
            });
            Ok(())
        })?;
        Ok(Some(passed))
    }

    /// Gives `visit` the number and the stored bytes of each of these blocks.
    #[inline]
    fn each_block(
        &mut self,
        numbers: Range<usize>,
        mut visit: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let starts = self.directory.read(4 * numbers.start, 4 * numbers.len() + 4)?;
        let first = u32_at(starts, 0);
        let offset = |at: usize| u32_at(starts, 4 * at).wrapping_sub(first) as usize;
        let blocks = self.blocks.read(first as usize, offset(numbers.len()))?;
        numbers.enumerate().try_for_each(|(at, number)| {
            visit(number, blocks.get(offset(at)..offset(at + 1)).ok_or_else(undecodable)?)
        })
    }
}
