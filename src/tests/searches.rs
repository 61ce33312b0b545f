//! Searching for records, against a naive scan.

use fastrand::Rng;
use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::naive;
use super::occurrences::as_meant;
use super::random_store::{Corpus, Record, random_plan};
use crate::collection::Piece;
use crate::segment::Kind;
use crate::{Case, Match, Plan, Query};

const SEEDS: u64 = 30;

pub(super) fn random_regex(rng: &mut Rng, corpus: &Corpus, depth: u32) -> String {
    const ATOMS: [&str; 14] = [
        ".",
        r"\w",
        r"\s",
        "[ab]",
        "[^a]",
        "[0-9]",
        "[ACG]",
        "^",
        "$",
        r"\b",
        r"\B",
        r"(?-u:\b)",
        "(?s:.)",
        "(?m:^)",
    ];
    let part = |rng: &mut Rng| {
        let atom = match rng.u8(..7) {
            0 | 1 => ATOMS[rng.usize(..ATOMS.len())].to_owned(),
            2 if depth > 0 => [0; 2].map(|_| random_regex(rng, corpus, depth - 1)).join("|"),
            _ => regex_syntax::escape(&corpus.word(rng, 3)),
        };
        format!(
            "(?:{atom}){}",
            ["", "", "", "", "", "?", "*", "+", "{2}", "{1,2}"][rng.usize(..10)]
        )
    };
    (0..rng.usize(1..4)).map(|_| part(rng)).collect()
}

type Predicate = Box<dyn Fn(&Record) -> bool>;

/// A query that selects records, and the same as a function.
fn random_selection(rng: &mut Rng, corpus: &Corpus) -> (Query, Predicate) {
    let (kind, folds, both) = (rng.u8(..5), rng.u8(..3) == 0, rng.bool());
    let [word, whole, invert] = [0; 3].map(|_| rng.u8(..7) == 0);
    let (is_regex, most) = (kind < 2, rng.u8(1..3));
    let term =
        |rng: &mut Rng| if is_regex { random_regex(rng, corpus, 1) } else { corpus.word(rng, 9) };
    let patterns: Vec<String> = (0..rng.usize(1..3)).map(|_| term(rng)).collect();
    let [required, forbidden] =
        [0; 2].map(|_| (rng.u8(..4) == 0).then(|| corpus.word(rng, 2).replace('-', "a")));
    let (mismatches, edits) = (kind == 3 && patterns.iter().all(|p| p.is_ascii()), kind == 4);
    let word = word && !mismatches && !edits;

    let mut query =
        Query::any(&patterns).regex(is_regex).word(word).whole_record(whole).invert(invert);
    query = query.case(if folds { Case::Insensitive } else { Case::Sensitive }).both_strands(both);
    query = query.mismatches(most * u8::from(mismatches)).edits(most * u8::from(edits));
    query = required.iter().fold(query, Query::and);
    query = forbidden.iter().fold(query, Query::and_not);

    let exact = |pattern: &String, whole: bool| -> Predicate {
        let compile = |kind: Kind| {
            let is_sequence = kind.is_sequence();
            let like = Record { label: String::new(), id: 0, text: Vec::new(), kind };
            let strands =
                naive::strands(&like, &as_meant(&like, pattern.as_bytes()), both).into_iter();
            let escape =
                |(form, _): (Vec<u8>, bool)| str::from_utf8(&form).ok().map(regex_syntax::escape);
            let body = if is_regex {
                pattern.clone()
            } else {
                strands.filter_map(escape).collect::<Vec<_>>().join("|")
            };
            let (start, end) = if whole {
                ("^", "$")
            } else if word {
                (r"\b{start-half}", r"\b{end-half}")
            } else {
                ("", "")
            };
            let syntax = syntax::Config::new().utf8(false).case_insensitive(if is_sequence {
                is_regex
            } else {
                folds
            });
            let mut builder = Regex::builder();
            builder
                .configure(Regex::config().utf8_empty(false))
                .syntax(syntax)
                .build(&format!("{start}(?:{body}){end}"))
                .unwrap()
        };
        let regexes = Kind::ALL.map(compile);
        Box::new(move |record| {
            let regex = &regexes[record.kind as usize];
            // An expression is on the other strand if the record's reverse complement matches it.
            let strands = naive::strands(record, &record.text, both && is_regex);
            strands.iter().any(|(text, _)| regex.is_match(&text[..]))
        })
    };
    let near = |pattern: &String| -> Predicate {
        let pattern = pattern.clone();
        Box::new(move |record| {
            let (text, folds) = (&record.text, folds && record.kind == Kind::Text);
            let pattern = as_meant(record, pattern.as_bytes());
            naive::strands(record, &pattern, both).iter().any(|(form, _)| match edits {
                true => naive::edits(text, form, folds, whole) <= most.into(),
                false => {
                    (!whole || form.len() == text.len())
                        && !naive::occurrences(text, form, folds, most).is_empty()
                }
            })
        })
    };
    let any: Vec<_> = patterns
        .iter()
        .map(|p| if mismatches || edits { near(p) } else { exact(p, whole) })
        .collect();
    let [required, forbidden] =
        [required, forbidden].map(|term| term.map(|term| exact(&term, false)));
    let predicate = move |record: &Record| {
        any.iter().any(|holds| holds(record)) != invert
            && required.as_ref().is_none_or(|holds| holds(record))
            && !forbidden.as_ref().is_some_and(|holds| holds(record))
    };
    (query, Box::new(predicate))
}

