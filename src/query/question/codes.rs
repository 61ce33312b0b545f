//! IUPAC's codes for sets of letters.

use crate::segment::Kind;

/// The letters that the upper-case IUPAC `code` stands for in sequences of `kind`, or `None` if it is not such a code.
/// In DNA and RNA the letters are bases, so an `N` in a stored sequence is not among them and matches no code.
pub(crate) fn letters_of(code: u8, kind: Kind) -> Option<&'static [u8]> {
    Some(match (code, kind) {
        (b'B', Kind::Protein) => b"DN",
        (b'Z', Kind::Protein) => b"EQ",
        (b'J', Kind::Protein) => b"IL",
        (b'X', Kind::Protein) => b"ABCDEFGHIJKLMNOPQRSTUVWXYZ",
        _ if !kind.has_two_strands() => return None,
        (b'T' | b'U', _) => b"TU",
        (b'R', _) => b"AG",
        (b'Y', _) => b"CTU",
        (b'S', _) => b"CG",
        (b'W', _) => b"ATU",
        (b'K', _) => b"GTU",
        (b'M', _) => b"AC",
        (b'B', _) => b"CGTU",
        (b'D', _) => b"AGTU",
        (b'H', _) => b"ACTU",
        (b'V', _) => b"ACG",
        (b'N', _) => b"ACGTU",
        // Inosine pairs with any base.
        (b'I', _) => b"ACGTUI",
        _ => return None,
    })
}
