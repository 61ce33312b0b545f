//! Stores of every released format, which must go on giving the answers recorded beside them.
//!
//! `FMSTORE_WRITE_FIXTURES=1` writes those of the current format first. Once a format is released,
//! its fixtures are never written again.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use fmstore::{AddOptions, Mode, Profile, Query, Snapshot, Store, Transaction, WriteOptions};
use xxhash_rust::xxh3::xxh3_64;

use crate::workplace::{Workplace, random_lines};

const CURRENT: &str = "format-3";
const STORES: [&str; 4] = ["default", "compact", "large", "named"];
const PATTERNS: [&str; 5] = ["an", "GATTA", "é", "job 17 ", "absent"];

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// Short output as it is; long output by its length, its hash and its start.
fn digest(bytes: &[u8]) -> String {
    let shown = bytes[..bytes.len().min(160)].escape_ascii();
    if bytes.len() <= 160 {
        return shown.to_string();
    }
    format!("{} bytes, xxh3 {:016x}: {shown}", bytes.len(), xxh3_64(bytes))
}

/// Asked through the library, so that the answers do not depend on how the program prints.
fn answers(store: &Path) -> String {
    let (snapshot, mut lines) = (Snapshot::open(store).unwrap(), String::new());
    for info in snapshot.collections() {
        let name = info.name.escape_ascii();
        lines += &format!("collection {name}: {} records, {}\n", info.records, info.profile);
        for label in snapshot.labels(&info.name).unwrap() {
            let mut exported = Vec::new();
            snapshot.export_label(&label, &mut exported).unwrap();
            lines += &format!("export {}: {}\n", label.escape_ascii(), digest(&exported));
        }
    }
    if let Ok(text) = snapshot.get("named.jsonl", "k1000") {
        lines += &format!("get k1000: {}\n", digest(&text));
    }
    for (key, value) in snapshot.notes().unwrap() {
        lines += &format!("note {}: {}\n", key.escape_ascii(), digest(&value));
    }
    for found in snapshot.search(Query::new("ripe").payloads(true)).unwrap().map(Result::unwrap) {
        if let Some(payload @ [_, ..]) = found.payload() {
            lines += &format!("payload of {}: {}\n", found.field().escape_ascii(), digest(payload));
        }
    }
    for pattern in PATTERNS {
        let (mut hits, mut records) = (Vec::new(), Vec::new());
        for hit in snapshot.locate(pattern).unwrap().map(Result::unwrap) {
            hits.extend(hit.label());
            hits.extend(format!(":{}:{} ", hit.id(), hit.range().start).bytes());
        }
        for found in snapshot.search(pattern).unwrap().map(Result::unwrap) {
            records.extend([found.text(), b" "].concat());
        }
        lines += &format!("count '{pattern}': {}\n", snapshot.count(pattern).unwrap());
        lines += &format!("locate '{pattern}': {}\n", digest(&hits));
        lines += &format!("search '{pattern}': {}\n", digest(&records));
    }
    lines
}

