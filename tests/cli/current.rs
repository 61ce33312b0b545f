//! `update`, which needs only the store.

use std::fs;
use std::io::Write;

use crate::sandbox::{Ran, Sandbox};

/// The collections of `s.fm` must be what `add` would make of `arguments` now.
#[track_caller]
fn assert_as_fresh(sandbox: &Sandbox, arguments: &str) {
    let _ = fs::remove_file(sandbox.path("fresh.fm"));
    sandbox.run(&format!("add fresh.fm {arguments}")).succeeds();
    for question in ["query {} -b ''", "count {} e --by-collection"] {
        let [ours, fresh] =
            ["s.fm", "fresh.fm"].map(|store| sandbox.run(&question.replace("{}", store)));
        ours.has_stdout(fresh.stdout);
    }
    let [ours, fresh] =
        ["s.fm", "fresh.fm"].map(|store| sandbox.run(&format!("list {store} --json")).json());
    assert!(
        ours.iter().zip(fresh).all(|(ours, fresh)| ours["input_bytes"] == fresh["input_bytes"])
    );
    sandbox.run("update s.fm --check").prints("");
    sandbox.run("verify s.fm").prints("ok\n");
}

/// The records that an update had to index.
fn update(sandbox: &Sandbox) -> u64 {
    sandbox.run("update s.fm --json").succeeds().json()[0]["records"].as_u64().unwrap()
}

fn append(sandbox: &Sandbox, name: &str, text: &str) {
    let mut file = fs::OpenOptions::new().append(true).open(sandbox.path(name)).unwrap();
    file.write_all(text.as_bytes()).unwrap();
}

fn log(lines: std::ops::Range<u32>) -> String {
    lines.map(|number| format!("event {number} has happened\r\n")).collect()
}

#[test]
fn it_goes_by_the_flags_of_add_from_any_directory_and_after_a_move() {
    let sandbox = Sandbox::new();
    for name in ["a.rs", ".b.rs", "gone.rs", "soon/ignored.rs", "vendor/v.rs", "notes.md", "big.rs"]
    {
        sandbox.write(format!("home/p/{name}"), "one\n");
    }
    let flags = "--hidden -t rust -g '!home/p/vendor/**' --max-filesize 1K";
    sandbox.run(&format!("add home/s.fm home/p {flags}")).succeeds();
    sandbox
        .write("home/p/.b.rs", "three\n")
        .write("home/p/new.rs", "five\n")
        .write("home/p/binary.rs", "a\0\x01");
    sandbox.write("home/p/.ignore", "soon\n").write("home/p/big.rs", "e\n".repeat(600));
    fs::remove_file(sandbox.path("home/p/gone.rs")).unwrap();
    fs::rename(sandbox.path("home"), sandbox.path("moved")).unwrap();

    let inside =
        |line: &str| Ran::from(sandbox.command(line).current_dir(sandbox.path("moved/p/soon")));
    let before = sandbox.read("moved/s.fm");
    let changes = "changed\tp/.b.rs\ngone\tp/big.rs\ngone\tp/gone.rs\nnew\tp/new.rs\ngone\tp/soon/ignored.rs\n";
    inside("update ../../s.fm --check").exits(1).has_stdout(changes);
    assert!(sandbox.read("moved/s.fm") == before);
    inside("update ../../s.fm p").succeeds().says("indexed 2 records of 2 files, dropped 3 files");
    inside("query ../../s.fm e").prints("p/.b.rs:1:three\np/a.rs:1:one\np/new.rs:1:five\n");
    let source = sandbox.path("moved/p").canonicalize().unwrap();
    assert_eq!(inside("list ../../s.fm --json").json()[0]["sources"][0], source.to_str().unwrap());
    inside("update ../../s.fm other").fails("no collection 'other'");
}

#[test]
fn a_missing_source_empties_nothing_and_a_stream_is_passed_over() {
    let sandbox = Sandbox::new();
    sandbox.write("disk/a", "one\n").write("log", "two\n");
    sandbox.run("add s.fm disk log").succeeds();
    sandbox.feed("add s.fm - --name piped", "three\n").succeeds();
    sandbox.write("log", "changed\n");
    fs::rename(sandbox.path("disk"), sandbox.path("away")).unwrap();
    for line in ["update s.fm", "update s.fm --check"] {
        sandbox.run(line).fails("this source of 'disk' is missing");
    }
    sandbox.run("query s.fm '' -I").prints("1:one\n1:two\n1:three\n");
    fs::rename(sandbox.path("away"), sandbox.path("disk")).unwrap();
    sandbox.run("update s.fm").succeeds().says("piped: passed over").says("to give some, use");
    sandbox.run("query s.fm '' -I").prints("1:one\n1:changed\n1:three\n");
}

#[test]
fn all_that_was_appended_is_kept_current() {
    let sandbox = Sandbox::new();
    sandbox
        .write("h1/logs/a", "one\n")
        .write("h2/logs/a", "two\n")
        .write("h1/logs/.x", "x\n")
        .write("f", "f\n");
    for line in [
        "add s.fm h1/logs",
        "add s.fm h1/logs -g .x --update",
        "add s.fm h2/logs --append",
        "add s.fm f",
    ] {
        sandbox.run(line).succeeds();
    }
    sandbox.feed("add s.fm - --name f --append", "piped\n").succeeds();
    sandbox.write("h2/logs/a", "three\n").write("h1/logs/.x", "y\n").write("f", "g\n");
    sandbox.run("update s.fm").succeeds().says("records from elsewhere");
    sandbox
        .run("query s.fm ''")
        .prints("f:1:f\nf:2:piped\nlogs/.x:1:y\nlogs/a:1:one\nlogs/a:2:three\n");
    assert_eq!(update(&sandbox), 0);
}

