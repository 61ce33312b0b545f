//! Holes: runs of NULs in a log that are not part of its text.
//!
//! If a log is truncated under its writer, the writer goes on at its old offset, so the file starts with a hole. A
//! crash leaves a hole wherever blocks were not yet written.

use memchr::memchr;

use super::encoding_guess::{self, is_odd_control};
use super::line_ends::{Line, LineEnd, Splitting};
use super::text_stream::{HEAD_BYTES, TextStream};
use crate::Result;
use crate::bits::word::position;
use crate::input::encoding::Charset;
use crate::input::{Format, ReadOptions};

/// The most NULs that are skipped in a pipe, which might never stop giving them. Any more are treated as a record that
/// is too long.
const MOST_PIPED_BYTES: u64 = 16 << 30;
/// The shortest run of NULs that is a hole inside a line. Shorter runs between two characters are text, as in a stretch
/// of UTF-16 or UTF-32.
const LEAST_INSIDE_LINE: usize = 4;

impl TextStream<'_> {
    /// Like [`TextStream::peek_line`], but it stops before a hole, with [`LineEnd::Hole`].
    #[inline]
    pub(crate) fn peek_up_to_hole(&mut self, splitting: Splitting) -> Result<Option<Line>> {
        let mut searched = 0;
        loop {
            let line = splitting.find(self.window(), searched);
            if let Some(line) = self.cut_at_hole(line, searched) {
                return Ok(Some(line));
            }
            // The last byte may be the first half of a CRLF.
            searched = self.window().len().saturating_sub(1);
            if !self.grow()? {
                return Ok(self.cut_at_hole(splitting.last_line(self.window()), searched));
            }
        }
    }

    /// `line` cut short before its first hole, if it has one. `line` is `None` if it runs past the window, and then the
    /// whole window is searched for a hole.
    #[inline]
    fn cut_at_hole(&self, line: Option<Line>, searched: usize) -> Option<Line> {
        if !self.may_meet_hole {
            return line;
        }
        let text = &self.window()[..line.map_or(self.window().len(), |line| line.len)];
        let start = find(text, searched.saturating_sub(LEAST_INSIDE_LINE), line.is_some());
        start.map(|len| Line { len, end: LineEnd::Hole }).or(line)
    }

    /// Consumes the hole at the start of the window, if there is one, and returns its length in bytes of the file.
    #[inline]
    pub(crate) fn skip_hole(&mut self) -> Result<u64> {
        if !self.may_meet_hole {
            return Ok(0);
        }
        match self.skip_nuls()? {
            _ if self.window().first() == Some(&0) => Err(self.too_large(self.line)),
            bytes => Ok(bytes),
        }
    }

    pub(super) fn skip_nuls(&mut self) -> Result<u64> {
        let most = if self.source().is_file { u64::MAX } else { MOST_PIPED_BYTES };
        let start = self.plain_bytes;
        while self.window().first() == Some(&0) && self.plain_bytes - start < most {
            self.consume(position(self.window(), |byte| byte != 0).unwrap_or(self.window().len()));
            self.fill_to(1)?;
        }
        Ok(self.plain_bytes - start)
    }
}

/// Where the first hole of `line` starts. The caller knows that none starts before `from`. `is_whole` says that the
/// line is complete, so that even a few NULs at its end are a hole.
fn find(line: &[u8], mut from: usize, is_whole: bool) -> Option<usize> {
    loop {
        let start = from + memchr(0, line.get(from..)?)?;
        let len =
            line[start..].iter().take(LEAST_INSIDE_LINE).take_while(|&&byte| byte == 0).count();
        from = start + len;
        if start == 0 || len == LEAST_INSIDE_LINE || (is_whole && from == line.len()) {
            return Some(start);
        }
    }
}

/// Whether `head`, which has a NUL, is lines of text with holes. Binary files hold text too, but have NULs
/// after most strings, and other bytes beside them.
pub(super) fn is_text_with_holes(head: &[u8], options: &ReadOptions) -> bool {
    let line_end = options.delimiter.unwrap_or(b'\n');
    let (mut lines, mut holes_inside_lines, mut starts_line) = (0, 0, true);
    let (mut bytes, mut controls, mut visible, mut non_ascii) = (0, 0, 0, 0);
    for run in head.chunk_by(|&a, &b| (a == 0) == (b == 0)) {
        if run[0] != 0 {
            let count =
                |is_counted: &dyn Fn(u8) -> bool| run.iter().filter(|&&it| is_counted(it)).count();
            bytes += run.len();
            lines += count(&|byte| byte == line_end);
            controls += count(&|byte| byte != line_end && is_odd_control(byte.into()));
            visible += count(&|byte| byte > b' ');
            non_ascii += count(&|byte| !byte.is_ascii());
            starts_line = run.ends_with(&[line_end]);
        } else if lines == 0 && run.len() < LEAST_INSIDE_LINE {
            return false;
        } else {
            holes_inside_lines += usize::from(!starts_line);
        }
    }
    let is_text = match encoding_guess::starts_utf8(head) {
        true => controls <= bytes / 20,
        false => controls <= bytes / 100 && non_ascii <= bytes / 8,
    };
    is_text && lines > 0 && visible > bytes / 4 && holes_inside_lines <= 2 + lines / 4
}

/// Whether NULs at the start of `head` could be a hole, and are not known to be data.
pub(super) fn may_start(head: &[u8], options: &ReadOptions) -> bool {
    let is_data = options.delimiter == Some(0)
        || head.starts_with(b"\0\0\xfe\xff")
        // With `binary`, NULs are kept so that offsets stay true. The exception is a head that is all NULs, outside
        // `Format::Files`: that is likely a log's hole, and would make one huge line.
        || (options.binary
            && (options.format == Some(Format::Files)
                || head.len() < HEAD_BYTES
                || head.iter().any(|&byte| byte != 0)));
    head.first() == Some(&0) && !is_data
}

/// How many of a file's `nuls` leading NULs are a hole, given the bytes `rest` that follow them. In UTF-16 and UTF-32,
/// the last few may belong to the first character.
pub(super) fn length(nuls: u64, rest: &[u8], options: &ReadOptions) -> Result<u64> {
    Ok(match options.codec()? {
        _ if rest.is_empty() => 0,
        Some(Charset::Utf16(_)) => nuls - nuls % 2,
        Some(Charset::Utf32(_)) => nuls - nuls % 4,
        _ => {
            let units = [&[0][..(nuls % 2) as usize], rest].concat();
            let has_nul = rest.contains(&0);
            if !has_nul && is_text(rest) {
                nuls
            } else if has_nul && is_utf16_log(&units[..units.len().min(HEAD_BYTES)]) {
                nuls - nuls % 2
            } else if has_nul && is_text_with_holes(rest, options) {
                nuls
            } else {
                0
            }
        }
    })
}

/// Whether `bytes` look like a log's text. Logs may hold a few control characters, and more are tolerated if the bytes
/// are valid UTF-8.
fn is_text(bytes: &[u8]) -> bool {
    let controls = bytes.iter().filter(|&&byte| is_odd_control(byte.into())).count();
    controls <= bytes.len() / if encoding_guess::starts_utf8(bytes) { 4 } else { 100 }
}

/// Whether `units` look like a log in UTF-16. A line end is required, since binary data of small 16-bit numbers passes
/// for UTF-16 too easily.
fn is_utf16_log(units: &[u8]) -> bool {
    encoding_guess::utf16_order(units)
        .is_some_and(|endian| units.chunks(2).any(|unit| endian.read(unit) == u32::from(b'\n')))
}
