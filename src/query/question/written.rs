//! Sequences as people write them: in groups of letters, between 5' and 3', or after a name and a tab.

use std::borrow::Cow;

use super::codes::letters_of;
use crate::segment::Kind;

const PRIMES: [char; 4] = ['\'', '′', '’', '´'];
const DASHES: [char; 3] = ['-', '–', '‐'];

/// A quick test for patterns with no spaces, tabs, primes or bytes beyond ASCII, which [`letters`] leaves unchanged.
#[inline]
pub(crate) fn is_bare(patterns: &[u8]) -> bool {
    patterns.iter().fold(true, |all, &byte| all & (byte > b'\'') & byte.is_ascii())
}

/// The letters that `pattern` stands for in a sequence, from 5' to 3'. A pattern with no letters is returned unchanged.
#[inline]
pub(crate) fn letters(pattern: &[u8]) -> Cow<'_, [u8]> {
    if is_bare(pattern) {
        return pattern.into();
    }
    let sequence = name_and_letters(pattern).map(|(_, letters)| letters);
    let letters = sequence.or_else(|| str::from_utf8(pattern).ok().map(unadorned));
    letters.filter(|it| !it.is_empty()).map_or(pattern.into(), |it| it.into_bytes().into())
}

fn cells(pattern: &[u8]) -> impl Iterator<Item = &[u8]> {
    pattern.split(|&byte| byte == b'\t').map(<[u8]>::trim_ascii).filter(|cell| !cell.is_empty())
}

/// The two halves of `NAME<TAB>SEQUENCE`.
pub(crate) fn name_and_letters(pattern: &[u8]) -> Option<(&[u8], String)> {
    let mut cells = cells(pattern);
    let (name, letters) = (cells.next()?, unadorned(str::from_utf8(cells.next()?).ok()?));
    let is_sequence = !letters.is_empty() && letters.bytes().all(is_letter);
    (is_sequence && cells.next().is_none()).then_some((name, letters))
}

/// Whether `byte` can be part of a sequence: a letter, a gap (`-` or `.`) or a stop (`*`).
pub(crate) fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || b"-.*".contains(&byte)
}

fn unadorned(text: &str) -> String {
    let text = text.replace(char::is_whitespace, "");
    let after =
        |end: char| Some(text.strip_prefix(end)?.strip_prefix(PRIMES)?.trim_start_matches(DASHES));
    for (first, last, is_backwards) in [('5', '3', false), ('3', '5', true)] {
        let opened = after(first);
        let rest = opened.unwrap_or(&text);
        let closed = rest.strip_suffix(PRIMES).and_then(|rest| rest.strip_suffix(last));
        if let Some(letters) = closed.map(|it| it.trim_end_matches(DASHES)).or(opened) {
            return if is_backwards { letters.chars().rev().collect() } else { letters.to_owned() };
        }
    }
    text
}

/// The reason why `pattern` cannot be searched for in sequences of `kind`, or `None` if it can.
pub(crate) fn fault(pattern: &[u8], kind: Kind, has_codes: bool) -> Option<String> {
    if cells(pattern).nth(1).is_some() && name_and_letters(pattern).is_none() {
        return Some("has tabs, but is not a name, a tab and one sequence".into());
    }
    let is_known = |letter: u8| match kind.has_two_strands() {
        true => b"ACG-.*".contains(&letter) || letters_of(letter, kind).is_some(),
        false => is_letter(letter),
    };
    let letters = Some(letters(pattern)).filter(|_| has_codes)?;
    let unknown = letters.iter().position(|letter| !is_known(letter.to_ascii_uppercase()))?;
    let character = String::from_utf8_lossy(&letters[unknown..]).chars().next()?;
    let what = if kind.has_two_strands() { "a base" } else { "an amino acid" };
    Some(format!("has {character:?}, which is neither {what} nor an IUPAC code"))
}

#[test]
fn only_letters_are_left() {
    for (written, expected) in [
        ("GTG CCA\u{a0}GCA ", "GTGCCAGCA"),
        ("5'-GTGCCA-3'", "GTGCCA"),
        ("5′ – GTG CCA – 3′", "GTGCCA"),
        ("GTGCCA 3’", "GTGCCA"),
        ("3'-ACCGTG-5'", "GTGCCA"),
        ("515 F\t5'GTG CCA3'\t", "GTGCCA"),
        ("\tGTG", "GTG"),
        ("AC--GT-", "AC--GT-"),
        ("T0123", "T0123"),
        (" ", " "),
        ("5'-3'", "5'-3'"),
    ] {
        assert_eq!(letters(written.as_bytes()), expected.as_bytes(), "{written}");
    }
}
