//! Line ends, and splitting text at them.

use std::io;

use memchr::{memchr, memchr2};

use super::text_stream::HEAD_BYTES;
use crate::input::layout_bytes;

pub(crate) fn filled_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    let lines = head.split(|byte| matches!(byte, b'\n' | b'\r'));
    lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum LineEnd {
    /// The file ends without a line end.
    Missing,
    #[default]
    Lf,
    CrLf,
    Cr,
    Delimiter(u8),
    /// No real line end: the text stops at a hole of NULs, and the line goes on after the hole.
    Hole,
}

impl LineEnd {
    pub(crate) fn bytes(&self) -> &[u8] {
        match self {
            LineEnd::Missing | LineEnd::Hole => b"",
            LineEnd::Lf => b"\n",
            LineEnd::CrLf => b"\r\n",
            LineEnd::Cr => b"\r",
            LineEnd::Delimiter(byte) => std::slice::from_ref(byte),
        }
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.bytes().len()
    }

    pub(crate) fn put(self, out: &mut Vec<u8>) {
        match self {
            LineEnd::Missing => out.push(0),
            LineEnd::Lf => out.push(1),
            LineEnd::CrLf => out.push(2),
            LineEnd::Cr => out.push(3),
            LineEnd::Delimiter(byte) => out.extend([4, byte]),
            LineEnd::Hole => out.push(5),
        }
    }

    pub(crate) fn take(input: &mut &[u8]) -> io::Result<LineEnd> {
        Ok(match layout_bytes::take_byte(input)? {
            0 => LineEnd::Missing,
            1 => LineEnd::Lf,
            2 => LineEnd::CrLf,
            3 => LineEnd::Cr,
            4 => LineEnd::Delimiter(layout_bytes::take_byte(input)?),
            5 => LineEnd::Hole,
            _ => return Err(layout_bytes::malformed()),
        })
    }
}

/// The first line of a window: `len` bytes of text, then `end`.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub(crate) len: usize,
    pub(crate) end: LineEnd,
}

/// Which bytes count as line ends when a file is split into lines.
#[derive(Clone, Copy)]
pub(crate) enum Splitting {
    /// LF or CRLF. A lone CR is text, so that line numbers agree with grep's.
    LineFeeds,
    /// LF, CRLF or CR.
    AnyEnd,
    Delimiter(u8),
}

impl Splitting {
    pub(crate) fn for_lines(head: &[u8], delimiter: Option<u8>) -> Splitting {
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
    pub(crate) fn usual_end(self, head: &[u8]) -> LineEnd {
        match self {
            Splitting::Delimiter(byte) => LineEnd::Delimiter(byte),
            _ => self.find(head, 0).map_or(LineEnd::Lf, |line| line.end),
        }
    }

    /// The first line of `text`, or `None` if more text is needed to be sure of its end. The caller knows that no line
    /// end lies before `from`.
    #[inline]
    pub(crate) fn find(self, text: &[u8], from: usize) -> Option<Line> {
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
    pub(crate) fn last_line(self, rest: &[u8]) -> Option<Line> {
        Some(match (self, rest.last()?) {
            (Splitting::AnyEnd, b'\r') => Line { len: rest.len() - 1, end: LineEnd::Cr },
            _ => Line { len: rest.len(), end: LineEnd::Missing },
        })
    }
}
