//! Counting, locating and the corpus questions, against a naive scan.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::naive;
use super::random_store::{Corpus, Record};
use crate::{Case, Hits, Query, Snapshot, Store, Trace};

const SEEDS: u64 = 30;

/// Label, id, start, pattern, strand, end and mismatches.
pub(super) type Row = (String, u64, u64, usize, bool, u64, u8);

pub(super) fn rows(hits: Hits) -> Vec<Row> {
    let row = |hit: crate::Hit| {
        let (label, id) =
            (String::from_utf8(hit.label().into()).unwrap(), hit.id().to_string().parse().unwrap());
        (
            label,
            id,
            hit.range().start,
            hit.pattern(),
            hit.is_reverse(),
            hit.range().end,
            hit.mismatches(),
        )
    };
    hits.map(|hit| row(hit.unwrap())).collect()
}

pub(super) fn check_every_call(corpus: &Corpus, query: &Query, mut expected: Vec<Row>, seed: u64) {
    expected.sort();
    let (snapshot, count, context) =
        (&corpus.snapshot, query.patterns().count(), format!("seed {seed}, {query:?}"));
    assert_eq!(rows(snapshot.locate(query).unwrap()), expected, "{context}");
    let first = rows(snapshot.locate(query.clone().limit(3)).unwrap());
    assert_eq!(first, expected[..expected.len().min(3)], "{context}");
    let mut holders = Vec::from_iter(expected.iter().map(|row| format!("{}:{}", row.0, row.1)));
    holders.dedup();
    let records = snapshot.search(query.clone().ids_only(true)).unwrap().map(Result::unwrap);
    let records = records.map(|found| format!("{}:{}", found.label().escape_ascii(), found.id()));
    assert_eq!(Vec::from_iter(records), holders, "{context}");
    expected.sort_by_key(|row| row.3);
    assert_eq!(rows(snapshot.locate_many(query).unwrap()), expected, "{context}");
    let counts: Vec<u64> =
        (0..count).map(|n| expected.iter().filter(|row| row.3 == n).count() as u64).collect();
    assert_eq!(snapshot.count_many(query).unwrap(), counts, "{context}");
    for (name, count) in snapshot.count_by_collection(query).unwrap() {
        let in_it = expected.iter().filter(|row| row.0.as_bytes().starts_with(&name));
        assert_eq!(count, in_it.count() as u64, "{context}");
    }
}

/// `pattern` as `record` is searched for it: in a sequence, without the white space beside its letters.
pub(super) fn as_meant(record: &Record, pattern: &[u8]) -> Vec<u8> {
    let letters = Vec::from_iter(pattern.iter().copied().filter(|byte| !b" \n".contains(byte)));
    let is_written = record.kind.is_sequence() && str::from_utf8(pattern).is_ok();
    if is_written && !letters.is_empty() { letters } else { pattern.to_vec() }
}

fn naive_count(corpus: &Corpus, pattern: &[u8]) -> u64 {
    count_of(corpus, |record| as_meant(record, pattern))
}

fn count_of(corpus: &Corpus, pattern: impl Fn(&Record) -> Vec<u8>) -> u64 {
    let in_record = |record: &Record| {
        let pattern = &naive::strands(record, &pattern(record), false)[0].0;
        record.text.windows(pattern.len()).filter(|window| window == pattern).count() as u64
    };
    corpus.records.iter().map(in_record).sum()
}

#[test]
fn count_locate_and_search_agree_with_a_scan() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        for round in 0..corpus.rounds() {
            let (mismatches, both) = (if rng.bool() { 0 } else { rng.u8(1..4) }, rng.bool());
            let count = if round == 0 && corpus.records.len() < 200 { 40 } else { rng.usize(1..4) };
            let patterns: Vec<_> = (0..count).map(|_| corpus.pattern(rng, 14)).collect();
            let can_fold = mismatches == 0 || patterns.iter().all(|pattern| pattern.is_ascii());
            let case = [Case::Sensitive, Case::Insensitive, Case::Smart]
                [rng.usize(..if can_fold { 3 } else { 1 })];
            let has_capital = |pattern: &Vec<u8>| {
                String::from_utf8_lossy(pattern).chars().any(char::is_uppercase)
            };
            let folds = case == Case::Insensitive
                || (case == Case::Smart && !patterns.iter().any(has_capital));
            let query = Query::any(&patterns)
                .case(case)
                .mismatches(mismatches)
                .both_strands(both)
                .varied(rng);

            let mut expected: Vec<Row> = Vec::new();
            for record in &corpus.records {
                for (number, pattern) in patterns.iter().enumerate() {
                    for (form, is_reverse) in
                        naive::strands(record, &as_meant(record, pattern), both)
                    {
                        let found =
                            naive::occurrences(&record.text, &form, folds, mismatches).into_iter();
                        expected.extend(found.map(|(start, end, errors)| {
                            (
                                record.label.clone(),
                                record.id,
                                start as u64,
                                number,
                                is_reverse,
                                end as u64,
                                errors,
                            )
                        }));
                    }
                }
            }
            check_every_call(&corpus, &query, expected, seed);
        }
    }
}

