//! Tests the index's operations against naive versions: a plain suffix array and a plain BWT.

use fastrand::Rng;

use super::alphabet::{FILLER, SEPARATOR, Symbol};
use super::{MarkKind, Marking, Room, *};

/// Sorts suffixes by their first 1, 2, 4… symbols.
fn prefix_doubling(text: &[Symbol]) -> Vec<u32> {
    let mut ranks: Vec<usize> = text.iter().map(|&symbol| symbol.into()).collect();
    let mut order: Vec<usize> = (0..text.len()).collect();
    let mut width = 1;
    while width < 2 * text.len() {
        let keys: Vec<_> =
            (0..text.len()).map(|i| (ranks[i], ranks.get(i + width).copied())).collect();
        order.sort_by_key(|&i| keys[i]);
        ranks[order[0]] = 0;
        for pair in order.windows(2) {
            ranks[pair[1]] = ranks[pair[0]] + usize::from(keys[pair[0]] != keys[pair[1]]);
        }
        width *= 2;
    }
    order.into_iter().map(|i| i as u32).collect()
}

fn random_records(rng: &mut Rng) -> Vec<Vec<u8>> {
    let all: Vec<u8> = (0..=255).collect();
    let alphabets: [&[u8]; 5] =
        [b"a", b"ab\n\0", b"AAAACCCCGGGGTTTTAAAACCCCGGGGTTTTN", b"eeeetttaao in,.xyz", &all];
    let alphabet = alphabets[rng.usize(..alphabets.len())];
    let mut records: Vec<Vec<u8>> = Vec::new();
    let longest = [3, 40, 400][rng.usize(..3)];
    for _ in 0..rng.usize(1..30) {
        records.push(match records.last() {
            Some(last) if rng.bool() => last.clone(),
            _ => (0..rng.usize(..longest)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect(),
        });
    }
    if alphabet.len() == 256 && rng.bool() {
        records.push(all);
    }
    records
}

#[test]
fn every_operation_agrees_with_a_plain_suffix_array() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (mut text, mut separators) = (Vec::new(), Vec::new());
        for record in random_records(rng) {
            text.extend(record);
            separators.push(text.len() as u32);
            text.push(FILLER);
        }
        let marks_words = rng.u8(..3) == 0;
        let shape = IndexShape {
            block_shift: rng.u8(2..=if marks_words { 11 } else { 12 }),
            marking: Marking {
                rate: rng.u32(1..90),
                words: match rng.u8(..9) {
                    _ if !marks_words => MarkedWords::None,
                    0..3 => MarkedWords::OfALog,
                    shortest => MarkedWords::From(shortest - 2),
                },
            },
            room: (marks_words && rng.bool())
                .then(|| Room { preferred: rng.usize(..2 * text.len()), most: 2 * text.len() }),
            anchor_shift: rng.bool().then(|| rng.u8(0..8)),
            allow_dna: !marks_words && rng.bool(),
            repetitive_rate: None,
        };
        let built = build(text.clone(), separators.clone(), shape, &Workshop::new(1)).unwrap();
        let mut index = Index::from(built);
        index.add_prefixes(rng.usize(..20_000)).unwrap();
        if rng.bool() {
            index.add_pairs().unwrap();
            index.add_flat().unwrap();
        }
        let mut symbols: Vec<Symbol> =
            text.iter().map(|&b| index.symbol(b).unwrap_or(SEPARATOR)).collect();
        separators.iter().for_each(|&at| symbols[at as usize] = SEPARATOR);
        let starts = prefix_doubling(&symbols);
        let reader = &mut index.reader();

        let mut positions: Vec<u32> = (0..index.len()).collect();
        reader.locate(&mut positions).unwrap();
        assert_eq!(positions, starts, "seed {seed}");

        let mut counts = vec![0; index.layout.c_table.symbols()];
        for (row, &start) in (0..).zip(&starts) {
            let before = (start as usize + text.len() - 1) % text.len();
            let (symbol, previous) = reader.lf(row).unwrap();
            assert_eq!(
                (symbol, starts[previous as usize]),
                (symbols[before], before as u32),
                "seed {seed}"
            );
            let other = rng.usize(..counts.len());
            assert_eq!(
                reader.occ.rank(other as Symbol, row).unwrap(),
                counts[other],
                "seed {seed}"
            );
            counts[usize::from(symbol)] += 1;
        }

        let ranges: Vec<_> = (0..50)
            .map(|_| {
                let start = rng.u32(..index.len());
                start..rng.u32(start..=index.len().min(start + 12))
            })
            .chain(std::iter::once(0..index.len()))
            .collect();
        let patterns: Vec<&[u8]> =
            ranges.iter().map(|r| &text[r.start as usize..r.end as usize]).collect();
        let mut extracted = Vec::new();
        reader.extract(&ranges, &mut extracted).unwrap();
        assert_eq!(extracted, patterns.concat(), "seed {seed}");
        if let Some(inverse) = Inverse::new(&index).unwrap() {
            extracted.clear();
            inverse.extract(&index, &ranges, &mut extracted).unwrap();
            assert_eq!(extracted, patterns.concat(), "seed {seed}");
        }

        let mut batched = vec![0; patterns.len()];
        reader.find_many(&patterns, &mut |number, rows| batched[number] = rows.len()).unwrap();
        for (pattern, batched) in patterns.iter().zip(batched) {
            let wanted: Option<Vec<Symbol>> =
                pattern.iter().map(|&byte| index.symbol(byte)).collect();
            let matches = |&row: &u32| {
                wanted
                    .as_ref()
                    .is_some_and(|w| symbols[starts[row as usize] as usize..].starts_with(w))
            };
            let expected: Vec<u32> = (0..index.len()).filter(matches).collect();
            let rows = reader.find(pattern).unwrap();
            assert_eq!((rows.start..rows.end).collect::<Vec<_>>(), expected, "seed {seed}");
            assert_eq!(batched, rows.len(), "seed {seed}");

            let mut preceding = Vec::new();
            reader.preceding(rows, &mut preceding).unwrap();
            preceding.sort_by_key(|&(byte, _)| byte);
            let one_by_one = (0..=255).map(|byte| (byte, reader.prepend(rows, &[byte]).unwrap()));
            assert_eq!(
                preceding,
                one_by_one.filter(|(_, rows)| !rows.is_empty()).collect::<Vec<_>>()
            );
        }
    }
}