fn search(corpus: &Corpus, query: &Query) -> Vec<Match> {
    corpus.snapshot.search(query).unwrap().collect::<Result<_, _>>().unwrap()
}

/// The place of the match's record in the corpus, after checking the text that it shows.
fn place(corpus: &Corpus, found: &Match) -> usize {
    let key = (str::from_utf8(found.label()).unwrap(), found.id().to_string().parse().unwrap());
    let at =
        corpus.records.binary_search_by(|record| (&record.label[..], record.id).cmp(&key)).unwrap();
    assert!(corpus.records[at].text[found.offset() as usize..].starts_with(found.text()));
    at
}

#[test]
fn every_plan_selects_the_records_that_a_scan_does() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        for _ in 0..corpus.rounds() {
            let (query, predicate) = random_selection(rng, &corpus);
            let context = format!("seed {seed}, {query:?}");
            let expected: Vec<usize> =
                (0..corpus.records.len()).filter(|&at| predicate(&corpus.records[at])).collect();
            let shown = [Plan::Index, Plan::Scan].map(|plan| {
                let found = search(&corpus, &query.clone().plan(plan));
                let mut places: Vec<usize> =
                    found.iter().map(|found| place(&corpus, found)).collect();
                places.dedup();
                assert_eq!(places, expected, "{context}, {plan:?}");
                let whole = |found: &&Match| !found.is_sequence();
                assert!(
                    found
                        .iter()
                        .filter(whole)
                        .all(|found| found.text() == corpus.records[place(&corpus, found)].text)
                );
                found
                    .iter()
                    .map(|found| (found.text().to_vec(), found.spans().collect::<Vec<_>>()))
                    .collect::<Vec<_>>()
            });
            assert_eq!(shown[0], shown[1], "{context}");
            let ids = search(&corpus, &query.clone().ids_only(true).varied(rng));
            assert_eq!(
                ids.iter().map(|found| place(&corpus, found)).collect::<Vec<_>>(),
                expected,
                "{context}"
            );
            let limit = rng.usize(..5);
            let first = search(&corpus, &query.limit(limit as u64));
            assert!(
                first.iter().map(Match::text).eq(shown[0].iter().take(limit).map(|(text, _)| text)),
                "{context}"
            );
        }
    }
}

/// For each record, a number that it shares with those of its file. Building a segment again may make one file
/// of several, so this goes by what the store has kept.
fn file_numbers(corpus: &Corpus) -> Vec<usize> {
    let (mut numbers, mut number) = (Vec::new(), 0);
    for collection in corpus.snapshot.scope().corpus().unwrap().iter() {
        let mut last: Option<&Piece> = None;
        for piece in collection.pieces().unwrap().iter().filter(|it| !it.records.is_empty()) {
            let follows_file = last.replace(piece).is_some_and(|last| {
                let (earlier, later) = (&last.part, &piece.part);
                !(last.is_same_part(piece) && last.records.end <= piece.records.start)
                    && (earlier.fingerprint.is_some() || later.first_number < earlier.next_number)
            });
            number += usize::from(piece.part.starts_input && follows_file);
            numbers.extend(piece.records.clone().map(|_| number));
        }
    }
    numbers
}

