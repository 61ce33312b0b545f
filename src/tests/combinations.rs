//! Every kind of pattern with every selection and every kind of result, against a naive scan.

use std::collections::BTreeMap;

use fastrand::Rng;
use regex_automata::util::look::LookMatcher;

use super::occurrences::{Row, as_meant, check_every_call, rows};
use super::random_store::{Corpus, Record, tiny_options};
use super::{naive, scaled, scratch};
use crate::input::{Format, ReadOptions};
use crate::{AddOptions, Case, Query, Snapshot, Transaction, json};

/// A query's options that choose records and matches, as plain values.
#[derive(Debug)]
struct Choice {
    folds: bool,
    word: bool,
    whole: bool,
    required: Option<String>,
    forbidden: Option<String>,
    /// The end of a label, and whether such labels are the ones taken.
    ending: Option<(&'static str, bool)>,
}

impl Choice {
    fn random(rng: &mut Rng, corpus: &Corpus) -> Choice {
        let mut term =
            || (rng.u8(..3) == 0).then(|| corpus.word(rng, 2).replace(['-', ' ', '\n'], "a"));
        let (required, forbidden) = (term(), term());
        let ending =
            rng.bool().then(|| ([".txt", "a.txt", ".log", ".fa"][rng.usize(..4)], rng.bool()));
        Choice {
            folds: rng.u8(..3) == 0,
            word: rng.u8(..3) == 0,
            whole: rng.u8(..8) == 0,
            required,
            forbidden,
            ending,
        }
    }

    /// The query goes through JSON, as a server's would.
    fn apply(&self, query: Query) -> Query {
        let case = if self.folds { Case::Insensitive } else { Case::Sensitive };
        let query = query.case(case).word(self.word).whole_record(self.whole);
        let query = self
            .forbidden
            .iter()
            .fold(self.required.iter().fold(query, Query::and), Query::and_not);
        let glob =
            self.ending.map(|(end, is_taken)| format!("{}*{end}", if is_taken { "" } else { "!" }));
        let json = serde_json::to_string(&glob.into_iter().fold(query, Query::glob)).unwrap();
        serde_json::from_str(&json).unwrap()
    }

    fn has_edges(&self, text: &[u8], start: usize, end: usize, whole: bool) -> bool {
        let look = LookMatcher::new();
        let is_word = || {
            look.is_word_start_half_unicode(text, start).unwrap()
                && look.is_word_end_half_unicode(text, end).unwrap()
        };
        if whole { end - start == text.len() } else { !self.word || is_word() }
    }

    fn selects(&self, record: &Record, both: bool) -> bool {
        let holds = |term: &String| {
            naive::strands(record, term.as_bytes(), both).iter().any(|(form, _)| {
                let found = naive::occurrences(&record.text, form, self.folds, 0);
                found.iter().any(|&(start, end, _)| self.has_edges(&record.text, start, end, false))
            })
        };
        self.ending.is_none_or(|(end, is_taken)| record.label.ends_with(end) == is_taken)
            && self.required.as_ref().is_none_or(holds)
            && !self.forbidden.as_ref().is_some_and(holds)
    }

    fn hits(&self, corpus: &Corpus, patterns: &[String], mismatches: u8, both: bool) -> Vec<Row> {
        let mut hits = Vec::new();
        for record in corpus.records.iter().filter(|record| self.selects(record, both)) {
            for (number, pattern) in patterns.iter().enumerate() {
                for (form, is_reverse) in
                    naive::strands(record, &as_meant(record, pattern.as_bytes()), both)
                {
                    for (start, end, errors) in
                        naive::occurrences(&record.text, &form, self.folds, mismatches)
                    {
                        if self.has_edges(&record.text, start, end, self.whole) {
                            hits.push((
                                record.label.clone(),
                                record.id,
                                start as u64,
                                number,
                                is_reverse,
                                end as u64,
                                errors,
                            ));
                        }
                    }
                }
            }
        }
        hits.sort();
        hits
    }
}

fn record_of<'c>(corpus: &'c Corpus, hit: &Row) -> &'c Record {
    corpus.records.iter().find(|record| record.label == hit.0 && record.id == hit.1).unwrap()
}

/// Checks the results that follow from `hits`, which are on the forward strand and in order.
fn check_neighbours_and_quotas(corpus: &Corpus, query: &Query, hits: &[Row], seed: u64) {
    let mut sides = [BTreeMap::new(), BTreeMap::new()];
    for hit in hits {
        let text = &record_of(corpus, hit).text;
        let before = naive::characters(&text[..hit.2 as usize]).pop();
        let after = naive::characters(&text[hit.5 as usize..]).first().copied();
        for (side, character) in sides.iter_mut().zip([before, after]) {
            character.inspect(|character| *side.entry(character.to_vec()).or_insert(0u64) += 1);
        }
    }
    let found = [corpus.snapshot.previous(query), corpus.snapshot.next(query)];
    assert_eq!(
        found.map(|side| BTreeMap::from_iter(side.unwrap())),
        sides,
        "seed {seed}, {query:?}"
    );
    let first_two =
        hits.chunk_by(|a, b| a.0 == b.0).flat_map(|label| label.iter().take(2).cloned());
    let found = rows(corpus.snapshot.locate(query.clone().max_per_label(2)).unwrap());
    assert_eq!(found, Vec::from_iter(first_two), "seed {seed}, {query:?}");
}

