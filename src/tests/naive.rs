//! The slow and obvious way to each answer.

use super::random_store::Record;
use crate::segment::Kind;

/// Characters, and bytes that are not UTF-8 one at a time.
pub(super) fn characters(text: &[u8]) -> Vec<&[u8]> {
    let mut characters = Vec::new();
    for chunk in text.utf8_chunks() {
        let valid = chunk.valid();
        characters
            .extend(valid.char_indices().map(|(at, c)| &valid.as_bytes()[at..at + c.len_utf8()]));
        characters.extend(chunk.invalid().chunks(1));
    }
    characters
}

/// The spellings of a character in the test corpora.
pub(super) fn spellings(character: &[u8], ignores_case: bool) -> Vec<Vec<u8>> {
    let groups: [&[&str]; 2] = [&["k", "K", "\u{212a}"], &["é", "É"]];
    match groups.iter().find(|group| group.iter().any(|member| member.as_bytes() == character)) {
        _ if !ignores_case => vec![character.to_vec()],
        Some(group) => group.iter().map(|member| member.as_bytes().to_vec()).collect(),
        None => vec![character.to_ascii_lowercase(), character.to_ascii_uppercase()],
    }
}

/// `pattern` as `record` is searched for it, with whether that is the reverse strand.
pub(super) fn strands(record: &Record, pattern: &[u8], both: bool) -> Vec<(Vec<u8>, bool)> {
    if record.kind == Kind::Text {
        return vec![(pattern.to_vec(), false)];
    }
    let forward = pattern.to_ascii_uppercase();
    let (letters, partners) = match record.kind {
        Kind::Rna => (b"ACGURYKMBVDH", b"UGCAYRMKVBHD"),
        _ => (b"ACGTRYKMBVDH", b"TGCAYRMKVBHD"),
    };
    let partner =
        |letter: &u8| letters.iter().position(|b| b == letter).map_or(*letter, |at| partners[at]);
    let reverse = forward.iter().rev().map(partner).collect();
    [(forward, false), (reverse, true)][..1 + usize::from(both && record.kind != Kind::Protein)]
        .to_vec()
}

/// The start, end and mismatches of each occurrence.
pub(super) fn occurrences(
    text: &[u8],
    pattern: &[u8],
    ignores_case: bool,
    most: u8,
) -> Vec<(usize, usize, u8)> {
    let units: Vec<_> = characters(pattern).iter().map(|c| spellings(c, ignores_case)).collect();
    let exact = |start: usize| {
        let step = |at: usize, unit: &Vec<Vec<u8>>| {
            Some(at + unit.iter().find(|s| text[at..].starts_with(s))?.len())
        };
        Some((start, units.iter().try_fold(start, step)?, 0))
    };
    let near = |start: usize| {
        let pairs = text.get(start..start + pattern.len())?.iter().zip(pattern);
        let mismatches = pairs
            .filter(|(a, b)| if ignores_case { !a.eq_ignore_ascii_case(b) } else { a != b })
            .count();
        (mismatches <= most.into()).then_some((start, start + pattern.len(), mismatches as u8))
    };
    (0..=text.len())
        .filter_map(|start| if most == 0 { exact(start) } else { near(start) })
        .collect()
}

/// The fewest edits that turn `pattern` into `text`, or unless `whole`, into some part of it.
pub(super) fn edits(text: &[u8], pattern: &[u8], ignores_case: bool, whole: bool) -> usize {
    let pattern: Vec<_> = characters(pattern).iter().map(|c| spellings(c, ignores_case)).collect();
    let mut column: Vec<usize> = (0..=pattern.len()).collect();
    let mut best = pattern.len();
    for character in characters(text) {
        let mut next = vec![if whole { column[0] + 1 } else { 0 }];
        for (row, unit) in pattern.iter().enumerate() {
            let differs = !unit.iter().any(|spelling| spelling == character);
            next.push(
                (column[row] + usize::from(differs)).min(column[row + 1] + 1).min(next[row] + 1),
            );
        }
        column = next;
        best = best.min(column[pattern.len()]);
    }
    if whole { column[pattern.len()] } else { best }
}
