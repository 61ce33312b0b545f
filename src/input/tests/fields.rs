//! Tables and JSON Lines.

use super::saving::{LINE_ENDS, check_records};
use super::*;

const PIECES: [&str; 10] = ["word", "café", " ", ",", ";", "\t", "\"", "\n", "\\", "smile 😀"];

fn line_after(text: &str) -> usize {
    1 + text.replace("\r\n", "\n").matches(['\n', '\r']).count()
}

#[test]
fn tables_survive_any_way_of_saving() {
    for_seeds(400, |rng| {
        let (separator, end) = (pick(rng, &[",", ";", "\t", "|"]), pick(rng, &LINE_ENDS));
        let (quotes_all, turn, has_ids) = (rng.bool(), rng.usize(..3), rng.bool());
        let row = |mut cells: [&str; 3]| {
            cells.rotate_left(turn);
            let cells =
                cells.map(|cell| match cell.contains(['"', '\n']) || cell.contains(separator) {
                    false if !quotes_all => cell.to_owned(),
                    _ => format!("\"{}\"", cell.replace('"', "\"\"")),
                });
            cells.join(separator) + end
        };
        let mut text = match rng.u8(..6) {
            0 => format!("sep={separator}{end}"),
            1 => format!("Sales report{end}{end}"),
            2 => row(["", "", ""]) + &format!("Sales report{separator}{separator}{end}"),
            _ => String::new(),
        };
        text += &row(["id", pick(rng, &["full name", "Full Name", " FULL_NAME "]), "price"]);
        let (mut expected, mut line) = (Records::new(), line_after(&text));
        for number in 0..record_count(rng) {
            let (id, value) = (format!("k{number}"), phrase(rng, &PIECES, 8));
            let price = if separator == ";" { "1,5" } else { "1.5" };
            let rows = row([&id, &value, price]) + pick(rng, &[end, &row([""; 3]), "", "", ""]);
            expected.push((if has_ids { id } else { line.to_string() }, value.into()));
            line += line_after(&rows) - 1;
            text += &rows;
        }
        let text = if rng.bool() { text.trim_end_matches(end) } else { &text };
        let options = if has_ids { field("full name").id_field("ID") } else { field("full name") };
        let name = pick(rng, &["a.csv", "a.tsv", "-"]);
        check_records(rng, text, name, &options, &expected);
    });
}

#[test]
fn untidy_tables_give_their_values() {
    for (table, name, values) in [
        ("id, note\n1, plain\n2, \"a, b\"\n3,  deep\n", "note", &["plain", "a, b", " deep"][..]),
        ("id,note\n1, kept\n", "note", &[" kept"]),
        ("note\nhello, world\nb\nc\n", "note", &["hello, world", "b", "c"]),
        ("id\tnote\n1\t\"Hi\" she said\n2\t5\" nail\n", "note", &["\"Hi\" she said", "5\" nail"]),
        ("id\t\"size\tnote\n1\t5\" nail\tx\n", "note", &["x"]),
        ("Report\nid,note\n1,\n2,\n3,x\n4,\n", "note", &["", "", "x", ""]),
        ("## made by a tool\n#chrom\tpos\nchr1\t5\n", "chrom", &["chr1"]),
        (",note\n0,a\n1,b\n", "note", &["a", "b"]),
        ("id,note\r\n1,a\r\n\x1a", "note", &["a"]),
        ("Note,note\na,b\n", "note", &["b"]),
        ("1,a\n2,b\n", "2", &["a", "b"]),
        ("0,1\na,b\n", "#1", &["b"]),
        ("name,2020\na,b\n", "2020", &["b"]),
        ("id,note\n", "note", &[]),
        ("\n,,\n", "note", &[]),
    ] {
        assert_eq!(read(table, "a.csv", &field(name)).texts(), values, "{table:?}");
    }
}

