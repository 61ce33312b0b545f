//! What a file's first bytes say about its encoding.

use encoding_rs::Encoding;

use super::text_stream::HEAD_BYTES;
use crate::input::encoding::{Charset, Endian};
use crate::input::options::ReadOptions;

/// Text in a multi-byte legacy encoding can be valid UTF-8 by chance. It is taken for UTF-8 only if it has at least
/// this many bytes beyond ASCII.
const CONVINCING_UTF8_BYTES: usize = 16;
/// A file that stops in the middle of a UTF-16 unit is taken for UTF-16 only if it has at least this many ASCII
/// characters.
const CONVINCING_UTF16_UNITS: usize = 8;

/// The encoding of a file that starts with `head`, and whether it has a byte-order mark.
pub(crate) fn encoding(
    head: &[u8],
    asked: Option<Charset>,
    options: &ReadOptions,
) -> (Charset, bool) {
    use {Charset::*, Endian::*};
    let ReadOptions { delimiter, binary, .. } = *options;
    // A delimiter beyond ASCII would cut decoded characters in two, so the bytes are not decoded.
    if delimiter.is_some_and(|byte| !byte.is_ascii()) {
        return (Utf8, false);
    }
    // UTF-32 goes first, since the UTF-32LE mark starts with the UTF-16LE mark.
    let marked = [Utf8, Utf32(Little), Utf32(Big), Utf16(Little), Utf16(Big)];
    let marked = marked.into_iter().find(|codec| head.starts_with(codec.byte_order_mark()));
    // Binary data can start with the bytes of a byte-order mark by chance.
    if let Some(codec) = marked.filter(|&c| !binary || asked == Some(c) || is_text_in(c, head)) {
        return (codec, true);
    }
    let has_stray_nul = delimiter != Some(0) && memchr::memchr(0, head).is_some();
    let unmarked_utf16 = || if has_stray_nul && !binary { utf16_order(head) } else { None };
    let codec = match asked {
        Some(codec @ (Utf8 | Utf16(_) | Utf32(_))) => codec,
        _ if let Some(endian) = unmarked_utf16() => Utf16(endian),
        // A binary file is left undecoded. Decoding would fail, and a directory walk could then not tell that the file
        // is binary.
        Some(Legacy(legacy)) if has_stray_nul && !starts_in(legacy, head) => Utf8,
        Some(Legacy(legacy)) => {
            let enough = if legacy.is_single_byte() { 1 } else { CONVINCING_UTF8_BYTES };
            let non_ascii = head.iter().filter(|byte| !byte.is_ascii()).count();
            if non_ascii >= enough && starts_utf8(head) { Utf8 } else { Legacy(legacy) }
        }
        None => Utf8,
    };
    (codec, false)
}

/// Whether the caller gave a delimiter or a separator, and `head` has no unusual control bytes other than those.
pub(crate) fn is_delimited_text(head: &[u8], options: &ReadOptions) -> bool {
    let given = [options.delimiter, options.separator];
    let is_text = |&byte: &u8| !is_odd_control(byte.into()) || given.contains(&Some(byte));
    given != [None; 2] && head.iter().all(is_text)
}

/// The byte order in which `head` reads as UTF-16 text.
pub(crate) fn utf16_order(head: &[u8]) -> Option<Endian> {
    [Endian::Little, Endian::Big].into_iter().find(|&endian| is_utf16(head, endian))
}

/// Whether the bytes after the byte-order mark at the start of `head` read as text in `codec`.
fn is_text_in(codec: Charset, head: &[u8]) -> bool {
    let rest = &head[codec.byte_order_mark().len()..];
    match codec {
        Charset::Utf16(endian) => is_utf16(rest, endian),
        Charset::Utf32(endian) => (rest.chunks(4).map(|unit| endian.read(unit)))
            .all(|code| char::from_u32(code).is_some() && !is_odd_control(code)),
        Charset::Utf8 | Charset::Legacy(_) => true,
    }
}

/// Whether `head` is valid in `encoding`, allowing for a cut last character.
fn starts_in(encoding: &'static Encoding, head: &[u8]) -> bool {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(decoder.max_utf8_buffer_length(head.len()).unwrap_or(0));
    let (_, _, malformed) = decoder.decode_to_string(head, &mut text, false);
    !malformed
}

/// Whether `head` is UTF-8. If it has the full `HEAD_BYTES`, its last character may be cut short.
pub(crate) fn starts_utf8(head: &[u8]) -> bool {
    let is_cut = head.len() == HEAD_BYTES;
    str::from_utf8(head).err().is_none_or(|error| is_cut && error.error_len().is_none())
}

pub(crate) fn is_odd_control(code: u32) -> bool {
    code < 0x20 && !matches!(code, 0x07..=0x0d | 0x1a | 0x1b)
}

fn is_utf16(head: &[u8], endian: Endian) -> bool {
    let units = head.chunks_exact(2).map(|unit| endian.read(unit) as u16);
    let (mut total, mut ascii, mut line_ends) = (0, 0, 0);
    let mut characters = char::decode_utf16(units).peekable();
    while let Some(character) = characters.next() {
        match character {
            // U+0A00 is unassigned: it is a line feed in the other byte order.
            Ok(c) if is_odd_control(c.into()) || matches!(c, '\u{a00}' | '\u{ffff}') => {
                return false;
            }
            Ok(c) => {
                total += 1;
                ascii += usize::from(c.is_ascii());
                line_ends += usize::from(matches!(c, '\n' | '\r'));
            }
            Err(_) if characters.peek().is_some() => return false,
            Err(_) => {}
        }
    }
    // ASCII text with a few NULs also decodes as UTF-16, mostly into Chinese characters. So text
    // that decodes to anything but ASCII needs more evidence.
    let is_text_with_nuls =
        || starts_utf8(head) && !head.iter().any(|&byte| byte != 0 && is_odd_control(byte.into()));
    let is_whole = head.len().is_multiple_of(2);
    let enough_ascii = if is_whole { 2 } else { CONVINCING_UTF16_UNITS };
    (ascii >= enough_ascii && ascii * 2 > total)
        || (is_whole && line_ends > 0 && !is_text_with_nuls())
}