fn for_each_choice(mut check: impl FnMut(&Corpus, Choice, &mut Rng, u64) -> usize) {
    let mut found = 0;
    for seed in 0..scaled(20, 400) {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        for _ in 0..corpus.rounds() {
            found += usize::from(check(&corpus, Choice::random(rng, &corpus), rng, seed) > 0);
        }
    }
    assert!(found > 30, "only {found} queries found anything");
}

#[test]
fn literals_and_mismatches_go_with_every_selection_and_result() {
    for_each_choice(|corpus, choice, rng, seed| {
        let count = [1, 1, 2, 12][rng.usize(..4)];
        let patterns = Vec::from_iter((0..count).map(|_| corpus.word(rng, 4)));
        let may_differ = !choice.folds || patterns.iter().all(|pattern| pattern.is_ascii());
        let (mismatches, both) = (u8::from(may_differ && rng.u8(..3) == 0), rng.u8(..3) == 0);
        let query = choice
            .apply(Query::any(&patterns).mismatches(mismatches).both_strands(both))
            .varied(rng);
        let hits = choice.hits(corpus, &patterns, mismatches, both);
        check_every_call(corpus, &query, hits.clone(), seed);
        if !both && count == 1 {
            check_neighbours_and_quotas(corpus, &query, &hits, seed);
        }
        hits.len()
    });
}

/// Which stretch an expression or an alignment takes is tested elsewhere. Here it must have the edges, lie in a
/// selected record, and be there wherever any stretch would do.
#[test]
fn expressions_and_edits_go_with_every_selection_and_result() {
    for_each_choice(|corpus, choice, rng, seed| {
        let is_regex = rng.bool();
        let mut word = || {
            corpus
                .word(rng, 4)
                .replace([' ', '\n'], "a")
                .replace(|c: char| !c.is_alphanumeric(), "b")
        };
        let (one, other) = (word(), word());
        let long = format!("{one}{other}");
        let query = match is_regex {
            true => Query::new(format!("{one}|{other}")).regex(true),
            false => Query::new(&long).edits(1),
        };
        let query = choice.apply(query).varied(rng);
        let fits = |record: &Record, start: usize, end: usize| {
            let (text, folds) =
                (&record.text[start..end], choice.folds || record.kind.is_sequence());
            let folds = folds && (record.kind == crate::segment::Kind::Text || text.is_ascii());
            let distance = |pattern: &String| naive::edits(text, pattern.as_bytes(), folds, true);
            choice.has_edges(&record.text, start, end, choice.whole)
                && if is_regex {
                    distance(&one).min(distance(&other)) == 0
                } else {
                    distance(&long) <= 1
                }
        };
        let hits = rows(corpus.snapshot.locate(&query).unwrap());
        let context = format!("seed {seed}, {query:?}");
        assert!(
            hits.iter().all(|hit| fits(record_of(corpus, hit), hit.2 as usize, hit.5 as usize)),
            "{context}"
        );
        for record in &corpus.records {
            let ends = naive::characters(&record.text).into_iter().scan(0, |at, it| {
                *at += it.len();
                Some(*at)
            });
            let bounds = Vec::from_iter([0].into_iter().chain(ends));
            let fits_from = |at: usize| {
                bounds[at + 1..].iter().take(10).any(|&end| fits(record, bounds[at], end))
            };
            let is_expected = choice.selects(record, false) && (0..bounds.len()).any(fits_from);
            let is_found = hits.iter().any(|hit| hit.0 == record.label && hit.1 == record.id);
            assert_eq!(is_found, is_expected, "{record:?}, {context}");
        }
        check_every_call(corpus, &query, hits.clone(), seed);
        check_neighbours_and_quotas(corpus, &query, &hits, seed);
        hits.len()
    });
}

#[test]
fn overlaps_are_with_the_selected_records_alone() {
    for_each_choice(|corpus, choice, rng, seed| {
        let choice = Choice { word: false, whole: false, folds: false, ..choice };
        let probe =
            [0; 2].map(|_| corpus.word(rng, 8)).concat().replace(|c: char| !c.is_ascii(), "b");
        let selected =
            Vec::from_iter(corpus.records.iter().filter(|record| choice.selects(record, false)));
        let count = |start: usize, end: usize| {
            let in_record = |record: &&Record| {
                let form = &naive::strands(record, &probe.as_bytes()[start..end], false)[0].0;
                record.text.windows(form.len()).filter(|window| window == form).count() as u64
            };
            selected.iter().map(in_record).sum::<u64>()
        };
        let longest = |start| {
            (start + 1..=probe.len())
                .take_while(|&end| count(start, end) > 0)
                .last()
                .map(|end| start..end)
        };
        let stretches = (0..probe.len())
            .filter_map(longest)
            .filter(|it| it.start == 0 || count(it.start - 1, it.end) == 0);
        let expected = Vec::from_iter(stretches.map(|it| (it.clone(), count(it.start, it.end))));
        let query = choice.apply(Query::new(&probe)).varied(rng);
        let found = corpus.snapshot.coverage(&query, 1).unwrap().remove(0).overlaps;
        assert_eq!(
            Vec::from_iter(found.into_iter().map(|it| (it.range, it.count))),
            expected,
            "seed {seed}, {query:?}"
        );
        expected.len()
    });
}

