//! `query`: what matches, and how it is printed into a pipe.

use serde_json::json;

use crate::sandbox::Sandbox;

fn store() -> Sandbox {
    Sandbox::with_store(&[
        ("b.md", "foo\n--flag\n"),
        ("a.txt", "a foo\nb\nfoo food\nd\ne\nf\nFoo\n"),
    ])
}

#[track_caller]
fn check(sandbox: &Sandbox, cases: &[(&str, &str)]) {
    for (flags, expected) in cases {
        sandbox.run(&format!("query s.fm {flags}")).prints(expected);
    }
}

#[test]
fn records_come_in_the_fixed_order_on_any_plan() {
    let sandbox = store();
    for flags in ["", "--plan index", "--plan scan", "--threads 1", "-n -H -F --no-heading"] {
        let found = sandbox.run(&format!("query s.fm foo {flags}"));
        found.prints("a.txt:1:a foo\na.txt:3:foo food\nb.md:1:foo\n");
    }
    sandbox.run("query s.fm absent").finds_nothing("");
}

#[test]
fn flags_choose_the_records() {
    let sandbox = store();
    sandbox.write("patterns", "\u{feff}food\r\n\r\nflag\r\n").write("none", "");
    check(
        &sandbox,
        &[
            ("-x -i foo", "a.txt:7:Foo\nb.md:1:foo\n"),
            ("-x -S foo", "a.txt:7:Foo\nb.md:1:foo\n"),
            ("-S Foo", "a.txt:7:Foo\n"),
            ("-i -s Foo", "a.txt:7:Foo\n"),
            ("-w f", "a.txt:6:f\n"),
            ("-E ^[de]$", "a.txt:4:d\na.txt:5:e\n"),
            ("-v foo --in b*", "b.md:2:--flag\n"),
            ("foo -g *.md", "b.md:1:foo\n"),
            ("foo --and a", "a.txt:1:a foo\n"),
            ("foo --not a --not d", "b.md:1:foo\n"),
            ("-e Foo -e food", "a.txt:3:foo food\na.txt:7:Foo\n"),
            ("-f patterns", "a.txt:3:foo food\nb.md:2:--flag\n"),
            ("flog --mismatches 1", "b.md:2:--flag\n"),
            ("flaag --edits 1", "b.md:2:--flag\n"),
            ("foo -m 1", "a.txt:1:a foo\nb.md:1:foo\n"),
            ("foo --limit 1", "a.txt:1:a foo\n"),
            ("-e --flag", "b.md:2:--flag\n"),
            ("-- --flag", "b.md:2:--flag\n"),
            ("'' --in b.md", "b.md:1:foo\nb.md:2:--flag\n"),
        ],
    );
    for flags in ["-f none", "-E -F ^d", "foo -m 0", "foo -l -m 0", "foo -q --limit 0"] {
        sandbox.run(&format!("query s.fm {flags}")).finds_nothing("");
    }
}

#[test]
fn flags_shape_the_output() {
    check(
        &store(),
        &[
            ("foo -c", "a.txt:2\nb.md:1\n"),
            ("foo -c -o", "a.txt:3\nb.md:1\n"),
            ("foo -c -I", "2\n1\n"),
            ("foo -l", "a.txt\nb.md\n"),
            ("foo -q", ""),
            ("food -N", "a.txt:foo food\n"),
            ("food -I", "3:foo food\n"),
            ("food -b", "a.txt:3:8:foo food\n"),
            ("foo -o -b --in a.txt", "a.txt:1:2:foo\na.txt:3:8:foo\na.txt:3:12:foo\n"),
            ("food -C 1", "a.txt-2-b\na.txt:3:foo food\na.txt-4-d\n"),
            ("-e food -e Foo -B 1 -I", "2-b\n3:foo food\n--\n6-f\n7:Foo\n"),
            ("-x -i foo -A 1", "a.txt:7:Foo\n--\nb.md:1:foo\nb.md-2---flag\n"),
            ("foo --heading", "a.txt\n1:a foo\n3:foo food\n\nb.md\n1:foo\n"),
            ("food -I -N --color always", "foo \x1b[0m\x1b[1m\x1b[31mfood\x1b[0m\n"),
        ],
    );
}

