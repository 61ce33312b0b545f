//! `get`, `list`, `inspect`, `verify`, `next` and `overlap`.

use serde_json::json;

use crate::sandbox::{Sandbox, random_text};

#[test]
fn get_takes_ids_and_ranges() {
    let sequences = ">chr\nACGT\nTTAA\n>1..2\nGG\n";
    let sandbox = Sandbox::with_store(&[("a", "one\ntwo\nthree\n"), ("g.fa", sequences)]);
    sandbox.run("get s.fm a 3 1").prints("three\none\n");
    sandbox.run("get s.fm a 1..2").prints("one\ntwo\n");
    sandbox.run("get s.fm a 2.. --range 1..").prints("wo\nhree\n");
    sandbox.run("get s.fm g.fa chr --range 2..6").prints("GTTT\n");
    sandbox.run("get s.fm g.fa 1..2").prints("GG\n");
    let rows = sandbox.run("get s.fm a 2 --json").json();
    assert_eq!(rows, [json!({ "label": "a", "id": 2, "text": "two" })]);
    sandbox.run("get s.fm a 1 4").fails("4").has_stdout("one\n");
    sandbox.run("get s.fm a 7..9").fails("7..9");
    sandbox.run("get s.fm absent 1").fails("absent");
    sandbox.run("get s.fm a 1 --range 9..10").exits(2);
}

#[test]
fn list_shows_collections_or_labels() {
    let sandbox = Sandbox::new();
    sandbox.write("d/x", "1\n2\n").write("d/y", "3\n").write("e", "");
    sandbox.run("add s.fm d e").succeeds();
    let listed = sandbox.run("list s.fm --json").json();
    assert_eq!((&listed[0]["name"], &listed[1]["name"]), (&json!("d"), &json!("e")));
    let row = format!("d\t3\t6\t{}\tdefault\n", listed[0]["stored_bytes"]);
    sandbox.run("list s.fm --in d").prints(row);
    sandbox.run("list s.fm d").prints("d/x\nd/y\n");
}

#[test]
fn inspect_shows_the_c_table() {
    let sandbox = Sandbox::with_store(&[("a", "mississippi\n")]);
    let segment = &sandbox.run("inspect s.fm a --json").json()[0];
    let letters = &segment["c_table"].as_array().unwrap()[1..];
    let counts: Vec<_> = letters.iter().map(|row| json!([row["byte"], row["count"]])).collect();
    assert_eq!(json!(counts), json!([[b'i', 4], [b'm', 1], [b'p', 2], [b's', 4]]));
    let shown = sandbox.run("inspect s.fm a");
    for part in ["entropy", "runs", "Components", "C table", "Occ(", "'m'", "samples"] {
        assert!(shown.succeeds().text().contains(part), "{part}");
    }
}

#[test]
fn verify_names_what_is_damaged() {
    let text = random_text(&mut fastrand::Rng::with_seed(1), "abcdefghij\n", 300_000);
    let sandbox = Sandbox::with_store(&[("big", &*text), ("small", "x\n")]);
    sandbox.run("compact s.fm").succeeds();
    sandbox.run("verify s.fm").prints("ok\n");
    assert_eq!(sandbox.run("verify s.fm --json").json(), [json!({ "ok": true, "damage": [] })]);
    let mut bytes = sandbox.read("s.fm");
    // Most of the file is the big collection, and a page that is full is most likely one of its.
    let is_full = |page: &&mut [u8]| page.iter().filter(|&&byte| byte == 0).count() < 200;
    bytes.chunks_mut(4096).filter(is_full).nth(10).unwrap()[2000] ^= 1;
    let report = sandbox.write("s.fm", bytes).run("verify s.fm");
    assert!(report.fails("damaged").text().starts_with("big\t"), "{}", report.text());
    assert_eq!(sandbox.run("verify s.fm --json").exits(2).json()[0]["ok"], false);
    sandbox.run("export s.fm small").prints("x\n");
}

#[test]
fn next_counts_neighbours() {
    let sandbox = Sandbox::with_store(&[("a", "xa\txab xab\néAé\n")]);
    sandbox.run("next s.fm a").prints("2\tb\n1\t\\t\n");
    sandbox.run("next s.fm -i a --before").prints("3\tx\n1\té\n");
    sandbox.run("next s.fm zebra").finds_nothing("");
    assert_eq!(sandbox.run("next s.fm A --json").json(), [json!({ "count": 1, "character": "é" })]);
}

#[test]
fn overlap_finds_maximal_stretches() {
    let sandbox =
        Sandbox::with_store(&[("a", "the quick brown fox\nthe lazy dog\nthe lazy cat\n")]);
    sandbox.write("probes", "nothing\n#quick brown#the lazy#\n");
    sandbox.run("overlap s.fm probes --min-length 5").prints("2\t1\t12\t1\n2\t13\t21\t2\n");
    sandbox.run("overlap s.fm probes").exits(1).has_stdout("").says("1 item shorter");
    let flags = "--min-length 4 --format jsonl --field q --id-field k --json";
    let rows = sandbox.feed(&format!("overlap s.fm - {flags}"), r#"{"k":"k1","q":"lazy"}"#).json();
    assert_eq!(rows, [json!({ "id": "k1", "start": 0, "end": 4, "count": 2, "text": "lazy" })]);
    sandbox.run("overlap s.fm absent").fails("absent");
}

#[test]
fn overlap_keeps_the_order_of_many_probes() {
    let sandbox = Sandbox::with_store(&[("a", "abcdef\n")]);
    let lengths = (0..20_000).map(|index| 3 + index % 4);
    let probes: String = lengths.clone().map(|len| format!("{}\n", &"abcdef"[..len])).collect();
    let rows: String = (1..).zip(lengths).map(|(id, len)| format!("{id}\t0\t{len}\t1\n")).collect();
    sandbox.feed("overlap s.fm - --min-length 3", probes).prints(rows);
}
