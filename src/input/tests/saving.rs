//! The ways in which the same text reaches a reader.

use std::io::{self, Read, Write};

use fastrand::Rng;

use super::{Outcome, ReadOptions, Records, pick, try_read};

pub(super) const LINE_ENDS: [&str; 3] = ["\n", "\r\n", "\r"];
pub(super) const COMPRESSIONS: [&str; 4] = ["gzip", "bzip2", "xz", "zstd"];

pub(super) fn compress(compression: &str, bytes: &[u8]) -> Vec<u8> {
    let mut encoder: Box<dyn Read> = match compression {
        "gzip" => Box::new(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast())),
        "bzip2" => Box::new(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast())),
        "xz" => Box::new(liblzma::read::XzEncoder::new(bytes, 0)),
        _ => Box::new(zstd::stream::read::Encoder::new(bytes, 1).unwrap()),
    };
    let mut packed = Vec::new();
    encoder.read_to_end(&mut packed).unwrap();
    packed
}

pub(super) fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// `text` must be mostly ASCII, as UTF-16 without a mark is otherwise not always recognised.
fn encode(rng: &mut Rng, text: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    let wide = if rng.bool() { &marked } else { text };
    match rng.u8(..8) {
        0 | 1 => utf16(wide, pick(rng, &[u16::to_le_bytes as fn(_) -> _, u16::to_be_bytes])),
        2 => marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        3 => marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        4 => marked.into_bytes(),
        _ => text.into(),
    }
}

/// Leaves `bytes` as they are, or compresses them as members cut at any byte.
fn pack(rng: &mut Rng, mut bytes: &[u8]) -> Vec<u8> {
    if rng.bool() {
        return bytes.to_vec();
    }
    let (compression, mut packed) = (pick(rng, &COMPRESSIONS), Vec::new());
    for _ in 0..rng.u8(..3) {
        let member = bytes.split_off(..rng.usize(..=bytes.len())).unwrap();
        packed.extend(compress(compression, member));
    }
    packed.extend(compress(compression, bytes));
    packed
}

/// Gives few bytes at a time, and is sometimes interrupted.
pub(super) struct Pipe<'a>(pub(super) &'a [u8], pub(super) Rng);

impl Read for Pipe<'_> {
    fn read(&mut self, mut buffer: &mut [u8]) -> io::Result<usize> {
        let Pipe(bytes, rng) = self;
        if rng.u8(..20) == 0 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let most = if bytes.len() > 500 && rng.bool() { bytes.len() / 20 } else { 7 };
        let len = buffer.write(&bytes[..rng.usize(1..=most).min(bytes.len())])?;
        *bytes = &bytes[len..];
        Ok(len)
    }
}

/// Saves `text` in some encoding and compression, and checks its records from a file and from a
/// pipe. Returns the file before compression as well.
pub(super) fn check_records(
    rng: &mut Rng,
    text: &str,
    name: &str,
    options: &ReadOptions,
    expected: &Records,
) -> (Outcome, Vec<u8>) {
    let file = encode(rng, text);
    let packed = pack(rng, &file);
    let outcome = try_read(&packed[..], name, options).unwrap_or_else(|e| panic!("{e}: {text:?}"));
    assert_eq!(&outcome.records, expected, "{text:?}");
    assert!(!outcome.not_utf8 && !outcome.is_binary);
    assert_eq!((outcome.plain_bytes, outcome.raw_bytes), (file.len() as u64, packed.len() as u64));
    assert_eq!(outcome.hash, xxhash_rust::xxh3::xxh3_64(&packed));
    assert_eq!(try_read(Pipe(&packed, rng.fork()), name, options).unwrap(), outcome);
    (outcome, file)
}

/// Like [`check_records`], for the formats that are restored byte for byte.
pub(super) fn check_round_trip(
    rng: &mut Rng,
    text: &str,
    name: &str,
    options: &ReadOptions,
    expected: &Records,
) {
    let (outcome, file) = check_records(rng, text, name, options, expected);
    assert_eq!(outcome.restored, file, "{text:?}");
}
