//! Checks one JSON value and finds dotted paths in it, in a single pass.
//!
//! `serde_json` would refuse what real logs hold and a search should keep: bytes that are not
//! UTF-8, halves of surrogate pairs, and Python's `NaN`.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memchr;

use super::finder::{Level, PathFinder};
use crate::bits::word::position;

pub(super) const MOST_DEPTH: usize = 512;

#[derive(Debug, PartialEq)]
pub(crate) enum JsonFault {
    Expected(&'static str),
    TooDeep,
}

/// The paths to find, and how far they have come. `None` inside a value that no path leads into.
type Search<'f> = Option<(&'f mut PathFinder, Level)>;

pub(crate) struct Scanner<'a> {
    text: &'a [u8],
    /// The offset that the scan has reached. After a fault, it is the offset of the fault.
    pub(super) at: usize,
}

impl<'a> Scanner<'a> {
    pub(crate) fn new(text: &'a [u8]) -> Self {
        Scanner { text, at: 0 }
    }

    /// Scans a text that is one value.
    pub(crate) fn find(&mut self, finder: &mut PathFinder) -> Result<(), JsonFault> {
        self.find_in_next(finder)?;
        match self.peek() {
            None => Ok(()),
            Some(_) => Err(JsonFault::Expected("the end of the line")),
        }
    }

    /// Scans the first value, and stops after it.
    pub(super) fn find_in_next(&mut self, finder: &mut PathFinder) -> Result<(), JsonFault> {
        let level = finder.start_row();
        self.value(Some((finder, level)), 0).map(drop)
    }

    /// Passes over the next string, word or punctuation mark, and returns its range. The text must be valid JSON.
    pub(super) fn token(&mut self) -> Option<Range<usize>> {
        let (first, start) = (self.peek()?, self.at);
        match first {
            b'"' => drop(self.string().ok()?),
            _ if is_in_word(first) => self.word().ok()?,
            _ => self.at += 1,
        }
        Some(start..self.at)
    }

    /// Whether the scan stopped in a word or an escape that the end of the text may have cut.
    pub(crate) fn may_need_more(&self) -> bool {
        let rest = &self.text[self.at..];
        rest.strip_prefix(b"\\").unwrap_or(rest).iter().all(|&byte| is_in_word(byte))
    }

    /// Calls `visit` with the path of each value inside nested objects, `levels` deep at most.
    pub(super) fn visit_paths(
        &mut self,
        parent: &str,
        levels: usize,
        visit: &mut impl FnMut(String),
    ) -> Result<(), JsonFault> {
        self.members(|scanner, key| {
            let path = format!("{parent}{}", String::from_utf8_lossy(&unescape(key)));
            if scanner.peek() == Some(b'{') && levels > 1 {
                return scanner.visit_paths(&(path + "."), levels - 1, visit);
            }
            visit(path);
            scanner.value(None, 0).map(drop)
        })
    }

    /// Passes over a value, and returns where it is.
    fn value(&mut self, mut search: Search, depth: usize) -> Result<Range<usize>, JsonFault> {
        search.take_if(|(finder, level)| !finder.looks_into(*level));
        let first = self.peek();
        let start = self.at;
        match first {
            Some(b'{' | b'[') if depth == MOST_DEPTH => return Err(JsonFault::TooDeep),
            Some(b'{') => self.members(|scanner, key| scanner.child(key, &mut search, depth))?,
            Some(b'[') => {
                self.at += 1;
                let (mut index, mut digits) = (0_usize, itoa::Buffer::new());
                self.items(b']', "',' or ']'", |scanner| {
                    index += 1;
                    scanner.child(digits.format(index - 1).as_bytes(), &mut search, depth)
                })?;
            }
            Some(b'"') => drop(self.string()?),
            _ => self.word()?,
        }
        Ok(start..self.at)
    }

    fn child(&mut self, key: &[u8], search: &mut Search, depth: usize) -> Result<(), JsonFault> {
        let Some((finder, parent)) = search else { return self.value(None, depth + 1).map(drop) };
        let level = finder.enter(*parent, &unescape(key));
        let value = self.value(Some((finder, level)), depth + 1)?;
        finder.leave(level, value.clone(), !matches!(self.text[value.start], b'{' | b'['));
        Ok(())
    }