#[test]
fn a_batch_in_one_case_is_counted_as_a_scan_counts_it() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        let snapshot = corpus.snapshot.resident(rng.usize(..2) << 30).unwrap();
        for recase in [<[u8]>::to_ascii_uppercase, <[u8]>::to_ascii_lowercase] {
            let patterns: Vec<_> = (0..150).map(|_| recase(&corpus.pattern(rng, 12))).collect();
            let counts: Vec<_> = patterns.iter().map(|one| naive_count(&corpus, one)).collect();
            assert_eq!(snapshot.count_many(Query::any(&patterns)).unwrap(), counts, "seed {seed}");
        }
    }
}

#[test]
fn a_batch_of_several_tasks_keeps_its_order() {
    let rng = &mut Rng::with_seed(7);
    let corpus = Corpus::random(rng);
    let patterns: Vec<_> = (0..2500).map(|_| corpus.pattern(rng, 8)).collect();
    let counts: Vec<u64> = patterns.iter().map(|pattern| naive_count(&corpus, pattern)).collect();
    assert_eq!(corpus.snapshot.count_many(Query::any(&patterns)).unwrap(), counts);
    let located = corpus
        .snapshot
        .locate_many(Query::any(&patterns))
        .unwrap()
        .map(|hit| hit.unwrap().pattern());
    assert!(located.eq(
        (0..).zip(counts).flat_map(|(number, count)| std::iter::repeat_n(number, count as usize))
    ));
}

