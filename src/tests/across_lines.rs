//! Matches across lines, against a regex on the text of each file.

use std::fs;

use fastrand::Rng;
use regex_automata::meta::Regex;

use super::random_store::{random_plan, random_settings, tiny_options};
use super::{scaled, scratch};
use crate::{ErrorKind, Query, Snapshot, Transaction};

const PIECES: [&str; 12] =
    ["a", "b", "ab", "cd", "dd", r"\n", r"\n", r"\s*", "[^a]", ".", "(c|d\\n)", "$"];

/// The numbers of the lines that a match touches, and the number of matches that are not empty.
fn naive(regex: &Regex, text: &str) -> (Vec<u64>, u64) {
    let line_at = |at: usize| text[..at].matches('\n').count() as u64 + 1;
    let is_in_a_line = |at: usize| at < text.len() || !(text.is_empty() || text.ends_with('\n'));
    let matches = Vec::from_iter(regex.find_iter(text).filter(|it| is_in_a_line(it.start())));
    let lines = matches
        .iter()
        .flat_map(|it| line_at(it.start())..=line_at(it.end().saturating_sub(1).max(it.start())));
    let mut lines = Vec::from_iter(lines);
    lines.dedup();
    (lines, matches.iter().filter(|it| !it.is_empty()).count() as u64)
}

#[test]
fn matches_across_lines_are_those_of_a_scan() {
    let mut spanning = 0;
    for seed in 0..scaled(12, 300) {
        let (rng, dir) = (&mut Rng::with_seed(seed), scratch());
        let (tree, store) = (dir.path().join("t"), dir.path().join("s.fm"));
        fs::create_dir(&tree).unwrap();
        let random_text = |_| {
            String::from_iter(
                (0..rng.usize(..900)).map(|_| *rng.choice(b"aabbcd \n\n").unwrap() as char),
            )
        };
        let texts = Vec::from_iter((0..6).map(random_text));
        for (name, text) in texts.iter().enumerate() {
            let is_crlf = rng.u8(..4) == 0;
            fs::write(
                tree.join(name.to_string()),
                if is_crlf { text.replace('\n', "\r\n") } else { text.clone() },
            )
            .unwrap();
        }
        let mut transaction = Transaction::begin(&store, &tiny_options(rng)).unwrap();
        transaction.add_files(&[&tree], &random_settings(rng)).unwrap();
        transaction.commit().unwrap();
        let snapshot = Snapshot::open(&store).unwrap();
        for _ in 0..40 {
            let pattern =
                String::from_iter((0..rng.usize(1..7)).map(|_| *rng.choice(&PIECES).unwrap()));
            let (dotall, invert) = (rng.bool(), rng.u8(..6) == 0);
            let regex =
                Regex::new(&format!("(?m{}){pattern}", if dotall { "s" } else { "" })).unwrap();
            let query = Query::new(&pattern)
                .regex(true)
                .multiline(true)
                .multiline_dotall(dotall)
                .plan(random_plan(rng));
            let (mut expected, mut count) = (Vec::new(), 0);
            for (name, text) in texts.iter().enumerate() {
                let (lines, matches) = naive(&regex, text);
                let selected =
                    (1..=text.lines().count() as u64).filter(|line| lines.contains(line) != invert);
                expected.extend(selected.map(|line| format!("t/{name}:{line}")));
                count += matches;
            }
            let found = Vec::from_iter(
                snapshot
                    .search(query.clone().invert(invert).after(rng.u64(..2)))
                    .unwrap()
                    .map(Result::unwrap),
            );
            spanning += found.iter().filter(|it| it.continues_match()).count();
            let found = found.iter().filter(|it| !it.is_context());
            let found = Vec::from_iter(
                found.map(|it| format!("{}:{}", it.label().escape_ascii(), it.id())),
            );
            assert_eq!(found, expected, "seed {seed}: {pattern}");
            assert_eq!(snapshot.count(&query).unwrap(), count, "seed {seed}: {pattern}");
        }
        let error = snapshot.locate(Query::new("a\nb").multiline(true)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    }
    assert!(spanning > 100, "{spanning}");
}