#[test]
fn a_value_may_be_longer_than_the_sampled_rows() {
    let value = "line\n".repeat(100_000);
    let outcome = read(format!("id,note\n1,\"{value}\"\n2,b\n"), "a.csv", &field("note"));
    assert_eq!((outcome.ids(), outcome.texts()), (vec!["2", "100003"], vec![value, "b".into()]));
}

#[test]
fn json_lines_survive_any_way_of_saving() {
    for_seeds(200, |rng| {
        let end = pick(rng, &LINE_ENDS);
        let (mut text, mut expected, mut line) = (String::new(), Records::new(), 1);
        for _ in 0..record_count(rng) {
            let value = phrase(rng, &PIECES, 8);
            let escaped: String =
                value.encode_utf16().map(|unit| format!("\\u{unit:04x}")).collect();
            let string = if rng.bool() {
                format!("\"{escaped}\"")
            } else {
                serde_json::to_string(&value).unwrap()
            };
            let form = pick(
                rng,
                &[
                    r#"{"a":{"b":$}}"#,
                    r#" { "b" : 1 , "a" : { "x" : [ {"b": null} ] , "b" : $ } } "#,
                    r#"{"a.b":$,"ab":-1.5e+3}"#,
                ],
            );
            let ends = rng.usize(1..3);
            text += &(form.replace('$', &string) + &end.repeat(ends));
            expected.push((line.to_string(), value.into()));
            line += ends;
        }
        let name = pick(rng, &["a.jsonl", "-"]);
        let (outcome, _) = check_records(rng, &text, name, &field("a.b"), &expected);
        let exported = read(outcome.restored, "b.jsonl", &field("value").id_field("id"));
        assert_eq!(exported.records, expected);
    });
}

#[test]
fn json_values_are_searched_as_written() {
    for (line, path, text) in [
        (r#"{"a":1.50E3}"#, "a", "1.50E3"),
        (r#"{"a":NaN}"#, "a", "NaN"),
        (r#"{"a":["x",{"b":true}]}"#, "a.1.b", "true"),
        (r#"{"a":["caf\u00e9", "\""]}"#, "a", r#"["café", "\""]"#),
        (r#"{"caf\u00e9":"\ud800!"}"#, "café", "\u{fffd}!"),
        (r#"{"a":1,"a":2}"#, "a", "2"),
    ] {
        assert_eq!(read(line, "a.jsonl", &field(path)).texts(), [text]);
    }
}

#[test]
fn missing_fields_are_empty_records_and_are_counted() {
    let lines = "{\"a\":null,\"k\":7}\n{}\n{\"a\":\"\"}\n";
    let json = read(lines, "a.jsonl", &field("a").id_field("k"));
    assert_eq!((json.ids(), json.missing_fields), (vec!["7", "2", "3"], 2));
    assert_eq!(json.texts(), ["", "", ""]);
    let table = read("k,a\n1,x\n2\n3,\n", "a.csv", &field("a"));
    assert_eq!(table.texts(), ["x", "", ""]);
    assert_eq!(table.missing_fields, 1);
}

#[test]
fn an_unknown_field_lists_those_that_exist() {
    for options in [field("nope"), field("id").id_field("nope")] {
        let table = refusal("id,note\n1,x\n2,nope\n", "a.csv", &options).to_string();
        assert_eq!(table, "a.csv: line 1: no column is named 'nope'; the columns are 'id', 'note'");
        let json = refusal(r#"{"id":1,"a":{"b":2}}"#, "a.jsonl", &options).to_string();
        assert_eq!(json, "a.jsonl: no line has the field 'nope'; the fields are 'id', 'a.b'");
    }
}

#[test]
fn values_that_are_not_utf8_are_exported_in_base64() {
    let exported = read(b"k,a\nx,\xe9\n", "a.csv", &field("a").id_field("k")).restored;
    assert_eq!(exported, b"{\"id\":\"x\",\"value\":{\"bytes\":\"6Q==\"}}\n");
}