#[test]
fn neighbours_overlaps_and_cursors_agree_with_a_scan() {
    for seed in 0..SEEDS / 2 {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        let snapshot = &corpus.snapshot;
        for _ in 0..6 {
            let (word, folds) = (corpus.word(rng, 3), rng.bool());
            let mut sides = [BTreeMap::new(), BTreeMap::new()];
            for record in &corpus.records {
                let form = &naive::strands(record, &as_meant(record, word.as_bytes()), false)[0].0;
                for (start, end, _) in naive::occurrences(&record.text, form, folds, 0) {
                    let before = naive::characters(&record.text[..start]).pop();
                    let after = naive::characters(&record.text[end..]).first().copied();
                    for (side, character) in sides.iter_mut().zip([before, after]) {
                        character.inspect(|character| {
                            *side.entry(character.to_vec()).or_insert(0u64) += 1
                        });
                    }
                }
            }
            let query =
                Query::new(&word).case(if folds { Case::Insensitive } else { Case::Sensitive });
            for (found, side) in
                [snapshot.previous(&query), snapshot.next(&query)].into_iter().zip(sides)
            {
                let mut expected: Vec<_> = side.into_iter().collect();
                expected.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
                assert_eq!(found.unwrap(), expected, "seed {seed}, {query:?}");
            }
        }

        let probe = match rng.bool() {
            true => [0; 3].map(|_| corpus.pattern(rng, 14)).concat(),
            false => [0; 3].map(|_| corpus.word(rng, 14)).concat().replace('é', "è").into_bytes(),
        };
        let (folds, both, min_length) =
            (str::from_utf8(&probe).is_ok() && rng.bool(), rng.bool(), rng.usize(1..6));
        let count = |start, end| {
            let in_record = |record: &Record| {
                let forms = naive::strands(record, &probe[start..end], both).into_iter();
                let folds = folds && !record.kind.is_sequence();
                forms
                    .map(|(form, _)| naive::occurrences(&record.text, &form, folds, 0).len() as u64)
                    .sum::<u64>()
            };
            corpus.records.iter().map(in_record).sum::<u64>()
        };
        let is_bound =
            |&at: &usize| str::from_utf8(&probe).map_or(true, |text| text.is_char_boundary(at));
        let bounds = Vec::from_iter((0..=probe.len()).filter(is_bound));
        let mut expected = Vec::new();
        for (at, &start) in bounds.iter().enumerate() {
            let Some(&end) =
                bounds[at + 1..].iter().take_while(|&&end| count(start, end) > 0).last()
            else {
                continue;
            };
            if end - start >= min_length && (at == 0 || count(bounds[at - 1], end) == 0) {
                expected.push((start..end, count(start, end)));
            }
        }
        let query = Query::new(&probe)
            .case(if folds { Case::Insensitive } else { Case::Sensitive })
            .both_strands(both);
        let found = snapshot.coverage(query, min_length).unwrap().remove(0);
        let is_covered = |at: &usize| expected.iter().any(|(range, _)| range.contains(at));
        assert_eq!(found.covered_bytes(), (0..probe.len()).filter(is_covered).count());
        let found = found.overlaps;
        assert_eq!(
            found.into_iter().map(|o| (o.range, o.count)).collect::<Vec<_>>(),
            expected,
            "seed {seed}"
        );

        let mut cursor = snapshot.cursor().unwrap();
        assert_eq!(
            cursor.count(),
            corpus.records.iter().map(|record| record.text.len() as u64 + 1).sum::<u64>()
        );
        for start in (0..probe.len()).rev() {
            assert_eq!(
                cursor.prepend(probe[start]).unwrap(),
                count_of(&corpus, |_| probe[start..].to_vec()),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_pattern_with_too_many_hits_to_hold_keeps_its_place_in_a_batch() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path().join("store.fm")).unwrap();
    let mut transaction = store.transaction().unwrap();
    transaction.add("runs", ["xy".to_owned(), "a".repeat(300_000)], &Default::default()).unwrap();
    transaction.commit().unwrap();
    let hits = store.snapshot().unwrap().locate_many(Query::any(["y", "aa", "x"])).unwrap();
    let expected = [(0, 1)].into_iter().chain((0..299_999).map(|start| (1, start))).chain([(2, 0)]);
    assert!(hits.map(Result::unwrap).map(|hit| (hit.pattern(), hit.range().start)).eq(expected));
}

fn store_of(records: &[String]) -> (tempfile::TempDir, Snapshot) {
    let dir = super::scratch();
    let store = dir.path().join("store.fm");
    super::costs::change(&store, |it| _ = it.add("runs", records, &Default::default()).unwrap());
    (dir, Snapshot::open(store).unwrap())
}

#[test]
fn the_stretches_of_a_probe_that_repeats_itself_agree_with_a_scan() {
    let mut long_stretches = 0;
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let unit = String::from_iter((0..rng.usize(1..5)).map(|_| ["a", "b", "é"][rng.usize(..3)]));
        let run = |rng: &mut Rng, most: usize| {
            unit.repeat(rng.usize(most / 2..most) / unit.len()) + ["", "b", "c"][rng.usize(..3)]
        };
        let records = [0; 3].map(|_| run(rng, 130) + &run(rng, 20));
        let probe = [0; 3].map(|_| run(rng, 300)).concat();
        let bounds = Vec::from_iter((0..=probe.len()).filter(|&at| probe.is_char_boundary(at)));
        let count = |start, end| {
            let stretch = &probe.as_bytes()[start..end];
            let windows = records.iter().flat_map(|it| it.as_bytes().windows(stretch.len()));
            windows.filter(|window| *window == stretch).count() as u64
        };
        let mut all = Vec::<(std::ops::Range<usize>, u64)>::new();
        for &start in &bounds {
            let known = all.last().map_or(0, |(last, _)| last.end).max(start);
            let further = bounds.iter().filter(|&&end| end > known);
            let end = further.take_while(|&&end| count(start, end) > 0).last();
            all.extend(end.map(|&end| (start..end, count(start, end))));
        }
        let (_dir, snapshot) = store_of(&records);
        for min_length in [1, 70, rng.usize(70..150), 135] {
            let found =
                snapshot.overlap(probe.as_bytes(), min_length, &Default::default()).unwrap();
            let expected = all.iter().filter(|(range, _)| range.len() >= min_length).cloned();
            assert!(found.into_iter().map(|it| (it.range, it.count)).eq(expected), "seed {seed}");
        }
        long_stretches += all.iter().filter(|(range, _)| range.len() >= 64).count();
    }
    assert!(long_stretches > 1000);
}

#[test]
fn a_long_run_against_a_shorter_one_takes_few_searches() {
    for unit in ["a", "abc"] {
        let (_dir, snapshot) = store_of(&[unit.repeat(2000)]);
        for (min_length, stretches) in [(20, 18_001), (2000 * unit.len() + 1, 0)] {
            let trace = Trace::new();
            let probe = Query::new(unit.repeat(20_000)).trace(&trace);
            assert_eq!(snapshot.coverage(probe, min_length).unwrap()[0].overlaps.len(), stretches);
            let searches = trace.figures().backward_searches;
            assert!((1..100).contains(&searches), "{unit}, {min_length}: {searches} searches");
        }
    }
}