#[test]
fn a_log_costs_only_its_new_lines_however_it_is_rotated() {
    let sandbox = Sandbox::new();
    sandbox.write("logs/app.log", log(0..2000) + "unfin");
    sandbox.run("add s.fm logs").succeeds();
    let step = |indexed: u64| {
        assert_eq!(update(&sandbox), indexed);
        assert_as_fresh(&sandbox, "logs");
    };
    append(&sandbox, "logs/app.log", "ished\r\nnext\r");
    step(2);
    append(&sandbox, "logs/app.log", "\n");
    step(1);
    append(&sandbox, "logs/app.log", &log(2000..2003));
    step(3);
    sandbox.run("export s.fm logs").prints(sandbox.read("logs/app.log"));

    // By renaming, with lines written just before.
    append(&sandbox, "logs/app.log", &log(2003..2005));
    fs::rename(sandbox.path("logs/app.log"), sandbox.path("logs/app.log.1")).unwrap();
    sandbox.write("logs/app.log", log(3000..4500));
    step(1502);

    // By compression, and by copying and truncating.
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(&sandbox.read("logs/app.log.1")).unwrap();
    sandbox.write("logs/app.log.2.gz", packed.finish().unwrap());
    sandbox.write("logs/app.log.1", log(3000..4501)).write("logs/app.log", log(5000..5002));
    step(3);
    sandbox.run("query s.fm 'event 7 '").prints("logs/app.log.2.gz:8:event 7 has happened\n");

    // A change in the middle is no growth.
    sandbox.write("logs/app.log.1", log(3000..4000) + &log(4001..4600));
    step(1599);
}

#[test]
fn rows_that_grow_are_read_as_they_were() {
    let sandbox = Sandbox::new();
    let rows = |range: std::ops::Range<u32>| {
        String::from_iter(range.map(|n| format!("k{n},\"value {n}\"\n")))
    };
    sandbox.write("t.csv", "key,text\n".to_owned() + &rows(0..2000));
    let flags = "t.csv --field text --id-field key";
    sandbox.run(&format!("add s.fm {flags}")).succeeds();
    append(&sandbox, "t.csv", &rows(2000..2002));
    assert_eq!(update(&sandbox), 2);
    assert_as_fresh(&sandbox, flags);
}

#[test]
fn a_row_that_is_half_written_holds_up_no_other() {
    for (name, [first, more, rest]) in [
        ("a.jsonl", ["{\"m\":\"one\"}\n", "{\"m\":\"two\"}\n{\"m\":\"thr", "ee\"}\n"]),
        ("a.csv", ["n,m\n1,\"one\"\n", "2,\"two\"\n3,\"thr", "ee\"\n"]),
    ] {
        let (sandbox, old, new) = (Sandbox::new(), format!("d/{name}"), format!("d/{name}.1"));
        sandbox.write(&old, first).run("add s.fm d --field m").succeeds();
        append(&sandbox, &old, more);
        fs::rename(sandbox.path(&old), sandbox.path(&new)).unwrap();
        sandbox.run("update s.fm").succeeds().says("is unfinished");
        sandbox.run("query s.fm -N -I ''").prints("one\ntwo\n");
        append(&sandbox, &new, rest);
        assert_eq!(update(&sandbox), 3);
        assert_as_fresh(&sandbox, "d --field m");
    }
}

#[test]
fn a_file_that_was_merged_in_twice_is_there_once_again() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "one\n").write("d/b", log(0..5000)).run("add other.fm d").succeeds();
    sandbox.run("merge s.fm other.fm").succeeds();
    sandbox.run("merge s.fm other.fm --append").succeeds();
    update(&sandbox);
    assert_as_fresh(&sandbox, "d");
}

#[test]
fn a_link_to_the_store_does_not_move_its_sources() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a/src/f", "ours\n")
        .write("b/src/f", "theirs\n")
        .run("add a/s.fm a/src")
        .succeeds();
    std::os::unix::fs::symlink("../a/s.fm", sandbox.path("b/s.fm")).unwrap();
    sandbox.run("update b/s.fm").succeeds();
    sandbox.run("query a/s.fm s").prints("src/f:1:ours\n");
}

#[test]
fn a_file_behind_standard_input_is_no_source() {
    let sandbox = Sandbox::new();
    sandbox.feed("add s.fm /dev/stdin", "first\n").succeeds();
    sandbox.feed("update s.fm", "second\n").succeeds().says("no sources");
    sandbox.run("query s.fm s -I").prints("1:first\n");
}

#[test]
fn files_stay_while_their_directory_cannot_be_listed() {
    let sandbox = Sandbox::new();
    sandbox.write("src/sub/deep/f", "kept\n").run("add s.fm src").succeeds();
    // The superuser may list anything, and nobody else may be able to reach the program.
    let script = r#"cp "$0" program && chmod -R a+rwX . && chmod 311 src/sub &&
        if [ "$(id -u)" = 0 ]; then set -- setpriv --reuid 65534; fi && "$@" ./program update s.fm"#;
    let output =
        sandbox.program("sh").args(["-c", script, env!("CARGO_BIN_EXE_fmstore")]).output().unwrap();
    sandbox.program("chmod").args(["755", "src/sub"]).status().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("src/sub"), "{output:?}");
    sandbox.run("query s.fm kept -I").prints("1:kept\n");
}
