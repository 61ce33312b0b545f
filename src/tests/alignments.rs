//! Codes, fixed parts, edits and expressions in `count` and `locate`, against a naive dynamic programme.

use std::ops::Range;

use fastrand::Rng;
use regex_automata::Input;
use regex_automata::meta::Regex;

use super::occurrences::{Row, as_meant, check_every_call};
use super::random_store::{Corpus, Record};
use super::{naive, scaled};
use crate::segment::Kind;
use crate::{Case, Query};

const NUCLEOTIDES: [&str; 14] = [
    "TTU", "UTU", "RAG", "YCTU", "SCG", "WATU", "KGTU", "MAC", "BCGTU", "DAGTU", "HACTU", "VACG",
    "NACGTU", "IACGTUI",
];
const AMINO_ACIDS: [&str; 4] = ["BDN", "ZEQ", "JIL", "XABCDEFGHIJKLMNOPQRSTUVWXYZ"];
const NEVER: usize = 1000;

/// A start, an end and a number of errors.
type Found = (usize, usize, u8);

struct Rules {
    most: usize,
    has_gaps: bool,
    has_codes: bool,
    folds: bool,
    exact: Range<usize>,
}

struct Alignment {
    spellings: Vec<Vec<u8>>,
    is_exact: bool,
}

impl Rules {
    fn units<'a>(&self, text: &'a [u8]) -> Vec<&'a [u8]> {
        if self.has_gaps { naive::characters(text) } else { text.chunks(1).collect() }
    }

    /// With codes, T and U are one letter.
    fn spelling(&self, pattern: &[u8], kind: Kind) -> Vec<u8> {
        let respelt = |&letter: &u8| match (letter, kind) {
            (b'T', Kind::Rna) if self.has_codes => b'U',
            (b'U', Kind::Dna) if self.has_codes => b'T',
            _ => letter,
        };
        pattern.iter().map(respelt).collect()
    }

    fn places(&self, form: &[u8], is_reverse: bool, kind: Kind) -> Vec<Alignment> {
        let codes: &[&str] = match kind {
            Kind::Dna | Kind::Rna if self.has_codes => &NUCLEOTIDES,
            Kind::Protein if self.has_codes => &AMINO_ACIDS,
            _ => &[],
        };
        let mut bytes = (0..form.len()).map(|at| if is_reverse { form.len() - 1 - at } else { at });
        let place = |unit: &[u8]| {
            let mut spellings = match codes.iter().find(|code| code.as_bytes()[..1] == *unit) {
                Some(code) => code[1..].bytes().map(|letter| vec![letter]).collect(),
                None => naive::spellings(unit, self.folds && kind == Kind::Text),
            };
            spellings.retain(|spelling| self.has_gaps || spelling.len() == 1);
            let exact_bytes = bytes.by_ref().take(unit.len()).filter(|at| self.exact.contains(at));
            Alignment { spellings, is_exact: exact_bytes.count() > 0 }
        };
        self.units(form).into_iter().map(place).collect()
    }

    /// The errors between `places` and each start of `text`, from the empty one.
    fn distances(&self, places: &[Alignment], text: &[&[u8]]) -> Vec<usize> {
        let price = |is_allowed: bool| if is_allowed { 1 } else { NEVER };
        let mut row = Vec::from_iter((0..=text.len()).map(|len| len * price(self.has_gaps)));
        for (at, place) in places.iter().enumerate() {
            let deleted = price(self.has_gaps && !place.is_exact);
            let is_inside = place.is_exact && places.get(at + 1).is_some_and(|next| next.is_exact);
            let mut next = vec![row[0] + deleted];
            for (len, unit) in text.iter().enumerate() {
                let fits = place.spellings.iter().any(|spelling| spelling == unit);
                let paired = row[len] + if fits { 0 } else { price(!place.is_exact) };
                let inserted = next[len] + price(self.has_gaps && !is_inside);
                next.push(paired.min(row[len + 1] + deleted).min(inserted));
            }
            row = next;
        }
        row
    }

    fn sites(&self, places: &[Alignment], text: &[u8]) -> Vec<Found> {
        let (units, mut all) = (self.units(text), Vec::new());
        for start in 0..units.len() {
            let near = &units[start..units.len().min(start + places.len() + self.most)];
            for (len, errors) in self.distances(places, near).into_iter().enumerate().skip(1) {
                if errors <= self.most {
                    all.push((start, start + len, (errors, len.abs_diff(places.len()), len)));
                }
            }
        }
        let offset = |unit: usize| units[..unit].iter().map(|unit| unit.len()).sum();
        let best = all.iter().filter(|(start, end, rank)| {
            !all.iter().any(|other| (other.0 == *start || other.1 == *end) && other.2 < *rank)
        });
        best.map(|&(start, end, rank)| (offset(start), offset(end), rank.0 as u8)).collect()
    }
}

fn row(record: &Record, pattern: usize, is_reverse: bool, (start, end, errors): Found) -> Row {
    (record.label.clone(), record.id, start as u64, pattern, is_reverse, end as u64, errors)
}

