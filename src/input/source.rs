//! Raw bytes: counted, hashed and decompressed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use flate2::bufread::GzDecoder;
use xxhash_rust::xxh3::Xxh3Default;

use crate::{Error, ErrorKind, Result};

const BUFFER_BYTES: usize = 64 << 10;
const LONGEST_MAGIC: u64 = 10;
/// Always allowed, because `xz -9` and `zstd --ultra -22` ask for up to this much.
const ORDINARY_WINDOW_BYTES: usize = 128 << 20;

type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// What is known of the raw bytes. It is shared because a decompressor owns their reader.
#[derive(Default)]
pub(super) struct Tally {
    bytes: AtomicU64,
    hash: AtomicU64,
    read_failed: AtomicBool,
}

impl Tally {
    pub(super) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Valid once the source has ended.
    pub(super) fn hash(&self) -> u64 {
        self.hash.load(Relaxed)
    }
}

struct Tallied<R> {
    inner: R,
    hasher: Xxh3Default,
    tally: Arc<Tally>,
    /// A terminal goes on reading after an end of input, so it must not be asked twice.
    ended: bool,
}

impl<R> Tallied<R> {
    fn new(inner: R, tally: &Arc<Tally>) -> Self {
        Tallied { inner, hasher: Xxh3Default::new(), tally: Arc::clone(tally), ended: false }
    }
}

impl<R: Read> Read for Tallied<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ended && !buffer.is_empty() {
            match self.inner.read(buffer) {
                Ok(0) => {
                    self.ended = true;
                    self.tally.hash.store(self.hasher.digest(), Relaxed);
                }
                Ok(len) => {
                    self.hasher.update(&buffer[..len]);
                    self.tally.bytes.fetch_add(len as u64, Relaxed);
                    return Ok(len);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.tally.read_failed.store(true, Relaxed);
                    return Err(error);
                }
            }
        }
        Ok(0)
    }
}

/// The hash that [`Reader::content_hash`](super::Reader::content_hash) gives for this file.
pub(crate) fn hash_file(path: &Path) -> Result<u64> {
    let tally = Arc::default();
    File::open(path)
        .map(|file| BufReader::with_capacity(BUFFER_BYTES, Tallied::new(file, &tally)))
        .and_then(|mut bytes| io::copy(&mut bytes, &mut io::sink()))
        .map_err(|cause| Error::io(path.display(), cause))?;
    Ok(tally.hash())
}

/// The decompressed bytes of a file or pipe.
pub(super) struct Source<'a> {
    bytes: Bytes<'a>,
    compression: Option<&'static str>,
    pub(super) name: String,
    pub(super) tally: Arc<Tally>,
}

impl<'a> Source<'a> {
    /// A decompressor may use about `memory` bytes for its window.
    pub(super) fn new(raw: impl Read + Send + 'a, name: &str, memory: usize) -> Result<Self> {
        let tally = Arc::default();
        let (compression, bytes) = decompress(Box::new(Tallied::new(raw, &tally)), memory)
            .map_err(|cause| Error::io(name, cause))?;
        Ok(Source { bytes, compression, name: name.to_owned(), tally })
    }

    pub(super) fn is_compressed(&self) -> bool {
        self.compression.is_some()
    }

    /// Yields `bytes` from now on; the name and the tally stay.
    pub(super) fn replaced_by(self, bytes: Vec<u8>) -> Self {
        Source { bytes: Box::new(Cursor::new(bytes)), compression: None, ..self }
    }

    /// `line` is asked where in the text a failure happened.
    pub(super) fn read(&mut self, buffer: &mut [u8], line: impl Fn() -> u64) -> Result<usize> {
        self.bytes.read(buffer).map_err(|cause| self.explain(cause, line()))
    }

    #[cold]
    fn explain(&self, cause: io::Error, line: u64) -> Error {
        let Some(compression) = self.compression.filter(|_| !self.tally.read_failed.load(Relaxed))
        else {
            return Error::io(&self.name, cause);
        };
        // The zstd crate reports its errors as text only.
        let (kind, fault) = if cause.to_string().contains("memory") {
            (ErrorKind::TooLarge, "needs too large a window; decompress it first".to_owned())
        } else if cause.kind() == io::ErrorKind::UnexpectedEof {
            (ErrorKind::BadInput, "is cut off".to_owned())
        } else {
            (ErrorKind::BadInput, format!("is damaged ({cause})"))
        };
        Error::new(kind, format_args!("{}: line {line}: the {compression} data {fault}", self.name))
    }
}

fn decompress(mut raw: Bytes<'_>, memory: usize) -> io::Result<(Option<&'static str>, Bytes<'_>)> {
    let mut magic = Vec::new();
    raw.by_ref().take(LONGEST_MAGIC).read_to_end(&mut magic)?;
    let whole = Cursor::new(magic.clone()).chain(raw);
    let buffered = |whole| BufReader::with_capacity(BUFFER_BYTES, whole);
    let window = memory.max(ORDINARY_WINDOW_BYTES);
    Ok(match magic[..] {
        [0x1f, 0x8b, 8, ..] => {
            (Some("gzip"), Box::new(GzipMembers(Some(GzDecoder::new(buffered(whole))))))
        }
        // "BZh" alone could be text, so the mark of the first block or of the end must follow.
        [b'B', b'Z', b'h', b'1'..=b'9', ref mark @ ..]
            if mark == b"1AY&SY" || mark == b"\x17\x72\x45\x38\x50\x90" =>
        {
            (Some("bzip2"), Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(whole))))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            use liblzma::stream::{CONCATENATED, Stream};
            let stream = Stream::new_stream_decoder(window as u64, CONCATENATED)?;
            (Some("xz"), Box::new(liblzma::bufread::XzDecoder::new_stream(buffered(whole), stream)))
        }
        // The second is a skippable frame, with which pzstd starts its files.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(buffered(whole))?;
            decoder.window_log_max(window.ilog2().min(30 + u32::from(usize::BITS > 32)))?;
            (Some("zstd"), Box::new(decoder))
        }
        _ => (None, Box::new(whole)),
    })
}

/// Unlike flate2's own reader of several members, this accepts zero padding, as `gzip` does.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| more).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// Returns whether anything follows the zeros.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}
