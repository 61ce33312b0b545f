//! Decodes other encodings to UTF-8, and encodes the text back to exactly the original bytes.
//!
//! Some characters have two spellings in their encoding, and broken UTF-16 has units that are no character. Wherever
//! encoding the text again would not give the file's bytes, a [`Patch`] keeps them.

use std::collections::VecDeque;
use std::io;

use encoding_rs::Encoding;

use super::layout_bytes;
use crate::diagnostics::{Message, Setting, message};
use crate::{Error, Result};

/// The UTF-8 byte-order mark. Parsers meet it in the middle of a file too, where files were joined with `cat`.
pub(super) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The most bytes that one character takes in any supported encoding.
const LONGEST_CHARACTER: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Charset {
    /// Bytes pass unchanged, valid or not.
    #[default]
    Utf8,
    Utf16(Endian),
    Utf32(Endian),
    /// A legacy encoding that has no shift states and is a superset of ASCII.
    Legacy(&'static Encoding),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Endian {
    Little,
    Big,
}

impl Endian {
    pub(super) fn read(self, unit: &[u8]) -> u32 {
        let append = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        match self {
            Endian::Little => unit.iter().rev().fold(0, append),
            Endian::Big => unit.iter().fold(0, append),
        }
    }

    fn write(self, unit: u32, width: usize, out: &mut Vec<u8>) {
        match self {
            Endian::Little => out.extend_from_slice(&unit.to_le_bytes()[..width]),
            Endian::Big => out.extend_from_slice(&unit.to_be_bytes()[4 - width..]),
        }
    }
}

impl Charset {
    pub(super) fn from_name(name: &str) -> Result<Charset> {
        let lower = name.trim().to_ascii_lowercase();
        let joined = lower.replace(['-', '_', ' '], "");
        let label = match joined.as_str() {
            "utf8" | "utf8sig" => return Ok(Charset::Utf8),
            "utf32" | "utf32le" => return Ok(Charset::Utf32(Endian::Little)),
            "utf32be" => return Ok(Charset::Utf32(Endian::Big)),
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "cp932" | "shiftjis" => "shift_jis",
            "cp936" => "gbk",
            "cp949" | "euckr" => "euc-kr",
            "cp950" => "big5",
            "eucjp" => "euc-jp",
            "macroman" => "macintosh",
            _ => &lower,
        };
        let found = [label, &joined, &lower.replace('_', "-")]
            .into_iter()
            .find_map(|label| Encoding::for_label(label.as_bytes()));
        match found {
            Some(found) if found == encoding_rs::UTF_8 => Ok(Charset::Utf8),
            Some(found) if found == encoding_rs::UTF_16LE => Ok(Charset::Utf16(Endian::Little)),
            Some(found) if found == encoding_rs::UTF_16BE => Ok(Charset::Utf16(Endian::Big)),
            Some(found) if found.is_ascii_compatible() => Ok(Charset::Legacy(found)),
            Some(_) => Err(Error::invalid(format_args!(
                "the encoding '{name}' is not supported; convert the file with iconv"
            ))),
            None => Err(Error::invalid(format_args!(
                "unknown encoding '{name}'; use a name such as latin1, windows-1251, shift_jis, \
                 gbk or utf-16le"
            ))),
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Charset::Utf8 => "UTF-8",
            Charset::Utf16(Endian::Little) => "UTF-16LE",
            Charset::Utf16(Endian::Big) => "UTF-16BE",
            Charset::Utf32(Endian::Little) => "UTF-32LE",
            Charset::Utf32(Endian::Big) => "UTF-32BE",
            Charset::Legacy(encoding) => encoding.name(),
        }
    }

    pub(super) fn byte_order_mark(self) -> &'static [u8] {
        match self {
            Charset::Utf8 => UTF8_MARK,
            Charset::Utf16(Endian::Little) => b"\xff\xfe",
            Charset::Utf16(Endian::Big) => b"\xfe\xff",
            Charset::Utf32(Endian::Little) => b"\xff\xfe\0\0",
            Charset::Utf32(Endian::Big) => b"\0\0\xfe\xff",
            Charset::Legacy(_) => b"",
        }
    }

    pub(super) fn encode(self, text: &[u8], out: &mut Vec<u8>) {
        let as_str = || String::from_utf8_lossy(text);
        match self {
            Charset::Utf8 => out.extend_from_slice(text),
            Charset::Utf16(endian) => {
                as_str().encode_utf16().for_each(|unit| endian.write(unit.into(), 2, out));
            }
            Charset::Utf32(endian) => as_str().chars().for_each(|c| endian.write(c.into(), 4, out)),
            Charset::Legacy(encoding) => out.extend_from_slice(&encoding.encode(&as_str()).0),
        }
    }

    /// Encodes `text` with the patches that [`Transcoder::take_patches`] stored for it.
    pub(super) fn encode_patched(
        self,
        mut text: &[u8],
        mut patches: &[u8],
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        while !patches.is_empty() {
            self.encode(
                layout_bytes::take(&mut text, layout_bytes::take_number(&mut patches)?)?,
                out,
            );
            layout_bytes::take(&mut text, layout_bytes::take_number(&mut patches)?)?;
            out.extend_from_slice(layout_bytes::take_bytes(&mut patches)?);
        }
        self.encode(text, out);
        Ok(())
    }
}

