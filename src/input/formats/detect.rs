//! What a file's first bytes say about its format.

use super::fences::is_fence;
use super::json::finder::PathFinder;
use super::json::scanner::Scanner;
use crate::input::Format;
use crate::input::bytes::line_ends::filled_lines;
use crate::input::bytes::text_stream::HEAD_BYTES;

/// When a file's name does not give its format, any JSON object within this many lines after the first marks it as JSON
/// Lines under a banner.
const BANNER_LINES: usize = 4;

/// FASTA or FASTQ, going by the first header.
pub(crate) fn sequence_format(head: &[u8]) -> Option<Format> {
    match filled_lines(head).find(|line| !matches!(line[0], b';' | b'#'))?[0] {
        b'>' => Some(Format::Fasta),
        b'@' => Some(Format::Fastq),
        _ => None,
    }
}

/// Whether the first line is a JSON object, and so neither a header nor the start of a columnar file.
pub(crate) fn starts_with_object(head: &[u8]) -> bool {
    let Some(line) = filled_lines(head).next().filter(|line| line.starts_with(b"{\"")) else {
        return false;
    };
    let mut scanner = Scanner::new(line);
    scanner.find(&mut PathFinder::default()).is_ok()
        || (line.len() == HEAD_BYTES && scanner.may_need_more())
}

/// Guesses from `head` whether a file is a table or JSON, given that `field` is wanted from it.
pub(crate) fn field_format(head: &[u8], field: &str) -> Format {
    let mut finder = PathFinder::new([field]);
    // Past the banner lines, as after a long stack trace, an object counts only if it has the field.
    let is_object = |(index, line): (usize, &[u8])| {
        line.starts_with(b"{\"")
            && Scanner::new(line).find(&mut finder).is_ok()
            && (index < BANNER_LINES || finder.has_found())
    };
    let mut lines = filled_lines(head).filter(|line| !is_fence(line));
    match lines.next() {
        Some([b'{', ..] | [b'[', .., b']'] | b"[") => Format::Jsonl,
        Some([b'[', items @ ..]) if matches!(items.trim_ascii(), [b'{' | b'[', ..]) => {
            Format::Jsonl
        }
        // If the first line is the field's name, this is a table with a column of JSON values. Any other first line
        // above JSON objects is a banner.
        Some(first)
            if !first.eq_ignore_ascii_case(field.as_bytes())
                && field != "1"
                && lines.enumerate().any(is_object) =>
        {
            Format::Jsonl
        }
        _ => Format::Csv,
    }
}

/// The format of a list of patterns whose name says nothing. Patterns such as `>= 0` or
/// `@Override` are common, so a first character is not enough to make it a sequence file.
pub(crate) fn pattern_format(head: &[u8]) -> Format {
    let mut lines: Vec<&[u8]> = filled_lines(head).collect();
    let is_header = |line: &[u8]| line[0] == b'>';
    let is_fasta = |lines: &[&[u8]]| {
        let names_something = lines[0][1..].iter().any(u8::is_ascii_alphanumeric);
        names_something
            && lines.last().is_some_and(|line| !is_header(line))
            && lines.windows(2).all(|pair| match is_header(pair[1]) {
                true => !is_header(pair[0]),
                false => is_sequence(pair[1]),
            })
    };
    let is_fastq = |lines: &[&[u8]]| {
        let (letters, rest) = lines.split_at(lines.iter().take_while(|l| is_sequence(l)).count());
        matches!((letters, rest), ([first, ..], [[b'+', ..], qualities, ..])
            if first.len() == qualities.len())
    };
    if head.len() >= HEAD_BYTES {
        lines.pop_if(|line| is_header(line));
    }
    match lines[..] {
        [[b'>', ..], ..] if is_fasta(&lines) => Format::Fasta,
        [[b'@', ..], ref rest @ ..] if is_fastq(rest) => Format::Fastq,
        _ => Format::Lines,
    }
}

/// Whether `line` is all nucleotide codes in either case, or all amino acids in upper case.
fn is_sequence(line: &[u8]) -> bool {
    line.iter().all(|byte| b"ACGTURYKMSWBDHVN-.".contains(&byte.to_ascii_uppercase()))
        || line.iter().all(|byte| b"ABCDEFGHIKLMNPQRSTUVWXYZ*-".contains(byte))
}
