//! JSON that does not keep to one value a line: top-level arrays and pretty-printed values.

use super::finder::PathFinder;
use super::scanner::{JsonFault, Scanner};
use crate::Result;
use crate::input::bytes::line_ends::{Line, Splitting, filled_lines};
use crate::input::bytes::text_stream::{HEAD_BYTES, TextStream, count_lines};
use crate::input::encoding::UTF8_MARK;
use crate::input::formats::fences::is_fence;

/// How many of the first lines are examined to decide whether a file is JSON Lines.
const TELLING_LINES: usize = 8;

/// Whether a file that starts with `head` has one row on each line. If `path` starts with an index,
/// a line that is an array is such a row, and not a list of rows.
pub(super) fn is_json_lines(head: &[u8], path: &str) -> bool {
    let takes_arrays = path.split('.').next().is_some_and(|first| first.parse::<usize>().is_ok());
    let is_cut = head.len() >= HEAD_BYTES;
    let (mut rest, mut has_array, mut has_object) = (head, false, false);
    for _ in 0..TELLING_LINES {
        rest = rest.trim_ascii_start();
        let Some(line) = filled_lines(rest).next() else { break };
        let mut scanner = Scanner::new(rest);
        let outcome = scanner.find_in_next(&mut PathFinder::default());
        let is_sound = outcome.is_ok() || (is_cut && scanner.may_need_more());
        let spans_lines = is_sound && scanner.at > line.len();
        match line {
            b"{" | b"[" if !has_object => return false,
            [b'{' | b'[', ..] if spans_lines => return false,
            [b'{', ..] => has_object |= line != b"{}",
            [b'[', ..] if is_sound => has_array = true,
            // An array that is broken or cut off.
            [b'[', items @ ..] if items.trim_ascii_start().starts_with(b"{") && !has_object => {
                return takes_arrays;
            }
            _ => {}
        }
        rest = &rest[line.len()..];
    }
    has_object || takes_arrays || !has_array
}

/// Where the reader is relative to a top-level array, which decides what may come next.
#[derive(Clone, Copy, Default, PartialEq)]
enum Position {
    #[default]
    Outside,
    BeforeFirstItem,
    AfterItem,
    AfterComma,
}

/// What the window starts with.
pub(super) enum Next {
    /// A row, or invalid text where a row should be.
    Row,
    /// A fault between rows. Reading can go on as if the expected token were there.
    Missing(&'static str),
    /// A Markdown fence, which is not consumed.
    Fence(Line),
    /// The file ends inside an array.
    CutOff,
    End,
}

/// Finds the rows: the items of top-level arrays, and all other top-level values.
#[derive(Default)]
pub(super) struct Values {
    place: Position,
    /// How far the next row is indented, if it starts its line.
    indent: Option<usize>,
}

impl Values {
    /// Consumes what lies before the next row.
    pub(super) fn advance(&mut self, stream: &mut TextStream) -> Result<Next> {
        use Position::*;
        loop {
            self.skip_space(stream)?;
            let (place, next) = match (self.place, stream.window().first()) {
                (Outside, None) => return Ok(Next::End),
                (_, None) => (Outside, Some(Next::CutOff)),
                (Outside, Some(b'[')) => (BeforeFirstItem, None),
                (Outside, Some(b'`')) => {
                    let line = stream.peek_line(Splitting::AnyEnd)?;
                    let fence = line.filter(|line| is_fence(&stream.window()[..line.len]));
                    return Ok(fence.map_or(Next::Row, Next::Fence));
                }
                (Outside, _) => return Ok(Next::Row),
                (BeforeFirstItem | AfterItem, Some(b']')) => (Outside, None),
                (AfterComma, Some(b']')) => (AfterItem, Some(Next::Missing("a value"))),
                (AfterItem, Some(b',')) => (AfterComma, None),
                (AfterItem, _) => (AfterComma, Some(Next::Missing("',' or ']'"))),
                (BeforeFirstItem | AfterComma, _) => (AfterItem, Some(Next::Row)),
            };
            self.place = place;
            match next {
                Some(next) => return Ok(next),
                None => drop(stream.consume(1)),
            }
        }
    }