/// `text_len` bytes of decoded text from offset `at` were `raw[..raw_len]` in the file.
struct Patch {
    at: u64,
    text_len: u8,
    raw_len: u8,
    raw: [u8; LONGEST_CHARACTER],
}

/// Decodes a file piece by piece, and follows the parser to hand it each record's patches.
pub(super) struct Transcoder {
    codec: Charset,
    text: String,
    decoded: u64,
    ahead: VecDeque<Patch>,
    /// The offset in the text that the parser has reached.
    consumed: u64,
    /// The offset that the next patch in `behind` counts from.
    anchor: u64,
    behind: Vec<u8>,
    /// The original bytes, in the file's encoding, of the text that was consumed last.
    pub(super) original: Vec<u8>,
    /// Whether some units were no character, and became U+FFFD.
    pub(super) replaced_units: bool,
}

impl Transcoder {
    pub(super) fn new(codec: Charset) -> Self {
        Transcoder {
            codec,
            text: String::new(),
            decoded: 0,
            ahead: VecDeque::new(),
            consumed: 0,
            anchor: 0,
            behind: Vec::new(),
            original: Vec::new(),
            replaced_units: false,
        }
    }

    /// Removes whole characters from the front of `raw` and returns their text. `None` means that
    /// `raw` starts with bytes that the encoding does not allow.
    pub(super) fn decode(&mut self, raw: &mut Vec<u8>, is_last: bool) -> Option<&[u8]> {
        self.text.clear();
        let used = match self.codec {
            Charset::Utf8 => unreachable!("UTF-8 is never transcoded"),
            Charset::Utf16(endian) => self.decode_wide(raw, 2, endian, is_last),
            Charset::Utf32(endian) => self.decode_wide(raw, 4, endian, is_last),
            Charset::Legacy(encoding) => self
                .decode_in_bulk(raw, encoding)
                .unwrap_or_else(|| self.decode_each_character(raw, encoding)),
        };
        raw.drain(..used);
        self.decoded += self.text.len() as u64;
        let may_be_incomplete = raw.is_empty() || (!is_last && raw.len() < LONGEST_CHARACTER);
        (used > 0 || may_be_incomplete).then_some(self.text.as_bytes())
    }

    fn decode_wide(&mut self, raw: &[u8], width: usize, endian: Endian, is_last: bool) -> usize {
        let mut rest = raw;
        let is_whole = |rest: &[u8]| {
            let is_single = |unit| !(0xd800..0xdc00).contains(&endian.read(unit));
            rest.len() >= LONGEST_CHARACTER || rest.get(..width).is_some_and(is_single)
        };
        while is_whole(rest) || (is_last && !rest.is_empty()) {
            let unit = |index| rest.chunks_exact(width).nth(index).map(|unit| endian.read(unit));
            let (code, len) = match unit(0) {
                Some(high @ 0xd800..0xdc00) if width == 2 => match unit(1) {
                    Some(low @ 0xdc00..0xe000) => {
                        (Some(0x10000 + ((high & 0x3ff) << 10 | low & 0x3ff)), 4)
                    }
                    _ => (None, 2),
                },
                code => (code, width.min(rest.len())),
            };
            match code.and_then(char::from_u32) {
                Some(character) => self.text.push(character),
                None => {
                    self.replaced_units = true;
                    self.push_patched("\u{fffd}", &rest[..len]);
                }
            }
            rest = &rest[len..];
        }
        raw.len() - rest.len()
    }

