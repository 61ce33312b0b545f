//! Recognises files of sequences that are about to be read as lines, in which searches would miss.

use super::detect;
use crate::diagnostics::{Message, message};
use crate::input::Format;
use crate::input::bytes::line_ends::filled_lines;

/// A run of letters this long is taken for a sequence rather than a word.
const SEQUENCE_LETTERS: usize = 20;

/// What to tell the user of text that starts with `head`, if it holds sequences.
pub(crate) fn remark(head: &[u8]) -> Option<Message> {
    if let Some(format) = readable_format(head) {
        return Some(message!(
            "the text looks like sequences but is read as lines; ",
            format.setting(),
            " would read the sequences"
        ));
    }
    let format = other_format(head)?;
    Some(message!(
        "the text looks like {format} but is read as lines, so sequences that run across spaces and \
         lines will not be found; convert it to FASTA"
    ))
}

/// FASTA or FASTQ, if `head` looks like either. This asks for less evidence than [`detect::pattern_format`], since only
/// a remark depends on it.
fn readable_format(head: &[u8]) -> Option<Format> {
    let is_long_sequence = |line: &[u8]| line.len() >= SEQUENCE_LETTERS && is_letters(line);
    let mut lines = filled_lines(head).filter(|line| !matches!(line[0], b';' | b'#'));
    let is_likely = match lines.next()?[0] {
        b'>' => {
            let mut letters = lines.filter(|line| line[0] != b'>');
            letters.clone().all(is_letters) && letters.any(is_long_sequence)
        }
        // The qualities of a long read may lie beyond the head.
        b'@' => {
            lines.next().is_some_and(|line| is_long_sequence(line) && is_nucleotides(line))
                && lines.find(|line| !is_letters(line)).is_none_or(|line| line[0] == b'+')
        }
        _ => return None,
    };
    let is_evident = detect::pattern_format(head).is_sequence();
    detect::sequence_format(head).filter(|_| is_likely || is_evident)
}

fn other_format(head: &[u8]) -> Option<&'static str> {
    let lines = &Vec::from_iter(filled_lines(head).take(3));
    let starts = |marks: &[&str]| marks.iter().any(|mark| lines[0].starts_with(mark.as_bytes()));
    let has = |marks: &[&str]| {
        filled_lines(head).any(|line| marks.iter().any(|mark| line.starts_with(mark.as_bytes())))
    };
    let first_holds = |part: &str| memchr::memmem::find(lines[0], part.as_bytes()).is_some();
    Some(match lines.first()? {
        _ if starts(&["LOCUS "]) && has(&["DEFINITION", "FEATURES", "ORIGIN"]) => "GenBank",
        _ if first_holds("Genetic Sequence Data Bank") => "GenBank",
        _ if starts(&["ID   "]) && has(&["AC   ", "SQ   "]) => {
            if first_holds(" AA.") {
                "Swiss-Prot"
            } else {
                "EMBL"
            }
        }
        _ if starts(&["CLUSTAL", "MUSCLE (", "PROBCONS", "Kalign ("])
            && first_holds("alignment")
            || starts(&["CLUSTAL W", "CLUSTAL O(", "CLUSTAL 2", "CLUSTAL FORMAT"])
            || lines[0] == b"CLUSTAL" =>
        {
            "a Clustal alignment"
        }
        _ if starts(&["# STOCKHOLM 1."]) => "a Stockholm alignment",
        _ if starts(&["##maf "]) => "a MAF alignment",
        _ if starts(&["!!AA_", "!!NA_", "PileUp"]) && has(&["Name:"]) => "an MSF alignment",
        first if first.eq_ignore_ascii_case(b"#NEXUS") && has(&["MATRIX", "matrix", "Matrix"]) => {
            "a NEXUS alignment"
        }
        _ if starts(&["##gff-version"]) && has(&["##FASTA"]) => "GFF with sequences",
        _ if is_phylip(lines) => "a PHYLIP alignment",
        _ if lines.iter().any(|line| is_numbered_sequence(line)) => "GenBank",
        _ => return None,
    })
}

/// Whether `lines` start as PHYLIP does: the numbers of sequences and of columns, and then a name and its sequence.
fn is_phylip(lines: &[&[u8]]) -> bool {
    let [counts, first, ..] = lines else { return false };
    let is_residues = |word: &[u8]| {
        word.len() >= 10
            && is_letters(word)
            && (is_nucleotides(word) || !word.iter().any(u8::is_ascii_lowercase))
    };
    words(counts).count() == 2
        && words(counts).all(is_number)
        && words(first).skip(1).any(is_residues)
}

/// Whether `line` is a position and then blocks of ten letters, as in `61 ttttttgatt acattttttt`.
fn is_numbered_sequence(line: &[u8]) -> bool {
    let words: Vec<&[u8]> = words(line).collect();
    matches!(words[..], [position, first, _, ..] if is_number(position) && first.len() == 10)
        && words[1..].iter().all(|block| block.len() <= 10 && is_nucleotides(block))
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte == b' ').filter(|word| !word.is_empty())
}

fn is_number(word: &[u8]) -> bool {
    word.iter().all(u8::is_ascii_digit)
}

fn is_letters(text: &[u8]) -> bool {
    text.iter().all(|byte| byte.is_ascii_alphabetic() || b"*-.?".contains(byte))
        && text.iter().any(u8::is_ascii_alphabetic)
}

fn is_nucleotides(text: &[u8]) -> bool {
    text.iter().all(|byte| b"ACGTUN-".contains(&byte.to_ascii_uppercase()))
}