/// Cut from a record, with some codes and changes. One in eight is longer than a machine word has bits, if it can be.
fn changed_pattern(corpus: &Corpus, rng: &mut Rng, most: usize) -> Vec<u8> {
    let longest = &corpus.records.iter().max_by_key(|record| record.text.len()).unwrap().text;
    let mut pattern = match rng.u8(..8) {
        0 => longest[rng.usize(..3)..longest.len().min(rng.usize(60..80))].to_vec(),
        _ => corpus.pattern(rng, 16),
    };
    for _ in 0..rng.usize(..=most + 1) {
        let (at, letter) = (rng.usize(..pattern.len()), b"ACNNRYSWKMBDHVUXZJIa "[rng.usize(..21)]);
        match rng.u8(..4) {
            0 => pattern.insert(at, letter),
            1 if pattern.len() > 1 => drop(pattern.remove(at)),
            _ => pattern[at] = letter,
        }
    }
    while pattern.iter().filter(|byte| byte.is_ascii_graphic()).count() <= most {
        pattern.push(b"ACab"[rng.usize(..4)]);
    }
    pattern
}

#[test]
fn sites_are_those_of_a_dynamic_programme() {
    let mut with_errors = 0;
    for seed in 0..scaled(30, 600) {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        for _ in 0..corpus.rounds() {
            let (most, both) = ([0, 1, 1, 2, 2, 3, 5][rng.usize(..7)], rng.bool());
            let patterns =
                Vec::from_iter((0..rng.usize(1..3)).map(|_| changed_pattern(&corpus, rng, most)));
            let shortest = patterns.iter().map(Vec::len).min().unwrap();
            let (start, has_gaps) = (rng.usize(..shortest), most > 0 && rng.u8(..3) > 0);
            let can_fold =
                has_gaps || (most > 0 && patterns.iter().all(|pattern| pattern.is_ascii()));
            let exact = [0..0, 0..0, start..usize::MAX, start..rng.usize(start..=shortest)]
                [rng.usize(..4)]
            .clone();
            let rules = Rules {
                most,
                has_gaps,
                has_codes: most == 0 || rng.bool(),
                folds: can_fold && rng.bool(),
                exact,
            };
            let query = Query::any(&patterns)
                .case(if rules.folds { Case::Insensitive } else { Case::Sensitive })
                .degenerate(rules.has_codes)
                .exact(rules.exact.clone())
                .both_strands(both)
                .varied(rng);
            let query =
                if has_gaps { query.edits(most as u8) } else { query.mismatches(most as u8) };
            if let Err(error) = corpus.snapshot.count(&query) {
                let is_plain = |pattern: &Vec<u8>| pattern.iter().all(|it| b"ACGTUN".contains(it));
                assert!(corpus.records.iter().all(|it| it.kind.is_sequence()), "{error}");
                assert!(!patterns.iter().all(is_plain), "{error}");
                continue;
            }
            let mut expected = Vec::new();
            for record in &corpus.records {
                for (number, pattern) in patterns.iter().enumerate() {
                    for (form, is_reverse) in naive::strands(
                        record,
                        &rules.spelling(&as_meant(record, pattern), record.kind),
                        both,
                    ) {
                        let sites = rules
                            .sites(&rules.places(&form, is_reverse, record.kind), &record.text);
                        expected.extend(
                            sites.into_iter().map(|site| row(record, number, is_reverse, site)),
                        );
                    }
                }
            }
            with_errors += expected.iter().filter(|row| row.6 > 0).count();
            check_every_call(&corpus, &query, expected, seed);
        }
    }
    assert!(with_errors > 1000);
}

fn matches(expression: &str, record: &Record, is_reverse: bool, is_bounded: bool) -> Vec<Found> {
    let flags = if record.kind.is_sequence() { "(?i)" } else { "" };
    let regex = Regex::new(&format!("{flags}{expression}")).unwrap();
    let text = naive::strands(record, &record.text, true).swap_remove(is_reverse.into()).0;
    let mut spans = Vec::from_iter(regex.find_iter(&text).map(|found| found.range()));
    if is_bounded {
        spans = (0..text.len())
            .filter_map(|at| Some(regex.find(Input::new(&text).range(at..))?.range()))
            .collect();
        spans.dedup();
    }
    let is_inside =
        |span: &Range<usize>| spans.iter().any(|it| it.start < span.start && span.end <= it.end);
    let kept = spans.iter().filter(|span| !is_inside(span));
    kept.map(|it| {
        if is_reverse {
            (text.len() - it.end, text.len() - it.start, 0)
        } else {
            (it.start, it.end, 0)
        }
    })
    .collect()
}

#[test]
fn an_expression_is_located_where_a_scan_finds_it() {
    let bounded = ["", "", ".", "[ACa]", "[^b]{1,3}", "(GA|T)?", r"\b", "$", r"\w{2}", "(?i:k)"];
    let unbounded = ["A+", ".*", "[ab]*", "(C|G )+?"];
    for seed in 0..scaled(20, 400) {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        for _ in 0..corpus.rounds() {
            let (is_bounded, both) = (rng.u8(..3) > 0, rng.bool());
            let [before, after] = [0; 2].map(|_| bounded[rng.usize(..bounded.len())]);
            let open = if is_bounded { "" } else { unbounded[rng.usize(..unbounded.len())] };
            let core = if rng.u8(..6) == 0 {
                "[^A]".into()
            } else {
                regex_syntax::escape(&corpus.word(rng, 5))
            };
            let expression = format!("{}{core}{open}{after}", before.replace('$', "^"));
            let mut expected = Vec::new();
            for record in &corpus.records {
                for (_, is_reverse) in naive::strands(record, b"", both) {
                    let found = matches(&expression, record, is_reverse, is_bounded);
                    expected
                        .extend(found.into_iter().map(|found| row(record, 0, is_reverse, found)));
                }
            }
            let query = Query::new(&expression).regex(true).both_strands(both).varied(rng);
            check_every_call(&corpus, &query, expected, seed);
        }
    }
}