    /// Decodes `raw` in one call, which works in the usual case that it is all valid and needs no patch. Returns the
    /// number of bytes used, or `None` if it has to be decoded character by character.
    fn decode_in_bulk(&mut self, raw: &[u8], encoding: &'static Encoding) -> Option<usize> {
        let mut decoder = encoding.new_decoder_without_bom_handling();
        let mut text = String::with_capacity(decoder.max_utf8_buffer_length(raw.len())?);
        let (_, _, malformed) = decoder.decode_to_string(raw, &mut text, false);
        let (again, _, unmappable) = encoding.encode(&text);
        let used = (!malformed && !unmappable && raw.starts_with(&again)).then_some(again.len())?;
        self.text = text;
        Some(used)
    }

    fn decode_each_character(&mut self, raw: &[u8], encoding: &'static Encoding) -> usize {
        let mut rest = raw;
        while let Some((bytes, text)) = (1..=LONGEST_CHARACTER).find_map(|len| {
            let bytes = rest.get(..len)?;
            Some((bytes, encoding.decode_without_bom_handling_and_without_replacement(bytes)?))
        }) {
            if encoding.encode(&text).0 == bytes {
                self.text.push_str(&text);
            } else {
                self.push_patched(&text, bytes);
            }
            rest = &rest[bytes.len()..];
        }
        raw.len() - rest.len()
    }

    fn push_patched(&mut self, text: &str, bytes: &[u8]) {
        let mut raw = [0; LONGEST_CHARACTER];
        raw[..bytes.len()].copy_from_slice(bytes);
        let at = self.decoded + self.text.len() as u64;
        self.ahead.push_back(Patch {
            at,
            text_len: text.len() as u8,
            raw_len: bytes.len() as u8,
            raw,
        });
        self.text.push_str(text);
    }

    /// Moves past `text`, which ends between characters, and sets `original`.
    pub(super) fn consume(&mut self, text: &[u8]) {
        let start = self.consumed;
        self.consumed += text.len() as u64;
        self.original.clear();
        let mut done = 0;
        while let Some(patch) = self.ahead.pop_front_if(|patch| patch.at < self.consumed) {
            let (at, raw) = ((patch.at - start) as usize, &patch.raw[..patch.raw_len.into()]);
            self.codec.encode(&text[done..at], &mut self.original);
            self.original.extend_from_slice(raw);
            done = at + usize::from(patch.text_len);

            layout_bytes::put_number(&mut self.behind, (patch.at - self.anchor) as usize);
            layout_bytes::put_number(&mut self.behind, patch.text_len.into());
            layout_bytes::put_bytes(&mut self.behind, raw);
            self.anchor = start + done as u64;
        }
        self.codec.encode(&text[done..], &mut self.original);
    }

    /// The patches of the text consumed since the last call, counted from that text's start.
    pub(super) fn take_patches(&mut self) -> Vec<u8> {
        self.anchor = self.consumed;
        std::mem::take(&mut self.behind)
    }

    /// The bytes of memory held for patches that the parser has not reached.
    pub(super) fn pending_bytes(&self) -> usize {
        self.ahead.len() * size_of::<Patch>()
    }
}

/// Whether a value of a binary column may be text in a legacy encoding: it is not UTF-8, and has no NUL, as images and
/// the like do.
pub(super) fn is_undecoded_text(value: &[u8]) -> bool {
    Encoding::utf8_valid_up_to(value) < value.len() && !value.contains(&0)
}

/// Advice to end an error about `text` with, if its encoding may be the cause.
pub(super) fn encoding_hint(text: &[u8]) -> Option<Message> {
    let hint = || message!("; the line is not UTF-8, so try ", Setting::Encoding);
    str::from_utf8(text).is_err().then(hint)
}

/// Finds out whether bytes that arrive in pieces are UTF-8.
#[derive(Default)]
pub(super) struct Utf8Check {
    unfinished: Vec<u8>,
    failed: bool,
}

impl Utf8Check {
    pub(super) fn feed(&mut self, mut bytes: &[u8]) {
        while !self.failed && !self.unfinished.is_empty() {
            let Some(&byte) = bytes.split_off_first() else { return };
            self.unfinished.push(byte);
            match str::from_utf8(&self.unfinished) {
                Ok(_) => self.unfinished.clear(),
                Err(error) => self.failed = error.error_len().is_some(),
            }
        }
        if !self.failed {
            let rest = &bytes[Encoding::utf8_valid_up_to(bytes)..];
            self.failed = str::from_utf8(rest).is_err_and(|error| error.error_len().is_some());
            if !self.failed {
                self.unfinished.extend_from_slice(rest);
            }
        }
    }

    /// Whether the bytes so far are UTF-8. An unfinished last character is a fault only if the input `has_ended`.
    pub(super) fn is_valid(&self, has_ended: bool) -> bool {
        !self.failed && (self.unfinished.is_empty() || !has_ended)
    }
}