#[test]
fn spare_threads_change_no_byte_of_a_long_index() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let letters: &[u8] =
            if seed == 0 { b"the quick brown fox jumps" } else { b"ACGTACGTACGTN" };
        let len = if seed % 2 == 0 { 5 << 16 } else { rng.usize(300_000..400_000) };
        let mut text: Vec<u8> = (0..len).map(|_| letters[rng.usize(..letters.len())]).collect();
        text[1000..9000].fill(b'N');
        text.copy_within(..20_000, len - 30_000);
        let separators = vec![rng.u32(..100), rng.u32(100..len as u32 - 1), len as u32 - 1];
        separators.iter().for_each(|&at| text[at as usize] = FILLER);
        let shape = IndexShape {
            block_shift: rng.u8(8..=13),
            marking: Marking::every([16, 24, 128][rng.usize(..3)]),
            room: None,
            anchor_shift: rng.bool().then(|| rng.u8(3..10)),
            allow_dna: rng.bool(),
            repetitive_rate: None,
        };
        let [alone, helped] = [1, 3].map(|threads| {
            let built =
                build(text.clone(), separators.clone(), shape, &Workshop::new(threads)).unwrap();
            (crate::storage::encode(&built.layout), built.occ, built.samples)
        });
        assert!(alone == helped, "seed {seed}");
        let index = Index::new(
            crate::storage::decode(&alone.0).unwrap(),
            MarkKind::Regular,
            alone.1.into(),
            alone.2.into(),
        );
        let mut extracted = Vec::new();
        index.reader().extract(std::slice::from_ref(&(0..len as u32)), &mut extracted).unwrap();
        assert!(extracted == text, "seed {seed}");
    }
}

#[test]
fn a_step_by_a_pair_of_bases_is_two_single_steps() {
    for (seed, len) in [(0, 1 << 16), (1, 70_001), (2, 100_000)] {
        let rng = &mut Rng::with_seed(seed);
        let letter = |_| if rng.u16(..500) == 0 { b'N' } else { b"ACGT"[rng.usize(..4)] };
        let mut text: Vec<u8> = (0..len).map(letter).collect();
        text[5000..6000].fill(b'N');
        text[len - 1] = FILLER;
        let shape = IndexShape {
            block_shift: 8,
            marking: Marking::every(32),
            room: None,
            anchor_shift: None,
            allow_dna: true,
            repetitive_rate: None,
        };
        let built = build(text, vec![len as u32 - 1], shape, &Workshop::new(1)).unwrap();
        let mut index = Index::from(built);
        let plain = index.clone();
        index.add_pairs().unwrap();
        let (pairs, mut answered) = (index.pairs.as_ref().unwrap().reader(), 0);
        for row in 0..=index.len() {
            let (rows, bytes) =
                (Rows { start: 0, end: row }, [0; 2].map(|_| b"ACGT"[rng.usize(..4)]));
            if let Some(longer) = pairs.try_step(rows, bytes) {
                let expected = plain.reader().prepend(rows, &bytes).unwrap();
                assert!(
                    longer == expected || longer.is_empty() && expected.is_empty(),
                    "row {row}"
                );
                answered += 1;
            }
        }
        assert!(answered > len * 9 / 10);
    }
}