/// A store of rows with the fields `a` and `b`, which keeps each whole row; and their values.
fn store_of_rows(dir: &std::path::Path, rng: &mut Rng) -> (Snapshot, Vec<[String; 2]>) {
    let value = |rng: &mut Rng| {
        String::from_iter((0..rng.usize(1..12)).map(|_| ['x', 'y', ' '][rng.usize(..3)]))
    };
    let values = Vec::from_iter((0..rng.usize(1..60)).map(|_| [value(rng), value(rng)]));
    let lines =
        String::from_iter(values.iter().map(|[a, b]| format!("{{\"a\":\"{a}\",\"b\":\"{b}\"}}\n")));
    let read = ReadOptions::default().format(Format::Jsonl).fields(["a", "b"]).keep(["*"]);
    let mut transaction = Transaction::begin(dir.join("store.fm"), &tiny_options(rng)).unwrap();
    transaction
        .add_reader("rows", std::io::Cursor::new(lines), &AddOptions::default().read(read))
        .unwrap();
    transaction.commit().unwrap();
    (Snapshot::open(dir.join("store.fm")).unwrap(), values)
}

#[test]
fn a_field_goes_with_every_result() {
    for seed in 0..scaled(12, 200) {
        let (dir, rng) = (scratch(), &mut Rng::with_seed(seed));
        let (snapshot, values) = store_of_rows(dir.path(), rng);
        for (at, field) in ["a", "b"].into_iter().enumerate() {
            let count = |pattern: &str| {
                let windows =
                    values.iter().flat_map(|row| row[at].as_bytes().windows(pattern.len()));
                windows.filter(|window| *window == pattern.as_bytes()).count() as u64
            };
            let query = Query::new("xy").field(field).varied(rng);
            assert_eq!(snapshot.count(&query).unwrap(), count("xy"), "seed {seed}");
            assert_eq!(snapshot.locate(&query).unwrap().count() as u64, count("xy"), "seed {seed}");
            let next =
                [" ", "x", "y"].map(|it| (it.as_bytes().to_vec(), count(&format!("xy{it}"))));
            let next = BTreeMap::from_iter(next.into_iter().filter(|it| it.1 > 0));
            assert_eq!(BTreeMap::from_iter(snapshot.next(&query).unwrap()), next, "seed {seed}");
            let overlaps = snapshot.coverage(&query, 2).unwrap().remove(0).overlaps;
            assert_eq!(overlaps.iter().map(|it| it.count).sum::<u64>(), count("xy"), "seed {seed}");
            let words =
                values.iter().flat_map(|row| row[at].split(' ')).filter(|word| *word == "xy");
            assert_eq!(
                snapshot.count(query.word(true)).unwrap(),
                words.count() as u64,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_json_form_of_a_result_reads_back() {
    fn check<T: serde::Serialize + serde::de::DeserializeOwned>(
        form: impl serde::Serialize,
        key: &str,
    ) {
        let written = serde_json::to_string(&form).unwrap();
        assert!(written.contains(key), "{written}");
        assert_eq!(
            serde_json::to_string(&serde_json::from_str::<T>(&written).unwrap()).unwrap(),
            written
        );
    }
    let dir = scratch();
    let (snapshot, _) = store_of_rows(dir.path(), &mut Rng::with_seed(1));
    let query = Query::new("x").payloads(true);
    let hit = snapshot.locate(&query).unwrap().next().unwrap().unwrap();
    check::<json::Hit>(json::Hit::new(&hit, b"\xff"), r#""strand":"+","mismatches":0,"field":"#);
    let found = snapshot.search(&query).unwrap().next().unwrap().unwrap();
    check::<json::Match>(json::Match::from(&found), r#""kept":{"a":"#);
    let coverage = snapshot.coverage("x", 1).unwrap().remove(0);
    for figures in [
        json::Figures::of_probe(b"x", &coverage),
        json::Figures::of_stretch(b"x", &coverage.overlaps[0]),
    ] {
        check::<json::Overlap>(
            json::Overlap::new("probe".into(), b"q", &figures, Some(&hit)),
            r#""place":{"#,
        );
    }
    let info = &snapshot.list().unwrap()[0];
    check::<json::Collection>(
        json::Collection::new(info, &["/logs".into()]),
        r#""sources":["/logs"]"#,
    );
}