#[test]
fn a_sequence_is_shown_around_each_hit() {
    let (left, right) = ("C".repeat(30), "G".repeat(30));
    let sandbox = Sandbox::with_store(&[("g.fa", format!(">chr one\nAA{left}TATA{right}AA\n"))]);
    sandbox.run("query s.fm tata").prints(format!("g.fa:chr:{left}TATA{right}\n"));
    sandbox.run("query s.fm -o -b tata").prints("g.fa:chr:32:TATA\n");
    let found = &sandbox.run("query s.fm --json tata").json()[1]["data"];
    assert_eq!((&found["id"], &found["record_offset"]), (&json!("chr"), &json!(2)));
}

#[test]
fn json_follows_ripgreps_messages() {
    let sandbox = Sandbox::with_store(&[("a", b"one\n\xff two\n")]);
    let messages = sandbox.run("query s.fm two --json -B 1").succeeds().json();
    let types: Vec<_> = messages.iter().map(|message| &message["type"]).collect();
    assert_eq!(types, ["begin", "context", "match", "end", "summary"]);
    let expected = json!({
        "path": { "text": "a" },
        "lines": { "bytes": "/yB0d28K" },
        "line_number": 2,
        "absolute_offset": 4,
        "submatches": [{ "match": { "text": "two" }, "start": 2, "end": 5 }],
        "collection": { "text": "a" },
        "id": 2,
    });
    assert_eq!(messages[2]["data"], expected);
    assert_eq!(messages[4]["data"]["stats"]["matched_lines"], 1);
    assert_eq!(sandbox.run("query s.fm absent --json").exits(1).json().len(), 1);
    let counts = sandbox.run("query s.fm o -c --json").json();
    assert_eq!(counts, [json!({ "collection": "a", "label": "a", "count": 2 })]);
}

#[test]
fn explain_names_the_plan() {
    let sandbox = store();
    let found = sandbox.run("query s.fm food --explain --plan scan");
    found.prints("a.txt:3:foo food\n").says("plan: scan").says("pages read");
    sandbox.run("count s.fm food --explain").prints("1\n").says("plan: index");
}

#[test]
fn bad_patterns_are_refused() {
    let sandbox = store();
    // The parser's own message is longer than the others, as it points into the expression.
    sandbox.run("query s.fm -E (foo").exits(2).says("(foo\n    ^\nerror: unclosed group");
    sandbox.run("query s.fm foo --edits 9").fails("8");
    sandbox.run("query s.fm -f absent").fails("absent");
}

#[test]
fn a_directory_of_stores_answers_as_one() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "x1\n").write("b", "x2\n").write("shards/readme.txt", "");
    sandbox.run("add shards/1.fm b").succeeds();
    sandbox.run("add shards/2.fm a").succeeds();
    sandbox.run("query shards x").prints("a:1:x1\nb:1:x2\n");
    sandbox.run("count shards x").prints("2\n");
    sandbox.run("verify shards").prints("ok\n");
    sandbox.run("remove shards a").fails("shards");
    sandbox.run("compact shards").fails("shards");
}

#[test]
fn terms_beside_rows_of_several_values_get_a_notice() {
    let sandbox = Sandbox::new();
    sandbox.write("a.jsonl", "{\"level\":\"error\",\"text\":\"pay\"}\n".repeat(2));
    sandbox.run("add all.fm a.jsonl --field *").succeeds();
    sandbox.run("add one.fm a.jsonl --field text").succeeds();
    sandbox.run("query all.fm error --and pay").exits(1).says("in one value");
    sandbox.run("query all.fm error --not pay").succeeds().says("in one value");
    for line in ["all.fm error", "all.fm p --and y --field text", "one.fm p --and y"] {
        assert_eq!(sandbox.run(&format!("query {line}")).succeeds().stderr, "", "{line}");
    }
}

#[test]
fn absolute_offsets_count_each_line_end_as_it_was() {
    let sandbox = Sandbox::with_store(&[("a", "\u{feff}x\r\ny\nx\r\ny\r\nx")]);
    let offsets = || {
        let messages = sandbox.run("query s.fm x --json").json();
        Vec::from_iter(messages.iter().filter_map(|it| it["data"]["absolute_offset"].as_u64()))
    };
    assert_eq!(offsets(), [0, 5, 11]);
    sandbox.run("query s.fm x -b -NI").prints("0:x\n4:x\n8:x\n");
    sandbox.run("remove s.fm a --id 2").succeeds();
    assert_eq!(offsets(), [0, 3, 9]);
}
