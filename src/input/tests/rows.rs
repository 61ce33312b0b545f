//! Several fields, wildcards and kept values.

use serde_json::{Value, json};

use super::*;
use crate::input::kept_value;

fn described(outcome: &Outcome) -> Vec<String> {
    let texts = outcome.texts();
    (0..texts.len())
        .map(|at| format!("{} {}={}", outcome.ids()[at], outcome.fields[at], texts[at]))
        .collect()
}

fn random_value(rng: &mut Rng, depth: u8) -> Value {
    match rng.u8(..if depth == 0 { 3 } else { 7 }) {
        0 => pick(rng, &[None, Some(7)]).into(),
        1 | 2 => phrase(rng, &["a", "é", "\"", "\n", " ", "\\", ":"], 4).into(),
        3 | 4 => (0..rng.usize(..3)).map(|_| random_value(rng, depth - 1)).collect(),
        _ => json!({"a": random_value(rng, depth - 1), "b": random_value(rng, depth - 1)}),
    }
}

fn is_leaf(value: &Value) -> bool {
    !value.is_array() && !value.is_object()
}

/// Every value inside `value`, after its keys.
fn walk<'a>(keys: &[String], value: &'a Value, all: &mut Vec<(Vec<String>, &'a Value)>) {
    let items =
        value.as_array().into_iter().flatten().enumerate().map(|(at, it)| (at.to_string(), it));
    for (key, inner) in
        items.chain(value.as_object().into_iter().flatten().map(|(key, it)| (key.clone(), it)))
    {
        all.push(([keys, &[key]].concat(), inner));
        walk(&all[all.len() - 1].0.clone(), inner, all);
    }
}

#[test]
fn paths_lead_where_a_walk_of_the_row_does() {
    for_seeds(400, |rng| {
        let row = json!({"a": random_value(rng, 3), "b": random_value(rng, 3)});
        let path = |rng: &mut Rng| {
            Vec::from_iter((0..rng.usize(1..4)).map(|_| pick(rng, &["a", "b", "*", "*", "0"])))
                .join(".")
        };
        let (paths, mut all) =
            (Vec::from_iter((0..rng.usize(1..3)).map(|_| path(rng))), Vec::new());
        walk(&[], &row, &mut all);
        let found_by =
            |path: &String| {
                let steps = Vec::from_iter(path.split('.'));
                Vec::from_iter(all.iter().filter(|(keys, value)| match &path[..] {
                    "*" => is_leaf(value),
                    _ => keys.len() == steps.len()
                        && keys.iter().zip(&steps).all(|(key, step)| key == step || *step == "*"),
                }))
            };
        let all_exist = paths.iter().all(|path| path == "*" || !found_by(path).is_empty());
        let (found, mut expected) = (Vec::from_iter(paths.iter().flat_map(found_by)), Vec::new());
        for &outer in &found {
            let is_inside =
                |keys: &[String]| keys.len() > outer.0.len() && keys.starts_with(&outer.0);
            let inner = Vec::from_iter(found.iter().filter(|it| is_inside(&it.0)));
            let rest = all.iter().filter(|(keys, value)| {
                is_inside(keys) && is_leaf(value) && !inner.iter().any(|it| keys.starts_with(&it.0))
            });
            let taken = if inner.is_empty() { vec![outer] } else { rest.collect() };
            for (keys, value) in taken.into_iter().filter(|(_, value)| !value.is_null()) {
                let text = value.as_str().map_or(value.to_string(), str::to_owned);
                let line = format!("1 {}={text}", keys.join("."));
                expected.extend((!expected.contains(&line)).then_some(line));
            }
        }
        expected.extend(expected.is_empty().then(|| format!("1 {}=", paths[0])));
        let options = plain().fields(&paths).keep(["*"]);
        let outcome = try_read(row.to_string().as_bytes(), "a.jsonl", &options);
        assert_eq!(outcome.is_ok(), all_exist, "{row} {paths:?}");
        if let Ok(outcome) = outcome {
            assert_eq!(described(&outcome), expected, "{row} {paths:?}");
            let pretty = read(format!("{row:#}"), "a.json", &options);
            assert_eq!(pretty.payloads, vec![row.to_string(); expected.len()]);
        }
    });
}

