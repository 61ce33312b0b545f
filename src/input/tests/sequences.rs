//! FASTA and FASTQ.

use super::saving::{LINE_ENDS, check_round_trip};
use super::*;

const LETTERS: [&str; 8] = ["ACGT", "GATTACA", "acgt", "n", "NNNN", "T", "A-", "M*"];

/// At least one line, evenly or raggedly wrapped.
fn wrap(rng: &mut Rng, mut letters: &str, end: &str) -> String {
    let (width, is_ragged) = (pick(rng, &[1, 7, 60, usize::MAX]), rng.u8(..4) == 0);
    let mut lines = String::new();
    loop {
        let len = if is_ragged { rng.usize(1..20) } else { width };
        let (line, rest) = letters.split_at(len.min(letters.len()));
        lines += line;
        lines += if is_ragged { pick(rng, &["", " ", "\t"]) } else { "" };
        lines += end;
        letters = rest;
        if letters.is_empty() {
            return lines;
        }
    }
}

fn check_random_file(rng: &mut Rng, format: Format) {
    let end = pick(rng, &LINE_ENDS);
    let filler =
        |rng: &mut Rng| phrase(rng, &["\n", "  \n", "; note\n", "# é\n"], 2).replace('\n', end);
    let (mut text, mut expected) = (filler(rng), Records::new());
    for _ in 0..record_count(rng) {
        let id = format!("gi|{}", rng.u8(..5));
        let title = id.clone() + pick(rng, &["", " café >x @y", "\tlen=3 "]);
        let letters = phrase(rng, &LETTERS, 12);
        let wrapped = wrap(rng, &letters, end);
        if format == Format::Fasta {
            text += &format!(">{}{title}{end}{wrapped}", pick(rng, &["", "", " "]));
        } else {
            let qualities: String =
                letters.chars().map(|_| pick(rng, &['I', '@', '+', '#', '>'])).collect();
            let plus = pick(rng, &["", &id, &title]);
            text += &format!("@{title}{end}{wrapped}+{plus}{end}{}", wrap(rng, &qualities, end));
        }
        text += &filler(rng);
        expected.push((id, letters.to_uppercase().into()));
    }
    let text = if rng.bool() { text.trim_end() } else { &text };
    let name = pick(rng, &["a.fa", "a.FASTQ.gz"]);
    check_round_trip(rng, text, name, &plain(), &expected);
}

#[test]
fn fasta_survives_any_way_of_saving() {
    for_seeds(200, |rng| check_random_file(rng, Format::Fasta));
}

#[test]
fn fastq_survives_any_way_of_saving() {
    for_seeds(200, |rng| check_random_file(rng, Format::Fastq));
}

#[test]
fn positions_marks_and_nameless_headers_are_ordinary() {
    let file = ">a\n  1 gatt aca\n 61 tt\n\u{feff}>b\nAC\n;note\nGT\n>\nA\n\x1a";
    let outcome = read(file, "a.fa", &plain());
    assert_eq!(outcome.ids(), ["a", "b", "3"]);
    assert_eq!(outcome.texts(), ["GATTACATT", "ACGT", "A"]);
    assert_eq!(outcome.restored, file.as_bytes());
}

#[test]
fn a_regular_layout_does_not_grow_with_the_sequence() {
    let layout = |lines: usize| {
        let file = format!(">a\n{}AC\n", "ACGTACGT\n".repeat(lines));
        read(file, "a.fa", &plain()).layouts.remove(0)
    };
    assert_eq!(layout(2), layout(100_000));
}