/// Every kind of collection, with shared files, appended segments and removed records.
fn write_varied(place: &Workplace, profile: Profile) {
    let rng = &mut Rng::with_seed(1);
    place.write("lines.txt", "banana\r\nmango\n\ncafé\nno newline");
    place.write("wide.txt", b"\xff\xfeb\0a\0n\0\xe9\0\n\0");
    place.write("tree/a.txt", "orange\ntangerine\n");
    place.write("tree/empty", "");
    place.write("tree/gone", "pecan\n");
    place.write("tree/sub/b.txt", "rambutan\n");
    place.write("twin/b.txt", "rambutan\n");
    place.write("twin/renamed", "orange\ntangerine\n");
    place.write("whole.md", "one record\nof many lines\n");
    place.write("fields", "ant\0mantis\0");
    place.write("dna.fa", format!(">one first\nGATTAca\nNNgatta\n>two\n{}", random_lines(40, rng)));
    place.write("protein.fa", ">p1\nMANGATTAKLWY\n");
    place.write("reads.fq", "@r1 x\nGATTACA\n+\nIIIIHH#\n@r2\nTTGA\n+r2\nABCD\n");
    place.write("table.csv", "key,name\nk1,\"banana, ripe\"\nk2,\"two\nlines\"\n");
    place.write("rows.jsonl", "{\"text\":\"caf\\u00e9\"}\n{\"text\":\"melange\"}\n");
    place.write("records.txt", "[2]banana[5]bandana[11]");
    place.run("bwt encode records.txt records.bwt").ok();
    let add = |what: &str| place.run(&format!("add {profile}.fm {what} --profile {profile}")).ok();
    add("lines.txt wide.txt tree twin dna.fa protein.fa reads.fq records.bwt");
    add("whole.md --format files");
    add("fields --delimiter \\0 --sample-rate 3");
    add("table.csv --field name --id-field key");
    add("rows.jsonl --field text");
    add("records.txt --format bracket");
    place.write("chats.jsonl", r#"{"url":"a.org","m":[{"text":"ripe?"},{"text":"a ripe mango"}]}"#);
    add("chats.jsonl --field m.*.text --keep url --note cursor=17");

    let store = Store::open(place.path(&format!("{profile}.fm"))).unwrap();
    let mut transaction = store.transaction().unwrap();
    let mut writer = transaction.writer("bytes", &AddOptions::default().profile(profile)).unwrap();
    writer.push(Vec::from_iter(0..=255)).unwrap();
    writer.push_with_id(1 << 40, "").unwrap();
    writer.push_with_id("named", "an\nan").unwrap();
    writer.push_with_payload(None, "unripe", b"\xff\0").unwrap();
    writer.finish().unwrap();
    transaction.set_note(b"\xff", vec![7; 5000]).unwrap();
    transaction.remove_records("lines.txt", "lines.txt", &[2.into()]).unwrap();
    transaction.remove_label("tree", "tree/gone").unwrap();
    transaction.commit().unwrap();

    // Beside so low a limit, these segments are too large to be merged or built again.
    let options = WriteOptions::default().segment_bytes(1000);
    let append = AddOptions::default().profile(profile).sample_rate(7).mode(Mode::Append);
    for (lines, removed) in [(40, 3), (4, 18)] {
        let mut transaction = Transaction::begin(store.path(), &options).unwrap();
        transaction.add("log", (0..lines).map(|n| format!("job {n} ran")), &append).unwrap();
        transaction.remove_records("log", "log", &[removed.into()]).unwrap();
        transaction.commit().unwrap();
    }
    let segments = store.snapshot().unwrap().inspect("log").unwrap();
    assert_eq!(Vec::from_iter(segments.iter().map(|segment| segment.removed_records)), [2, 0]);
}

/// A segment large enough for a dictionary of tokens, and for marks at words.
fn write_large(place: &Workplace) {
    let work = "is done, so that_is_that_at_last; ".repeat(31);
    place.write("log", String::from_iter((0..1000).map(|n| format!("job {} {work}\n", n % 23))));
    place.run("add large.fm log").ok();
    assert!(place.run("inspect large.fm log").ok().contains("at the starts of words"));
}

/// Enough named records for an index of their names.
fn write_named(place: &Workplace) {
    let row =
        |n: usize| format!("{{\"id\":\"k{n}\",\"text\":\"{}\"}}\n", "banana ".repeat(10 + n % 3));
    place.write("named.jsonl", String::from_iter((0..1100).map(row)));
    place.run("add named.fm named.jsonl --field text --id-field id --sample-rate 1024").ok();
}

fn write_fixtures() {
    let (place, dir) = (Workplace::new(), fixtures().join(CURRENT));
    write_varied(&place, Profile::Default);
    write_varied(&place, Profile::Compact);
    write_large(&place);
    write_named(&place);
    fs::create_dir_all(&dir).unwrap();
    fs::create_dir(place.path("copies")).unwrap();
    for name in STORES {
        let store = dir.join(name).with_extension("fm");
        // A copy has no free pages, and unlike compaction it keeps the segments as they are.
        let [from, to] = ["", "copies/"].map(|dir| place.path(&format!("{dir}{name}.fm")));
        let mut copy = Transaction::begin(to, &WriteOptions::default().segment_bytes(1)).unwrap();
        copy.merge(&Store::open(from).unwrap().snapshot().unwrap(), Mode::New).unwrap();
        copy.commit().unwrap();
        fs::copy(place.path(&format!("copies/{name}.fm")), &store).unwrap();
        fs::write(store.with_extension("txt"), answers(&store)).unwrap();
    }
}

#[test]
fn stores_of_every_format_give_their_answers_and_take_changes() {
    if std::env::var_os("FMSTORE_WRITE_FIXTURES").is_some() {
        write_fixtures();
    }
    assert!(fixtures().join(CURRENT).is_dir());
    let entries = fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap());
    for format in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("format-"))
    {
        for name in STORES {
            let (place, fixture) = (Workplace::new(), format.path().join(name));
            let expected = fs::read_to_string(fixture.with_extension("txt")).unwrap();
            place.write("store.fm", fs::read(fixture.with_extension("fm")).unwrap());
            place.write("new", "more\n");
            for command in ["verify store.fm", "remove store.fm new", "compact store.fm"] {
                if command.starts_with("remove") {
                    place.run("add store.fm new").ok();
                }
                place.run(command).ok();
                assert_eq!(answers(&place.path("store.fm")), expected, "{fixture:?}, {command}");
            }
        }
    }
}