#[test]
fn kept_values_are_standard_json_whatever_the_row_was() {
    let row = b"{\"t\":\"x\", \"n\": [NaN, -Infinity, 007, 1.50], \"s\":\"\\ud800\t\", \"b\":\"\xff\", \"o\":{\"k\":1}}";
    let outcome = read(row, "a.jsonl", &field("t").keep(["n", "s", "b", "o.*"]));
    let kept = r#"{"n":["NaN","-Infinity","007",1.50],"s":"�\t","b":{"bytes":"/w=="},"o.*":[1]}"#;
    assert_eq!(outcome.payloads, [kept]);
    for (path, value) in
        [("n.3", Some("1.50")), ("o.*", Some("[1]")), ("b.*", Some(r#"["/w=="]"#)), ("t", None)]
    {
        assert_eq!(
            kept_value(kept.as_bytes(), path).as_deref(),
            value.map(str::as_bytes),
            "{path}"
        );
    }
    assert!(refusal(row, "a.jsonl", &field("t").keep(["typo"])).to_string().contains("'typo'"));
}

#[test]
fn a_table_gives_and_keeps_several_columns() {
    let table = "q,a,,a\nx,\"y,\"\"\",1,2\nshort\n";
    let all = read(table, "a.csv", &field("*").keep(["*"]));
    assert_eq!(described(&all), ["2 q=x", "2 a=y,\"", "2 3=1", "2 4=2", "3 q=short"]);
    assert_eq!(all.payloads[4], r#"{"q":"short","a":null,"3":null,"4":null}"#);
    let numbered = read("x,y\nz,w,more\n", "a.csv", &plain().fields(["2", "1"]).keep(["*"]));
    assert_eq!(described(&numbered), ["1 2=y", "1 1=x", "2 2=w", "2 1=z"]);
    let last = r#"{"id":2,"field":"1","value":"z","kept":{"1":"z","2":"w","3":"more"}}"#;
    assert_eq!(str::from_utf8(&numbered.restored).unwrap().lines().last(), Some(last));
}

#[test]
fn a_list_of_parts_is_told_and_with_its_deeper_path_each_text_comes_once() {
    let row = r#"{"m":[{"c":"plain"},{"c":[{"type":"text","text":"say \"hi\""}]}],"tags":["a"]}"#;
    read(row, "a.jsonl", &field("m.*.c")).remarks_on("::field` 'm.*.c.*.text'");
    let both = read(row, "a.jsonl", &plain().fields(["m.*.c", "m.*.c.*.text"]));
    assert_eq!(
        described(&both),
        ["1 m.0.c=plain", "1 m.1.c.0.type=text", "1 m.1.c.0.text=say \"hi\""]
    );
    assert_eq!(both.remarks, [""; 0]);
    assert_eq!(read(row, "a.jsonl", &field("tags")).remarks, [""; 0]);
    let late = "{\"a\":[\"x\"]}\n".repeat(2000) + r#"{"a":{"b":"two\nlines"}}"#;
    read(late, "a.jsonl", &field("a")).remarks_on("'a.b'");
}

#[test]
fn json_lines_are_read_under_the_name_of_a_table() {
    let long = format!("{{\"value\":\"x\",\"more\":\"{}\"}}", "y".repeat(70_000));
    for name in ["t.parquet", "t.arrow", "t.csv", "t.tsv.gz"] {
        for row in [r#"{"id":1,"value":"x"}"#, &long] {
            assert_eq!(read(row, name, &field("value")).texts(), ["x"], "{name}");
        }
    }
    assert_eq!(read("{\"a\":1}\n", "t.tsv", &field("1")).texts(), ["{\"a\":1}"]);
    for file in ["", "version https://git-lfs.github.com/spec/v1\n"] {
        assert!(refusal(file, "t.parquet", &field("a")).to_string().contains("does not start as"));
    }
}