    fn skip_space(&mut self, stream: &mut TextStream) -> Result<()> {
        self.indent = (stream.plain_bytes == 0).then_some(0);
        loop {
            stream.skip_hole()?;
            // Three bytes are enough to see all of a CRLF or a byte-order mark.
            stream.fill_to(UTF8_MARK.len())?;
            let len = match stream.window() {
                [b'\n' | b'\r', ..] => {
                    let line = Splitting::AnyEnd.find(stream.window(), 0);
                    (stream.line, self.indent) = (stream.line + 1, Some(0));
                    line.map_or(1, |line| line.end.len())
                }
                // 0x1A is the end-of-file mark of DOS.
                [b' ' | b'\t' | 0x1a, ..] => {
                    self.indent = self.indent.map(|indent| indent + 1);
                    1
                }
                text if text.starts_with(UTF8_MARK) => UTF8_MARK.len(),
                [0, ..] if stream.skips_holes => continue,
                [] => return stream.grow().map(drop),
                _ => return Ok(()),
            };
            stream.consume(len);
        }
    }

    /// Brings the row into the window and scans it. Gives its length, or a fault with its offset.
    pub(super) fn scan(
        stream: &mut TextStream,
        finder: &mut PathFinder,
    ) -> Result<Result<usize, (usize, JsonFault)>> {
        loop {
            let mut scanner = Scanner::new(stream.window());
            let outcome = scanner.find_in_next(finder);
            let is_closed = outcome.is_ok() && stream.window()[..scanner.at].ends_with(b"}");
            if is_closed || stream.is_complete() || !scanner.may_need_more() {
                return Ok(outcome.map(|()| scanner.at).map_err(|fault| (scanner.at, fault)));
            }
            stream.grow_twofold()?;
        }
    }

    /// Consumes a row that is not valid. Returns whether a way was found back to the rows after it.
    pub(super) fn skip_bad_row(&mut self, stream: &mut TextStream) -> Result<bool> {
        let (len, has_end) = loop {
            match self.bad_row_end(stream.window()) {
                Some(len) => break (len, true),
                None if stream.is_complete() => {
                    break (stream.window().trim_ascii_end().len(), false);
                }
                None => stream.grow_twofold()?,
            }
        };
        stream.line += count_lines(&stream.window()[..len]);
        stream.consume(len.max(1));
        if !has_end {
            self.place = Position::Outside;
        }
        Ok(has_end)
    }

    /// The length of the bad row at the start of `text`, or `None` if its end is not in `text`. A bad row ends where
    /// its brackets close, or else before the next line that starts an object at the same indent.
    fn bad_row_end(&self, text: &[u8]) -> Option<usize> {
        let in_array = self.place != Position::Outside;
        let (mut depth, mut in_string, mut is_escaped) = (0_usize, false, false);
        for (at, &byte) in text.iter().enumerate() {
            match byte {
                b'\n' | b'\r' if depth == 0 || self.starts_row(&text[at + 1..]) => {
                    return Some(text[..at].trim_ascii_end().len());
                }
                b'\n' | b'\r' => (in_string, is_escaped) = (false, false),
                _ if is_escaped => is_escaped = false,
                b'\\' if in_string => is_escaped = true,
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b',' | b']' if depth == 0 && in_array && at > 0 => return Some(at),
                b'{' | b'[' => depth += 1,
                b'}' | b']' if depth == 1 => return Some(at + 1),
                b'}' | b']' => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        None
    }

    fn starts_row(&self, line: &[u8]) -> bool {
        let indent = line.iter().take_while(|byte| b" \t".contains(byte)).count();
        self.indent == Some(indent) && line.get(indent) == Some(&b'{')
    }
}
