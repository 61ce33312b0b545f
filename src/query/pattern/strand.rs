//! The other strand of a nucleotide sequence.
//!
//! A pattern is on the other strand where the record's reverse complement holds it. So the record
//! decides whether A pairs with T or with U, and the pattern does not.

use crate::query::Query;
use crate::segment::Kind;

/// The IUPAC complement of a letter in either case. Taking it twice gives the letter back.
pub(super) fn complement(letter: u8, kind: Kind) -> u8 {
    let partner_of_a = if kind == Kind::Rna { b'U' } else { b'T' };
    let pairs = [[b'A', partner_of_a], *b"CG", *b"RY", *b"KM", *b"BV", *b"DH"];
    let letters = pairs.as_flattened();
    match letters.iter().position(|&known| known == letter.to_ascii_uppercase()) {
        Some(at) if letter.is_ascii_lowercase() => letters[at ^ 1].to_ascii_lowercase(),
        Some(at) => letters[at ^ 1],
        None => letter,
    }
}

pub(crate) fn reverse_complement(letters: &[u8], kind: Kind) -> impl Iterator<Item = u8> {
    letters.iter().rev().map(move |&letter| complement(letter, kind))
}

/// `pattern` as a segment of `kind` is searched for it: one form for each strand.
pub(crate) fn forms(pattern: &[u8], kind: Kind, query: &Query) -> Vec<Vec<u8>> {
    let forward = if kind.is_sequence() { pattern.to_ascii_uppercase() } else { pattern.to_vec() };
    let reverse =
        query.searches_reverse_strand(kind).then(|| reverse_complement(&forward, kind).collect());
    std::iter::once(forward).chain(reverse).collect()
}