#[test]
fn context_maximums_globs_and_offsets_agree_with_a_scan() {
    for seed in 0..SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        let (records, files) = (&corpus.records, file_numbers(&corpus));
        for _ in 0..corpus.rounds() {
            let (mut query, predicate) = random_selection(rng, &corpus);
            let [before, after] = [0; 2].map(|_| [0, 0, 1, 2, 1000][rng.usize(..5)]);
            let (most, skips_logs) =
                (if rng.bool() { rng.usize(1..4) } else { usize::MAX }, rng.bool());
            query = query.before(before as u64).after(after as u64).max_per_label(most as u64);
            query = skips_logs.then_some("!*.log").into_iter().fold(query, Query::glob);
            query = query.byte_offsets(true).varied(rng);

            let (mut expected, mut first) = (Vec::new(), 0);
            for label in records.chunk_by(|a, b| a.label == b.label) {
                let is_match: Vec<bool> = label.iter().map(&predicate).collect();
                let counted: Vec<usize> =
                    (0..label.len()).filter(|&at| is_match[at]).take(most).collect();
                let is_same_file =
                    |one: usize, other: usize| files[first + one] == files[first + other];
                let is_near = |at: usize, hit: usize| {
                    at + before >= hit && at <= hit + after && is_same_file(at, hit)
                };
                let is_shown = |at: usize| counted.iter().any(|&hit| is_near(at, hit));
                let mut offset = 0;
                for (at, record) in label.iter().enumerate() {
                    if is_shown(at) && !(skips_logs && record.label.ends_with(".log")) {
                        expected.push((
                            first + at,
                            !is_match[at],
                            at == 0 || !is_shown(at - 1) || !is_same_file(at - 1, at),
                            Some(offset),
                        ));
                    }
                    offset += record.text.len() as u64 + 1;
                }
                first += label.len();
            }
            let row = |found: &Match| {
                (
                    place(&corpus, found),
                    found.is_context(),
                    found.follows_gap(),
                    found.byte_offset(),
                )
            };
            let mut found: Vec<_> = search(&corpus, &query).iter().map(row).collect();
            found.dedup_by_key(|row| row.0);
            assert_eq!(found, expected, "seed {seed}, {query:?}");
        }
    }
}

#[test]
fn many_expressions_match_as_their_alternation_does() {
    for seed in 0..SEEDS / 2 {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        let (is_regex, case) =
            (rng.u8(..4) > 0, [Case::Sensitive, Case::Insensitive][rng.usize(..2)]);
        let pattern = |_| match is_regex && rng.u8(..8) > 0 {
            true => random_regex(rng, &corpus, 0) + &regex_syntax::escape(&corpus.word(rng, 5)),
            false if is_regex => r"[^a-c]\s\S{3}".into(),
            false => corpus.word(rng, 6),
        };
        let patterns: Vec<String> = (0..70).map(pattern).collect();
        let as_regex =
            |one: &String| if is_regex { format!("(?:{one})") } else { regex_syntax::escape(one) };
        let alternation = Vec::from_iter(patterns.iter().map(as_regex)).join("|");
        let (word, plan) = (!is_regex || rng.bool(), random_plan(rng));
        let [many, one] =
            [Query::any(&patterns).regex(is_regex), Query::new(alternation).regex(true)].map(
                |query| {
                    let found =
                        search(&corpus, &query.case(case).word(word).plan(plan)).into_iter();
                    let found = found.filter(|found| is_regex || !found.is_sequence());
                    Vec::from_iter(
                        found.map(|it| {
                            (place(&corpus, &it), it.offset(), Vec::from_iter(it.spans()))
                        }),
                    )
                },
            );
        assert_eq!(many, one, "seed {seed}");
    }
}

#[test]
fn a_long_list_of_literals_matches_as_its_few_that_occur_do() {
    let rng = &mut Rng::with_seed(1);
    let corpus = Corpus::random(rng);
    let words = Vec::from_iter((0..12).map(|_| corpus.word(rng, 4).replace('\n', "a")));
    let absent = (0..16_000).map(|number| format!("#{number}"));
    let found = |query: Query| {
        let row = |it: &Match| (place(&corpus, it), it.offset(), Vec::from_iter(it.spans()));
        Vec::from_iter(search(&corpus, &query).iter().map(row))
    };
    let (expected, many) = (found(Query::any(&words)), Query::any(absent.chain(words)));
    assert!(expected.len() > 10);
    for plan in [Plan::Index, Plan::Scan] {
        assert_eq!(found(many.clone().plan(plan)), expected, "{plan:?}");
    }
}
