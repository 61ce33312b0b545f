//! Raw bytes: counted, hashed and decompressed.

use std::io::{self, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use xxhash_rust::xxh3::Xxh3Default;

use super::compression::{Compression, Decompressor, expands_too_far};
use crate::diagnostics::message;
use crate::input::options::HoldLimit;
use crate::{Error, ErrorKind, Result};

const BUFFER_BYTES: usize = 64 << 10;

type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// The count and hash of the raw bytes read, and whether a read failed. These are shared through an `Arc` because a
/// decompressor owns the reader that updates them.
#[derive(Default)]
pub(crate) struct RawTally {
    bytes: AtomicU64,
    hash: AtomicU64,
    read_failed: AtomicBool,
}

impl RawTally {
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Reports progress through a file that is read out of order: raises the count to `bytes` if it is lower.
    #[cfg(feature = "arrow")]
    pub(crate) fn reach(&self, bytes: u64) {
        self.bytes.fetch_max(bytes, Relaxed);
    }

    /// The hash of all the raw bytes. Valid once the source has ended.
    pub(crate) fn hash(&self) -> u64 {
        self.hash.load(Relaxed)
    }
}

struct Tallied<R> {
    inner: R,
    hasher: Xxh3Default,
    tally: Arc<RawTally>,
    /// Whether `inner` has reported its end. A terminal would wait for more input if it were read again.
    ended: bool,
}

impl<R> Tallied<R> {
    fn new(inner: R, tally: &Arc<RawTally>) -> Self {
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

enum Content<'a> {
    Plain(Bytes<'a>),
    Compressed(Box<Decompressor<BufReader<Bytes<'a>>>>),
}

impl<'a> Content<'a> {
    fn new(mut raw: impl Read + Send + 'a, memory: usize) -> io::Result<Self> {
        let mut magic = Vec::new();
        // Stop at a line feed, so that a short first line from a pipe does not wait for the second. No compression
        // signature goes on after a line feed.
        let mut start = [0; Compression::MAGIC_BYTES];
        while magic.len() < start.len() && !magic.contains(&b'\n') {
            match raw.read(&mut start[magic.len()..])? {
                0 => break,
                len => magic.extend_from_slice(&start[magic.len()..][..len]),
            }
        }
        let compression = Compression::of(&magic);
        let whole: Bytes = Box::new(Cursor::new(magic).chain(raw));
        let Some(compression) = compression else { return Ok(Content::Plain(whole)) };
        let input = BufReader::with_capacity(BUFFER_BYTES, whole);
        Ok(Content::Compressed(Box::new(Decompressor::new(compression, input, memory)?)))
    }
}

/// The decompressed bytes of a file or pipe.
pub(crate) struct RawInput<'a> {
    content: Content<'a>,
    /// Bytes that were read too early, and come before the rest of the content.
    returned: Option<Bytes<'a>>,
    pub(in crate::input) limit: HoldLimit,
    /// How many more bytes it may give. Only a member of an archive has a limit.
    pub(in crate::input) bytes_left: u64,
    /// The first read error, which every later read repeats.
    failure: Option<Error>,
    /// Whether the bytes before a fault are usable without the rest, as in compressed data that is cut off.
    pub(crate) may_break_off: bool,
    /// Whether the bytes come from a regular file, and so are sure to end.
    pub(crate) is_file: bool,
    /// The file's path, or the name that stands for a stream.
    pub(crate) path: PathBuf,
    pub(crate) tally: Arc<RawTally>,
    /// The tally that progress is reported from. It is the same as `tally`, except for JSON Lines made from a Parquet
    /// or Arrow file, where it counts the bytes of that file.
    pub(crate) progress: Arc<RawTally>,
}

impl<'a> RawInput<'a> {
    /// Starts reading `raw`, and decompresses it if its first bytes say so. `limit` bounds the decompressor's window.
    pub(in crate::input) fn new(
        raw: impl Read + Send + 'a,
        path: &Path,
        limit: HoldLimit,
    ) -> Result<Self> {
        let tally = Arc::default();
        let content = Content::new(Tallied::new(raw, &tally), limit.bytes)
            .map_err(|cause| io_failure(path, cause))?;
        let progress = Arc::clone(&tally);
        Ok(RawInput {
            may_break_off: matches!(content, Content::Compressed(_)),
            content,
            returned: None,
            limit,
            bytes_left: u64::MAX,
            failure: None,
            is_file: false,
            path: path.to_owned(),
            tally,
            progress,
        })
    }

    pub(crate) fn is_compressed(&self) -> bool {
        matches!(self.content, Content::Compressed(_))
    }

    /// Whether this is bgzip without its end-of-file block; valid at the end.
    pub(super) fn lacks_end_block(&self) -> bool {
        matches!(&self.content, Content::Compressed(data) if data.lacks_end_block)
    }

    /// Yields `bytes` from now on; the path and the tally stay.
    pub(crate) fn replaced_by(self, bytes: Vec<u8>) -> Self {
        RawInput { content: Content::Plain(Box::new(Cursor::new(bytes))), ..self }
    }

    /// Yields `nuls` NULs and then `bytes` before anything else.
    pub(super) fn put_back(&mut self, nuls: u64, bytes: Vec<u8>) {
        self.returned = Some(Box::new(io::repeat(0).take(nuls).chain(Cursor::new(bytes))));
    }

    /// Reads decompressed bytes into `buffer`. `line` is called only after a failure, for the line number in the error;
    /// it gives 0 if the bytes are not lines.
    pub(crate) fn read(&mut self, buffer: &mut [u8], line: impl Fn() -> u64) -> Result<usize> {
        if let Some(Ok(len @ 1..)) = self.returned.as_mut().map(|bytes| bytes.read(buffer)) {
            return Ok(len);
        }
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let outcome = match &mut self.content {
            Content::Plain(bytes) => bytes.read(buffer),
            Content::Compressed(data) => data.read(buffer),
        };
        let len =
            outcome.map_err(|cause| self.failure.insert(self.explain(cause, line())).clone())?;
        let too_far = || self.failure.insert(expands_too_far().in_file(&self.path)).clone();
        self.bytes_left = self.bytes_left.checked_sub(len as u64).ok_or_else(too_far)?;
        Ok(len)
    }

    /// Counts and hashes what follows a fault in a file, so that the tally is that of the whole file.
    pub(super) fn tally_rest(&mut self) -> Result<()> {
        match &mut self.content {
            Content::Compressed(data) if self.is_file => {
                data.drain().map_err(|cause| io_failure(&self.path, cause))
            }
            _ => Ok(()),
        }
    }

    /// Appends `len` bytes to `out`, or all that are left. `out` grows only as bytes arrive, so a damaged length
    /// allocates nothing extra.
    #[cfg(feature = "arrow")]
    pub(crate) fn read_up_to(&mut self, len: usize, out: &mut Vec<u8>) -> Result<()> {
        let end = out.len().saturating_add(len);
        while out.len() < end {
            let start = out.len();
            out.resize(end.min(start + BUFFER_BYTES), 0);
            let read = self.read(&mut out[start..], || 1)?;
            out.truncate(start + read);
            if read == 0 {
                break;
            }
        }
        Ok(())
    }

    #[cold]
    fn explain(&self, cause: io::Error, line: u64) -> Error {
        let (compression, window) = match &self.content {
            Content::Compressed(data) if !self.tally.read_failed.load(Relaxed) => {
                (data.compression.name(), data.window >> 20)
            }
            _ => return io_failure(&self.path, cause),
        };
        // The zstd crate reports its errors as text only.
        let text = cause.to_string();
        let (kind, fault) = if text.contains("too much memory") || text.contains("memory limit") {
            let fault = message!(
                "needs a window of more than {window} MiB; decompress it first",
                self.limit.or_raise_memory()
            );
            (ErrorKind::TooLarge, fault)
        } else if text.contains("memory") {
            let fault =
                "needs more memory for its window than the system gives; decompress it first";
            (ErrorKind::TooLarge, fault.into())
        } else if cause.kind() == io::ErrorKind::UnexpectedEof {
            (ErrorKind::BadInput, "is cut off".into())
        } else {
            (ErrorKind::BadInput, message!("is damaged ({cause})"))
        };
        let error = Error::new(kind, message!("the {compression} data ", fault));
        if line > 0 { error.on_line(line) } else { error }.in_file(&self.path)
    }
}

/// Converts an I/O error about `path`. If it wraps an `Error` from one of this crate's own readers, that error is
/// returned as it is.
fn io_failure(path: &Path, cause: io::Error) -> Error {
    cause.downcast().unwrap_or_else(|cause| Error::io_in(path, cause))
}
