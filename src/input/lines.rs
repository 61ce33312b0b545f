//! Line ends, and the two formats that need nothing more: lines and whole files.

use std::io;

use memchr::{memchr, memchr2};

use super::reader::Draft;
use super::stream::{HEAD_BYTES, Stream};
use super::wire;
use crate::Result;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum LineEnd {
    /// The file ends without one.
    Missing,
    #[default]
    Lf,
    CrLf,
    Cr,
    Delimiter(u8),
}

impl LineEnd {
    pub(super) fn bytes(&self) -> &[u8] {
        match self {
            LineEnd::Missing => b"",
            LineEnd::Lf => b"\n",
            LineEnd::CrLf => b"\r\n",
            LineEnd::Cr => b"\r",
            LineEnd::Delimiter(byte) => std::slice::from_ref(byte),
        }
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        usize::from(self != LineEnd::Missing) + usize::from(self == LineEnd::CrLf)
    }

    pub(super) fn put(self, out: &mut Vec<u8>) {
        match self {
            LineEnd::Missing => out.push(0),
            LineEnd::Lf => out.push(1),
            LineEnd::CrLf => out.push(2),
            LineEnd::Cr => out.push(3),
            LineEnd::Delimiter(byte) => out.extend([4, byte]),
        }
    }

    pub(super) fn take(input: &mut &[u8]) -> io::Result<LineEnd> {
        Ok(match wire::take_byte(input)? {
            0 => LineEnd::Missing,
            1 => LineEnd::Lf,
            2 => LineEnd::CrLf,
            3 => LineEnd::Cr,
            4 => LineEnd::Delimiter(wire::take_byte(input)?),
            _ => return Err(wire::malformed()),
        })
    }
}

/// The first line of a window: `len` bytes of text, then `end`.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) len: usize,
    pub(super) end: LineEnd,
}

/// What ends a line.
#[derive(Clone, Copy)]
pub(super) enum Splitting {
    /// LF or CRLF. A lone CR is text, so that line numbers agree with grep's.
    LineFeeds,
    /// LF, CRLF or CR.
    AnyEnd,
    Delimiter(u8),
}

impl Splitting {
    pub(super) fn for_lines(head: &[u8], delimiter: Option<u8>) -> Splitting {
        if let Some(byte) = delimiter {
            return Splitting::Delimiter(byte);
        }
        // A CR at the very end of the head may be half of a CRLF.
        let has_cr = || memchr(b'\r', head).is_some_and(|at| at + 1 < HEAD_BYTES);
        if memchr2(b'\n', 0, head).is_none() && has_cr() {
            Splitting::AnyEnd
        } else {
            Splitting::LineFeeds
        }
    }

    /// The end of the first line, which the other lines are expected to share.
    pub(super) fn usual_end(self, head: &[u8]) -> LineEnd {
        match self {
            Splitting::Delimiter(byte) => LineEnd::Delimiter(byte),
            _ => self.find(head, 0).map_or(LineEnd::Lf, |line| line.end),
        }
    }

    /// The first line of `text`, if its end is certain. None lies before `from`.
    #[inline]
    pub(super) fn find(self, text: &[u8], from: usize) -> Option<Line> {
        let (len, end) = match self {
            Splitting::LineFeeds => match from + memchr(b'\n', &text[from..])? {
                at if at > 0 && text[at - 1] == b'\r' => (at - 1, LineEnd::CrLf),
                at => (at, LineEnd::Lf),
            },
            Splitting::AnyEnd => match from + memchr2(b'\n', b'\r', &text[from..])? {
                at if text[at] == b'\n' => (at, LineEnd::Lf),
                at if *text.get(at + 1)? == b'\n' => (at, LineEnd::CrLf),
                at => (at, LineEnd::Cr),
            },
            Splitting::Delimiter(byte) => {
                (from + memchr(byte, &text[from..])?, LineEnd::Delimiter(byte))
            }
        };
        Some(Line { len, end })
    }

    /// The line made of what is left of a file when [`Splitting::find`] finds no more.
    pub(super) fn last_line(self, rest: &[u8]) -> Option<Line> {
        Some(match (self, rest.last()?) {
            (Splitting::LineFeeds | Splitting::AnyEnd, b'\r') => {
                Line { len: rest.len() - 1, end: LineEnd::Cr }
            }
            _ => Line { len: rest.len(), end: LineEnd::Missing },
        })
    }
}

#[inline]
pub(super) fn read_line(
    stream: &mut Stream,
    splitting: Splitting,
    usual_end: LineEnd,
    draft: &mut Draft,
) -> Result<bool> {
    let Some(line) = stream.peek_line(splitting)? else { return Ok(false) };
    let start = stream.consume_line(line).start;
    draft.text_in_stream = Some(start..start + line.len);
    if line.end != usual_end {
        line.end.put(&mut draft.layout);
    }
    Ok(true)
}

pub(super) fn read_whole_file(stream: &mut Stream, draft: &mut Draft) -> Result<bool> {
    if draft.number > 1 {
        return Ok(false);
    }
    while stream.grow()? {}
    draft.text_in_stream = Some(stream.consume(stream.window().len()));
    Ok(true)
}
