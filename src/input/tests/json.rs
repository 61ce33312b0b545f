//! JSON arrays, pretty-printed JSON and bad rows.

use serde_json::{Value, json};

use super::saving::{LINE_ENDS, check_records};
use super::*;

#[test]
fn arrays_and_pretty_values_give_numbered_rows() {
    for_seeds(200, |rng| {
        let pieces = ["word", "é", "\"", "\\", "\n", "]", "},{", "\u{1}"];
        let texts: Vec<_> = (0..record_count(rng)).map(|_| phrase(rng, &pieces, 8)).collect();
        let rows = texts.iter().map(|text| json!({"n": [-1.5e30, {}], "text": text, "z": true}));
        let rows: Vec<Value> = rows.collect();
        let (front, back) = rows.split_at(rng.usize(..=rows.len()));
        let text = match rng.u8(..5) {
            0 => json!(rows).to_string(),
            1 => format!("{:#}\n", json!(rows)),
            2 => rows.iter().map(|row| format!("{row:#}\n")).collect(),
            3 => format!("{}\n{}\n", json!(front), json!(back)),
            _ => format!("[{}]", rows.iter().map(Value::to_string).collect::<Vec<_>>().join(",\n")),
        };
        let text = text.replace('\n', pick(rng, &LINE_ENDS));
        let expected = (1..).zip(texts).map(|(id, text)| (format!("{id}"), text.into())).collect();
        let name = pick(rng, &["a.json", "-"]);
        check_records(rng, &text, name, &field("text"), &expected);
    });
}

#[test]
fn an_array_may_be_longer_than_the_record_limit() {
    let array = format!("[{}{{\"a\":\"y\"}}]", "{\"a\":\"x\"},".repeat(100_000));
    let outcome = read(array, "-", &field("a").max_record_bytes(100));
    assert_eq!(outcome.records.last().unwrap(), &("100001".into(), b"y".into()));
}

#[test]
fn a_path_with_an_index_still_takes_an_array_for_one_row() {
    assert_eq!(read("[{\"a\":1},{\"a\":2}]", "a.json", &field("1.a")).texts(), ["2"]);
    assert_eq!(read("[1,2]\n[3,4]\n", "a.jsonl", &field("1")).texts(), ["2", "4"]);
    assert_eq!(read("[\n[1,2],\n[3,4]\n]", "a.json", &field("1")).texts(), ["2", "4"]);
    assert_eq!(read("[1]\n{\"a\":2}\n", "a.jsonl", &field("a")).texts(), ["", "2"]);
}

#[test]
fn bad_rows_are_skipped_and_the_others_kept() {
    for (text, ids, remark) in [
        ("banner\n{'a':1}\n{'a':2}\n{'a':", &["2", "3"][..], "2 bad rows: lines 1, 4"),
        ("[INFO] up\n{'a':1}\n", &["2"], "1 bad row: line 1"),
        ("{'a':\n{'a':1}\n{'a':2}\n", &["2", "3"], "1 bad row: line 1"),
        ("[{'a':1},{'a':x},{'a':3}]", &["1", "3"], "1 bad row: line 1"),
        ("[{'a':1},oops,{'a':3},]", &["1", "3"], "1 bad row: line 1"),
        ("[\n {\n  'a': 'cut\n {\n  'a': 2\n }\n]", &["2"], "1 bad row: lines 2-3"),
        ("banner\n{\n 'a': 1\n}\n{\n 'a': 2,\n{\n 'a': 3\n}\n", &["2", "4"], "lines 1, 5-6"),
        ("[{'a':1},\n{'a':2}", &["1", "2"], "breaks off on line 2"),
        ("[{'a':1},\n{'a':'cu", &["1"], "breaks off on line 2"),
    ] {
        let text = text.replace('\'', "\"");
        let outcome = read(&text, "a.json", &field("a").skip_bad(true));
        assert_eq!(outcome.ids(), ids, "{text}");
        assert!(outcome.remarks.join("\n").contains(remark), "{text}: {:?}", outcome.remarks);
        let error = refusal(&text, "a.json", &field("a")).to_string();
        assert!(error.contains("::skip_bad"), "{error}");
    }
}
