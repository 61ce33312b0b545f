//! The symbols in which errors are counted: bytes for mismatches, and characters for edits.

use crate::Result;
use crate::fm::{IndexReader, Rows};

pub(crate) const LONGEST_CHARACTER: usize = 4;

/// A byte or a character's code point. Among characters, a byte that is not UTF-8 gets a value above `char::MAX`.
pub(crate) type Symbol = u32;

fn stray(byte: u8) -> Symbol {
    if byte.is_ascii() { byte.into() } else { u32::from(char::MAX) + u32::from(byte) }
}

/// The character at the start of `text`, which is not empty, and its length.
#[inline]
pub(crate) fn first_character(text: &[u8]) -> (Symbol, usize) {
    if text[0].is_ascii() {
        return (text[0].into(), 1);
    }
    let head = &text[..text.len().min(LONGEST_CHARACTER)];
    match head.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
        Some(character) => (character.into(), character.len_utf8()),
        None => (stray(text[0]), 1),
    }
}

/// The offset and the symbol of each character of `text`.
pub(crate) fn characters(text: &[u8]) -> impl Iterator<Item = (usize, Symbol)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (symbol, len) = first_character(text.get(at..).filter(|rest| !rest.is_empty())?);
        at += len;
        Some((at - len, symbol))
    })
}

#[inline]
pub(crate) fn spell(
    symbol: Symbol,
    is_character: bool,
    buffer: &mut [u8; LONGEST_CHARACTER],
) -> &[u8] {
    match char::from_u32(symbol) {
        Some(character) if is_character => return character.encode_utf8(buffer).as_bytes(),
        Some(_) => buffer[0] = symbol as u8,
        None => buffer[0] = (symbol - u32::from(char::MAX)) as u8,
    }
    &buffer[..1]
}

/// Appends to `out` each character whose last bytes are `byte` and then `following`, with the rows that start with that
/// character. `rows` are the rows that start with those last bytes. A backward search cannot tell a character's last
/// byte from a stray byte that is not UTF-8, so both readings are appended.
pub(super) fn characters_ending(
    index: &mut IndexReader,
    (byte, rows): (u8, Rows),
    following: &[u8],
    out: &mut Vec<(Symbol, Rows)>,
) -> Result<()> {
    if following.is_empty() {
        out.push((stray(byte), rows));
    }
    if byte.is_ascii() {
        return Ok(());
    }
    let bytes = [&[byte], following].concat();
    if let Ok(whole) = str::from_utf8(&bytes) {
        out.extend(whole.chars().map(|character| (character.into(), rows)));
    } else if byte & 0xc0 == 0x80 && bytes.len() < LONGEST_CHARACTER {
        let mut before = Vec::new();
        index.preceding(rows, &mut before)?;
        before
            .into_iter()
            .try_for_each(|earlier| characters_ending(index, earlier, &bytes, out))?;
    }
    Ok(())
}
