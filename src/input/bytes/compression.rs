//! Compressed files, read one member after another.

use std::io::{self, BufRead, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;

use crate::{Error, ErrorKind};

/// A decompression window of this size is allowed whatever the memory limit, because `xz -9` and `zstd --ultra -22` ask
/// for up to this much.
const ORDINARY_WINDOW_BYTES: usize = 128 << 20;
/// liblzma's limit covers its own state as well as the window.
const XZ_STATE_BYTES: u64 = 1 << 20;

/// How many times its size a large archive may unpack to.
pub(in crate::input) const MOST_EXPANSION: u64 = 500;

pub(in crate::input) fn expands_too_far() -> Error {
    let fault = format!(
        "the archive unpacks to more than {MOST_EXPANSION} times its size, which is the limit"
    );
    Error::new(ErrorKind::TooLarge, fault)
}

#[derive(Clone, Copy)]
pub(in crate::input) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// How many bytes [`Compression::of`] needs.
    pub(in crate::input) const MAGIC_BYTES: usize = 10;

    pub(in crate::input) fn of(start: &[u8]) -> Option<Compression> {
        Some(match start {
            [0x1f, 0x8b, 8, ..] => Compression::Gzip,
            // "BZh" alone could be text, so the mark of the first block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', mark @ ..]
                if mark.starts_with(b"1AY&SY") || mark.starts_with(b"\x17\x72\x45\x38\x50\x90") =>
            {
                Compression::Bzip2
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Compression::Xz,
            // The second signature is that of a skippable frame, with which pzstd starts its files.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
            _ => return None,
        })
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Compression::Gzip => "gzip",
            Compression::Bzip2 => "bzip2",
            Compression::Xz => "xz",
            Compression::Zstd => "zstd",
        }
    }
}

/// The decoder for one member of a compressed file: a gzip member, a bzip2 or xz stream, or a zstd frame.
enum CompressedMember<R: BufRead> {
    Gzip(Box<GzDecoder<R>>),
    Bzip2(BzDecoder<R>),
    Xz(XzDecoder<R>),
    Zstd(zstd::Decoder<'static, R>),
}

impl<R: BufRead> CompressedMember<R> {
    fn new(compression: Compression, input: R, window: usize) -> io::Result<Self> {
        Ok(match compression {
            Compression::Gzip => CompressedMember::Gzip(Box::new(GzDecoder::new(input))),
            Compression::Bzip2 => CompressedMember::Bzip2(BzDecoder::new(input)),
            Compression::Xz => {
                let limit = (window as u64).saturating_add(XZ_STATE_BYTES);
                let stream = liblzma::stream::Stream::new_stream_decoder(limit, 0)?;
                CompressedMember::Xz(XzDecoder::new_stream(input, stream))
            }
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(window.ilog2().min(30 + u32::from(usize::BITS > 32)))?;
                CompressedMember::Zstd(decoder)
            }
        })
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            CompressedMember::Gzip(decoder) => decoder.read(buffer),
            CompressedMember::Bzip2(decoder) => decoder.read(buffer),
            CompressedMember::Xz(decoder) => decoder.read(buffer),
            CompressedMember::Zstd(decoder) => decoder.read(buffer),
        }
    }

    fn into_input(self) -> R {
        match self {
            CompressedMember::Gzip(decoder) => decoder.into_inner(),
            CompressedMember::Bzip2(decoder) => decoder.into_inner(),
            CompressedMember::Xz(decoder) => decoder.into_inner(),
            CompressedMember::Zstd(decoder) => decoder.finish(),
        }
    }

    fn is_bgzip_block(&self) -> bool {
        let CompressedMember::Gzip(decoder) = self else { return false };
        let extra = decoder.header().and_then(|header| header.extra());
        extra.is_some_and(|extra| extra.starts_with(b"BC\x02\0"))
    }
}

/// Decompresses the members of a file one after another. Unlike the compression crates' own multi-member readers, it
/// accepts the zeros with which tapes and block devices pad a file.
pub(in crate::input) struct Decompressor<R: BufRead> {
    pub(super) compression: Compression,
    pub(super) window: usize,
    member: Option<CompressedMember<R>>,
    member_is_empty: bool,
    /// Whether the last member so far is a bgzip block with data. A complete bgzip file ends in an empty block, so at
    /// the end this means that the file may be cut off.
    pub(super) lacks_end_block: bool,
}

impl<R: BufRead> Decompressor<R> {
    /// A decompressor whose window may take about `memory` bytes, or `ORDINARY_WINDOW_BYTES` if that is more.
    pub(in crate::input) fn new(
        compression: Compression,
        input: R,
        memory: usize,
    ) -> io::Result<Self> {
        let window = match (compression, memory.max(ORDINARY_WINDOW_BYTES)) {
            // zstd takes its window limit as a power of two.
            (Compression::Zstd, window) => 1 << window.ilog2(),
            (_, window) => window,
        };
        let member = Some(CompressedMember::new(compression, input, window)?);
        Ok(Decompressor {
            compression,
            window,
            member,
            member_is_empty: true,
            lacks_end_block: false,
        })
    }

    /// Reads the rest of the input without decoding it.
    pub(super) fn drain(&mut self) -> io::Result<()> {
        let input = self.member.take().map(CompressedMember::into_input);
        input.map_or(Ok(()), |mut input| io::copy(&mut input, &mut io::sink()).map(drop))
    }
}

impl<R: BufRead> Read for Decompressor<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                self.member_is_empty &= len == 0;
                return Ok(len);
            }
            self.lacks_end_block = member.is_bgzip_block() && !self.member_is_empty;
            self.member_is_empty = true;
            if let Some(mut input) = self.member.take().map(CompressedMember::into_input)
                && skip_zeros(&mut input)?
            {
                self.member = Some(CompressedMember::new(self.compression, input, self.window)?);
            }
        }
        Ok(0)
    }
}

/// Consumes any zero bytes at the front of `input`, and returns whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}
