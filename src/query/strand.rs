//! The other strand of a nucleotide sequence.

/// The IUPAC complement of a letter in either case. In RNA, A pairs with U.
pub(super) fn complement(letter: u8, is_rna: bool) -> u8 {
    const LETTERS: &[u8] = b"ATUCGRYKMBVDH";
    const PARTNERS: &[u8] = b"TAAGCYRMKVBHD";
    let partner = match LETTERS.iter().position(|&known| known == letter.to_ascii_uppercase()) {
        Some(0) if is_rna => b'U',
        Some(at) => PARTNERS[at],
        None => return letter,
    };
    if letter.is_ascii_lowercase() { partner.to_ascii_lowercase() } else { partner }
}

/// Appends the reverse complement of `sequence`, which is in upper case.
pub(super) fn push_reverse_complement(sequence: &[u8], out: &mut Vec<u8>) {
    let is_rna = sequence.contains(&b'U') && !sequence.contains(&b'T');
    out.extend(sequence.iter().rev().map(|&letter| complement(letter, is_rna)));
}

/// `pattern` as a segment is searched for it: in upper case, and on each strand, for sequences.
pub(super) fn forms(pattern: &[u8], is_sequence: bool, both_strands: bool) -> Vec<Vec<u8>> {
    if !is_sequence {
        return vec![pattern.to_vec()];
    }
    let mut forms = vec![pattern.to_ascii_uppercase()];
    if both_strands {
        let mut reverse = Vec::new();
        push_reverse_complement(&forms[0], &mut reverse);
        forms.push(reverse);
    }
    forms
}
