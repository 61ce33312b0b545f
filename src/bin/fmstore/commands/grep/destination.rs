//! Standard output, shared by threads that each print whole files.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use termcolor::{Ansi, ColorSpec, WriteColor};

use crate::print::escape;

/// A file with more output than this takes standard output for itself until it ends.
const HELD_BYTES: usize = 64 << 10;

/// Whether anything has been printed, and the right to print.
static HAS_PRINTED: Mutex<bool> = Mutex::new(false);

#[derive(Clone)]
pub struct Style {
    pub is_terminal: bool,
    pub has_color: bool,
    pub is_line_buffered: bool,
    /// The line between the results of two files.
    pub separator: Option<Vec<u8>>,
}

pub struct Destination {
    style: Style,
    buffer: Vec<u8>,
    turn: Option<MutexGuard<'static, bool>>,
}

impl Destination {
    pub fn new(style: Style) -> Self {
        Destination { style, buffer: Vec::new(), turn: None }
    }

    /// Prints what is left of a file's results, and lets other threads print.
    pub fn end_file(&mut self) -> io::Result<()> {
        let outcome = self.flush();
        self.turn = None;
        outcome
    }
}

impl Write for Destination {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.style.is_terminal {
            let line = bytes.strip_suffix(b"\r\n");
            escape::for_terminal(&mut self.buffer, line.unwrap_or(bytes), &['\t', '\n']);
            self.buffer.extend(line.map(|_| b'\n'));
        } else {
            self.buffer.extend_from_slice(bytes);
        }
        if self.buffer.len() >= HELD_BYTES
            || (self.style.is_line_buffered && bytes.ends_with(b"\n"))
        {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        if self.turn.is_none() {
            let has_printed =
                self.turn.insert(HAS_PRINTED.lock().unwrap_or_else(PoisonError::into_inner));
            if let (true, Some(separator)) =
                (std::mem::replace(&mut **has_printed, true), &self.style.separator)
            {
                self.buffer.splice(..0, separator.iter().copied());
            }
        }
        let mut stdout = io::stdout().lock();
        let outcome = stdout.write_all(&self.buffer).and_then(|()| stdout.flush());
        self.buffer.clear();
        // Marked, so that it is not taken for a fault of the file that is being read.
        outcome.map_err(|cause| io::Error::other(OutputFailure(cause)))
    }
}

#[derive(Debug)]
pub struct OutputFailure(pub io::Error);

impl std::fmt::Display for OutputFailure {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for OutputFailure {}

impl WriteColor for Destination {
    fn supports_color(&self) -> bool {
        self.style.has_color
    }

    fn set_color(&mut self, color: &ColorSpec) -> io::Result<()> {
        if self.style.has_color { Ansi::new(&mut self.buffer).set_color(color) } else { Ok(()) }
    }

    fn reset(&mut self) -> io::Result<()> {
        if self.style.has_color { Ansi::new(&mut self.buffer).reset() } else { Ok(()) }
    }
}
