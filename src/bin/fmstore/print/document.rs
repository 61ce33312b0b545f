//! Whole files on standard output.

use std::io::{self, Write};

use super::Output;

/// Passes a file's bytes to a pipe as they are, and to a terminal escaped.
pub struct Document<'a> {
    out: &'a mut Output,
    /// The unfinished line. A terminal gets whole lines, since a write may end inside a character.
    line: Vec<u8>,
}

impl<'a> Document<'a> {
    pub fn new(out: &'a mut Output) -> Self {
        Document { out, line: Vec::new() }
    }
}

impl Write for Document<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.out.is_terminal() {
            // One write can be gigabytes, so take a part at a time rather than copy it all into the buffer.
            let taken = bytes.len().min(1 << 20);
            return self.out.raw(&bytes[..taken]).flush_if_due().map(|()| taken);
        }
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            self.line.extend_from_slice(piece);
            if let Some(line) = self.line.strip_suffix(b"\n") {
                self.out.text(line.strip_suffix(b"\r").unwrap_or(line)).end_line()?;
                self.line.clear();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Drop for Document<'_> {
    fn drop(&mut self) {
        self.out.text(&self.line);
    }
}