    /// Passes over an object. `read_value` gets each key and must pass over its value.
    fn members(
        &mut self,
        mut read_value: impl FnMut(&mut Self, &'a [u8]) -> Result<(), JsonFault>,
    ) -> Result<(), JsonFault> {
        self.expect(b'{', "'{'")?;
        self.items(b'}', "',' or '}'", |scanner| {
            let key = scanner.string()?;
            scanner.expect(b':', "':'")?;
            read_value(scanner, key)
        })
    }

    fn items(
        &mut self,
        close: u8,
        expected: &'static str,
        mut read_item: impl FnMut(&mut Self) -> Result<(), JsonFault>,
    ) -> Result<(), JsonFault> {
        if self.peek() != Some(close) {
            read_item(self)?;
            while self.peek() == Some(b',') {
                self.at += 1;
                read_item(self)?;
            }
        }
        self.expect(close, expected)
    }

    /// Passes over a string, and returns what lies between its quotes.
    fn string(&mut self) -> Result<&'a [u8], JsonFault> {
        self.expect(b'"', "a name in double quotes")?;
        let start = self.at;
        loop {
            let rest = &self.text[self.at..];
            self.at +=
                position(rest, |byte| (byte == b'"') | (byte == b'\\')).unwrap_or(rest.len());
            self.at += match self.text[self.at..] {
                [b'"', ..] => break,
                [_, b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => 2,
                ref escape if code_unit(escape).is_some() => 6,
                [] => return Err(JsonFault::Expected("a closing quote")),
                _ => return Err(JsonFault::Expected("a valid escape")),
            };
        }
        self.at += 1;
        Ok(&self.text[start..self.at - 1])
    }

    /// Passes over a number or a literal.
    fn word(&mut self) -> Result<(), JsonFault> {
        let rest = &self.text[self.at..];
        let word = &rest[..rest.iter().take_while(|&&byte| is_in_word(byte)).count()];
        let is_literal =
            matches!(word, b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity");
        if !is_literal && after_number(word) != Some(b"") {
            return Err(JsonFault::Expected("a value"));
        }
        self.at += word.len();
        Ok(())
    }

    fn expect(&mut self, byte: u8, expected: &'static str) -> Result<(), JsonFault> {
        if self.peek() != Some(byte) {
            return Err(JsonFault::Expected(expected));
        }
        self.at += 1;
        Ok(())
    }

    /// Passes over white space, and returns the byte after it.
    fn peek(&mut self) -> Option<u8> {
        while self.text.get(self.at)?.is_ascii_whitespace() {
            self.at += 1;
        }
        Some(self.text[self.at])
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"+-.".contains(&byte)
}

fn after_number(word: &[u8]) -> Option<&[u8]> {
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (digits > 0).then(|| &text[digits..])
    }
    let mut rest = after_digits(word.strip_prefix(b"-").unwrap_or(word))?;
    if let [b'.', fraction @ ..] = rest {
        rest = after_digits(fraction)?;
    }
    match rest {
        [b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..] => {
            after_digits(exponent)
        }
        _ => Some(rest),
    }
}

/// The UTF-16 unit of a `\uXXXX` at the start of `text`.
fn code_unit(text: &[u8]) -> Option<u16> {
    let digits = text.strip_prefix(b"\\u")?.get(..4)?;
    digits
        .iter()
        .try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))
}

/// Appends the searchable text of a value that [`Scanner::find`] found: a string's content, and
/// anything else as written, except that escapes which JSON does not need are decoded.
pub(super) fn decode(value: &[u8], out: &mut Vec<u8>) {
    match value {
        [b'"', content @ .., b'"'] => decode_escapes(content, |_| false, out),
        _ => decode_escapes(value, |c| c < ' ' || c == '"' || c == '\\', out),
    }
}

fn unescape(content: &[u8]) -> Cow<'_, [u8]> {
    if !content.contains(&b'\\') {
        return Cow::Borrowed(content);
    }
    let mut decoded = Vec::new();
    decode_escapes(content, |_| false, &mut decoded);
    Cow::Owned(decoded)
}

/// Appends `text` with its escapes decoded, except for the characters for which `stays_escaped` holds. `text` must have
/// been scanned, so that its escapes are complete.
fn decode_escapes(mut text: &[u8], stays_escaped: fn(char) -> bool, out: &mut Vec<u8>) {
    while let Some(at) = memchr(b'\\', text) {
        out.extend_from_slice(&text[..at]);
        text = &text[at..];
        let (character, len) = match text[1] {
            b'b' => ('\x08', 2),
            b'f' => ('\x0c', 2),
            b'n' => ('\n', 2),
            b'r' => ('\r', 2),
            b't' => ('\t', 2),
            b'u' => match char::decode_utf16(text.chunks(6).map_while(code_unit)).next() {
                Some(Ok(character)) => (character, 6 * character.len_utf16()),
                _ => (char::REPLACEMENT_CHARACTER, 6),
            },
            other => (other.into(), 2),
        };
        if stays_escaped(character) {
            out.extend_from_slice(&text[..len]);
        } else {
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
        text = &text[len..];
    }
    out.extend_from_slice(text);
}
