//! The other strand of a nucleotide sequence.
//!
//! A pattern is on the other strand where the record's reverse complement holds it. So the record
//! decides whether A pairs with T or with U, and the pattern does not.

use crate::query::question::Question;
use crate::query::question::written::letters;
use crate::segment::Kind;

/// The IUPAC complement of a letter in either case. Taking it twice gives the letter back.
pub(crate) fn complement(letter: u8, kind: Kind) -> u8 {
    const fn table(partner_of_a: u8) -> [u8; 256] {
        let pairs = [[b'A', partner_of_a], *b"CG", *b"RY", *b"KM", *b"BV", *b"DH"];
        let (mut table, mut at) = ([0; 256], 0);
        while at < table.len() {
            (table[at], at) = (at as u8, at + 1);
        }
        while at < table.len() + 2 * pairs.len() {
            let pair = pairs[(at - table.len()) / 2];
            let (letter, partner) = (pair[at % 2], pair[1 - at % 2]);
            table[letter as usize] = partner;
            table[letter.to_ascii_lowercase() as usize] = partner.to_ascii_lowercase();
            at += 1;
        }
        table
    }
    static TABLES: [[u8; 256]; 2] = [table(b'T'), table(b'U')];
    TABLES[usize::from(kind == Kind::Rna)][usize::from(letter)]
}

/// Appends `pattern` to `out` as a record of `kind` would spell it: for a sequence, only its letters, in upper case. If
/// IUPAC codes are on, T and U both become the letter that pairs with A in `kind`.
#[inline]
pub(crate) fn normalize(pattern: &[u8], kind: Kind, question: &Question, out: &mut Vec<u8>) {
    if !kind.is_sequence() {
        return out.extend_from_slice(pattern);
    }
    let start = out.len();
    out.extend(letters(pattern).iter().map(u8::to_ascii_uppercase));
    if question.pattern.errors().has_codes && kind.has_two_strands() {
        out[start..]
            .iter_mut()
            .filter(|letter| b"TU".contains(letter))
            .for_each(|letter| *letter = complement(b'A', kind));
    }
}

pub(crate) fn reverse_complement(letters: &[u8], kind: Kind) -> impl Iterator<Item = u8> {
    letters.iter().rev().map(move |&letter| complement(letter, kind))
}

/// The byte strings to search a segment of `kind` for: `pattern` normalized, and then its reverse complement if that
/// strand is searched too.
pub(crate) fn forms(pattern: &[u8], kind: Kind, question: &Question) -> Vec<Vec<u8>> {
    let mut forward = Vec::new();
    normalize(pattern, kind, question, &mut forward);
    let reverse = question
        .pattern
        .searches_reverse_strand(kind)
        .then(|| reverse_complement(&forward, kind).collect());
    std::iter::once(forward).chain(reverse).collect()
}
