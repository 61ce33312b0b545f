//! The NULs before the text of a log that was truncated under its writer.
//!
//! The writer goes on at its old offset, so the file starts with a hole as long as the log was.

use super::encoding_guess::{self, is_odd_control};
use super::text_stream::HEAD_BYTES;
use crate::input::encoding::Charset;
use crate::input::{Format, ReadOptions};

/// A pipe of NULs may never end. Past this many, they are a record, and meet its limit.
pub(super) const MOST_PIPED_BYTES: u64 = 16 << 30;

/// Whether NULs at the start of `head` could be a hole, and are not known to be data.
pub(super) fn may_start(head: &[u8], options: &ReadOptions) -> bool {
    let is_data = options.delimiter == Some(0)
        || head.starts_with(b"\0\0\xfe\xff")
        // Raw bytes keep their offsets, unless that would make one huge line of a log's hole.
        || (options.binary
            && (options.format == Some(Format::Files)
                || head.len() < HEAD_BYTES
                || head.iter().any(|&byte| byte != 0)));
    head.first() == Some(&0) && !is_data
}

/// How many of `nuls` NULs are a hole, given the bytes that follow them. A wide encoding's first
/// character can start with some.
pub(super) fn length(nuls: u64, rest: &[u8], asked: Option<Charset>) -> u64 {
    match asked {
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
            } else {
                0
            }
        }
    }
}

/// Logs hold control characters too, but few, and as a rule among valid UTF-8.
fn is_text(bytes: &[u8]) -> bool {
    let controls = bytes.iter().filter(|&&byte| is_odd_control(byte.into())).count();
    controls <= bytes.len() / if encoding_guess::starts_utf8(bytes) { 4 } else { 100 }
}

/// Small 16-bit numbers after some zeros pass for UTF-16 too easily, so a line end is required.
fn is_utf16_log(units: &[u8]) -> bool {
    encoding_guess::utf16_order(units)
        .is_some_and(|endian| units.chunks(2).any(|unit| endian.read(unit) == u32::from(b'\n')))
}