#[test]
fn a_step_in_the_flat_table_is_a_step_in_the_blocks() {
    const LETTERS: &[u8] = b"ACDEFGHIKLMNPQRSTVWYXB";
    for (seed, len) in [(0, 1 << 16), (1, 70_001), (2, 140_000)] {
        let rng = &mut Rng::with_seed(seed);
        let letter = |_| if rng.u16(..500) == 0 { b'U' } else { LETTERS[rng.usize(..22)] };
        let mut text: Vec<u8> = (0..len).map(letter).collect();
        // A whole group of one letter has the largest counts that a line can hold.
        text.splice(..0, std::iter::repeat_n(b'A', seed as usize * 70_000));
        text.pop();
        text.push(FILLER);
        let shape = IndexShape {
            block_shift: 10,
            marking: Marking::every(32),
            room: None,
            anchor_shift: None,
            allow_dna: true,
            repetitive_rate: None,
        };
        let last = text.len() as u32 - 1;
        let mut index = Index::from(build(text, vec![last], shape, &Workshop::new(1)).unwrap());
        let plain = index.clone();
        index.add_flat().unwrap();
        let (flat, mut plain) = (index.flat.as_ref().unwrap().reader(), plain.reader());
        assert_eq!(flat.try_step(index.all_rows(), b'U'), None);
        for end in 0..=index.len() {
            let byte = LETTERS[rng.usize(..22)];
            let longer = flat.try_step(Rows { start: 0, end }, byte).unwrap();
            assert_eq!(longer.start, index.c(index.symbol(byte).unwrap()));
            assert_eq!(longer.len(), plain.occ(Some(byte), end).unwrap(), "row {end}");
        }
    }
}

#[test]
fn the_flat_table_finds_nothing_across_records() {
    let shape = IndexShape {
        block_shift: 10,
        marking: Marking::every(4),
        room: None,
        anchor_shift: None,
        allow_dna: false,
        repetitive_rate: None,
    };
    let text = [b'A', FILLER, b'C', FILLER].repeat(3);
    for (separators, within_records) in [(vec![1, 3, 5, 7, 9, 11], 0), (vec![3, 5, 7, 9, 11], 1)] {
        let mut index =
            Index::from(build(text.clone(), separators, shape, &Workshop::new(1)).unwrap());
        index.add_flat().unwrap();
        assert!(index.has_flat());
        assert_eq!(
            index.reader().prepend(index.all_rows(), &text[..3]).unwrap().len(),
            within_records
        );
    }
}

#[test]
fn a_batch_in_repetitive_text_agrees_with_a_scan() {
    let rng = &mut Rng::with_seed(5);
    let lines = ["PASS: test one\n", "PASS: test two\n", "FAIL: test one\n", "note\n"];
    let text: Vec<u8> = (0..2000).flat_map(|n| lines[n % 7 % 4].bytes()).collect();
    let shape = IndexShape {
        block_shift: 6,
        marking: Marking::every(32),
        room: None,
        anchor_shift: None,
        allow_dna: false,
        repetitive_rate: None,
    };
    let built = build(text.clone(), vec![text.len() as u32 - 1], shape, &Workshop::new(1)).unwrap();
    assert!(built.layout.runs < text.len() as u32 / 100);
    let index = Index::from(built);
    let pattern = |_| {
        let mut pattern = text[rng.usize(..1000)..][..rng.usize(1..30)].to_vec();
        pattern[0] = if rng.u8(..4) == 0 { b"PFt?"[rng.usize(..4)] } else { pattern[0] };
        pattern
    };
    let patterns: Vec<Vec<u8>> = (0..600).map(pattern).collect();
    let (patterns, mut counts) = (Vec::from_iter(patterns.iter().map(Vec::as_slice)), vec![0; 600]);
    index.reader().find_many(&patterns, &mut |at, rows| counts[at] = rows.len() as usize).unwrap();
    for (pattern, count) in patterns.into_iter().zip(counts) {
        let windows = text[..text.len() - 1].windows(pattern.len());
        assert_eq!(count, windows.filter(|&window| window == pattern).count());
    }
}
