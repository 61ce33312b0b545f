//! The `regex` crate's own cases, as far as they apply to a search of one record. They are read
//! from `regex/` under the folder that `FMSTORE_TEST_DATA` names.

use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use fmstore::{AddOptions, Case, Id, Plan, Query, Store};
use toml::{Table, Value};

struct Example {
    name: String,
    query: Query,
    haystack: Vec<u8>,
    /// `None` if the expression is to be refused.
    spans: Option<Vec<Range<usize>>>,
    most: usize,
}

fn unescape(text: &str) -> Vec<u8> {
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    while !rest.is_empty() {
        let hex = || u8::from_str_radix(str::from_utf8(rest.get(2..4)?).ok()?, 16).ok();
        let (byte, len) = match rest {
            [b'\\', b'x', ..] if hex().is_some() => (hex().unwrap(), 4),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'0', ..] => (0, 2),
            [b'\\', b'\\', ..] => (b'\\', 2),
            _ => (rest[0], 1),
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
    bytes
}

/// A match is a span, a list of groups, or a table that holds either.
fn span(found: &Value) -> Range<usize> {
    match found.get("span").or(found.get("spans")).unwrap_or(found).as_array().unwrap()[..] {
        [Value::Integer(start), Value::Integer(end)] => start as usize..end as usize,
        ref groups => span(&groups[0]),
    }
}

fn example(test: &Value) -> Option<Example> {
    let flag = |key, usual| test.get(key).map_or(usual, |value| value.as_bool().unwrap());
    let is_usual =
        |key, usual: &str| test.get(key).is_none_or(|value| value.as_str() == Some(usual));
    let applies = is_usual("match-kind", "leftmost-first")
        && is_usual("search-kind", "leftmost")
        && test.get("bounds").or(test.get("line-terminator")).is_none();
    let (name, pattern) =
        (test["name"].as_str()?.to_owned(), test["regex"].as_str().filter(|_| applies)?);
    let haystack = test["haystack"].as_str()?;
    let haystack = if flag("unescape", false) { unescape(haystack) } else { haystack.into() };
    let spans: Vec<_> = test["matches"].as_array()?.iter().map(span).collect();
    let most =
        test.get("match-limit").map_or(usize::MAX, |limit| limit.as_integer().unwrap() as usize);
    // A record is bytes, so an empty match may split a character, and a regex may match any byte.
    let depends_on_utf8 = flag("utf8", true) && (!haystack.is_ascii() && can_be_empty(pattern));
    let is_anchored_again = flag("anchored", false) && (most > 1 || spans.is_empty());
    if depends_on_utf8 || is_anchored_again {
        return None;
    }
    let pattern = format!("{}{pattern}", if flag("unicode", true) { "" } else { "(?-u)" });
    let case = if flag("case-insensitive", false) { Case::Insensitive } else { Case::Sensitive };
    let query = Query::new(pattern).regex(true).case(case);
    Some(Example { name, query, haystack, spans: flag("compiles", true).then_some(spans), most })
}

fn can_be_empty(pattern: &str) -> bool {
    let parsed = regex_syntax::ParserBuilder::new().utf8(false).build().parse(pattern);
    parsed.is_ok_and(|tree| tree.properties().minimum_len() == Some(0))
}

fn examples() -> Vec<Example> {
    let root = PathBuf::from(std::env::var_os("FMSTORE_TEST_DATA").expect("FMSTORE_TEST_DATA"))
        .join("regex");
    let files =
        [root.clone(), root.join("fowler")].into_iter().flat_map(|dir| fs::read_dir(dir).unwrap());
    let mut examples = Vec::new();
    for path in files.map(|entry| entry.unwrap().path()) {
        // That one file describes another engine, whose classes are ASCII.
        if path.extension().is_some_and(|extension| extension == "toml")
            && !path.ends_with("regex-lite.toml")
        {
            let table: Table = fs::read_to_string(path).unwrap().parse().unwrap();
            examples.extend(table["test"].as_array().unwrap().iter().filter_map(example));
        }
    }
    examples
}

#[test]
#[ignore = "needs FMSTORE_TEST_DATA"]
fn every_plan_finds_the_spans_that_the_regex_crate_expects() {
    let (examples, dir) = (examples(), tempfile::tempdir().unwrap());
    assert!(examples.len() > 700, "only {} cases apply", examples.len());
    let store = Store::create(dir.path().join("cases.fm")).unwrap();
    let mut transaction = store.transaction().unwrap();
    for (number, example) in examples.iter().enumerate() {
        let records = [&b"before"[..], &example.haystack, b"after"];
        transaction.add(number.to_string(), records, &AddOptions::default()).unwrap();
    }
    transaction.commit().unwrap();
    let snapshot = store.snapshot().unwrap();
    for (number, example) in examples.iter().enumerate() {
        for plan in [Plan::Index, Plan::Scan] {
            let found = snapshot
                .select(&[number.to_string()])
                .unwrap()
                .search(example.query.clone().plan(plan));
            let spans = found.ok().map(|found| {
                let own = found.map(Result::unwrap).find(|found| found.id() == Id::Number(2));
                own.map_or(Vec::new(), |own| own.spans().take(example.most).collect())
            });
            assert_eq!(spans, example.spans, "{}, {plan:?}", example.name);
        }
    }
}
