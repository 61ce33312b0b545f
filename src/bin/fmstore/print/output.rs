//! Standard output, buffered.

use std::io::{self, IsTerminal, Write};

use fmstore::Id;
use serde::Serialize;

use super::{escape, json};

/// The buffer is flushed at this size, which needs few system calls and still fits in the CPU's cache.
const FLUSH_BYTES: usize = 64 << 10;

/// What a pipe is made to hold once the output is long. With the usual 64 KiB, every flush waits for the reader.
#[cfg(target_os = "linux")]
const PIPE_BYTES: usize = 1 << 20;

/// Standard output. Lines are put together in memory, so only ending a line or flushing can fail.
pub struct Output {
    buffer: Vec<u8>,
    flushed: u64,
    is_terminal: bool,
    /// A write error from the middle of a long line, kept for the next flush to return.
    failure: Option<io::Error>,
}

impl Output {
    pub fn new() -> Self {
        let is_terminal = io::stdout().is_terminal();
        Output { buffer: Vec::new(), flushed: 0, is_terminal, failure: None }
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Bytes printed so far.
    pub fn position(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    /// Bytes of the program's own, which are never escaped.
    #[inline]
    pub fn raw(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.buffer.extend_from_slice(bytes.as_ref());
        self
    }

    /// Stored bytes that must stay on one line of a terminal. A pipe gets them as they are.
    #[inline]
    pub fn text(&mut self, bytes: &[u8]) -> &mut Self {
        self.keeping(bytes, &['\t'])
    }

    /// Like [`Output::text`], but they may take several lines.
    pub fn lines(&mut self, bytes: &[u8]) -> &mut Self {
        self.keeping(bytes, &['\t', '\n'])
    }

    #[inline]
    fn keeping(&mut self, bytes: &[u8], kept: &[char]) -> &mut Self {
        if self.is_terminal {
            escape::for_terminal(&mut self.buffer, bytes, kept);
            return self;
        }
        if bytes.len() > FLUSH_BYTES { self.in_parts(bytes) } else { self.raw(bytes) }
    }

    /// Writes a long text without holding a copy of it.
    #[cold]
    fn in_parts(&mut self, bytes: &[u8]) -> &mut Self {
        for part in bytes.chunks(FLUSH_BYTES) {
            self.failure = self.flush().err();
            self.raw(part);
        }
        self
    }

    /// A field of a tab-separated row.
    pub fn field(&mut self, bytes: &[u8]) -> &mut Self {
        escape::for_field(&mut self.buffer, bytes, self.is_terminal);
        self
    }

    pub fn id_field(&mut self, id: Id) -> &mut Self {
        match id {
            Id::Number(number) => self.number(number),
            _ => self.field(&id.to_bytes()),
        }
    }

    /// BED has no escapes, so an id is written as it is, unless that would break the row.
    pub fn bed_id(&mut self, id: Id) -> &mut Self {
        match id {
            Id::Name(name) if memchr::memchr2(b'\t', b'\n', name).is_none() => self.text(name),
            _ => self.id_field(id),
        }
    }

    #[inline]
    pub fn id(&mut self, id: Id) -> &mut Self {
        match id {
            Id::Number(number) => self.number(number),
            _ => self.text(&id.to_bytes()),
        }
    }

    #[inline]
    pub fn number(&mut self, number: u64) -> &mut Self {
        self.raw(itoa::Buffer::new().format(number))
    }

    #[inline]
    pub fn tab(&mut self) -> &mut Self {
        self.raw(b"\t")
    }

    /// One line of JSON.
    pub fn json(&mut self, value: &impl Serialize) -> io::Result<()> {
        if self.is_terminal {
            self.raw(json::escape_controls(&serde_json::to_string(value)?));
        } else {
            serde_json::to_writer(&mut self.buffer, value)?;
        }
        self.end_line()
    }

    #[inline]
    pub fn end_line(&mut self) -> io::Result<()> {
        self.buffer.push(b'\n');
        self.flush_if_due()
    }

    #[inline]
    pub fn flush_if_due(&mut self) -> io::Result<()> {
        let is_due = self.is_terminal || self.buffer.len() >= FLUSH_BYTES || self.failure.is_some();
        if is_due { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if let Some(failure) = self.failure.take() {
            self.buffer.clear();
            return Err(failure);
        }
        if self.buffer.is_empty() {
            return Ok(());
        }
        #[cfg(target_os = "linux")]
        if self.flushed == 0 && self.buffer.len() >= FLUSH_BYTES {
            // This fails, harmlessly, if the output is no pipe or the user's pipes take too much already.
            _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), PIPE_BYTES);
        }
        let mut stdout = io::stdout().lock();
        let written = stdout.write_all(&self.buffer).and_then(|()| stdout.flush());
        self.flushed = self.position();
        self.buffer.clear();
        written.map_err(|cause| io::Error::new(cause.kind(), format!("standard output: {cause}")))
    }
}
