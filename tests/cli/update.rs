//! No change drops a record that it has not looked for, and stale text is never kept silently.

use std::fs;

use crate::sandbox::Sandbox;

fn labels(sandbox: &Sandbox, expected: &str) {
    sandbox.run("query s.fm '' -l").prints(expected.replace(' ', "\n") + "\n");
}

#[test]
fn naming_some_files_keeps_the_others() {
    let sandbox = Sandbox::new();
    sandbox.write("p/a", "a\n").write("p/b", "b\n").run("add s.fm p").succeeds();
    sandbox.run("add s.fm p/a --name p --update").succeeds();
    labels(&sandbox, "p/a p/b");
    sandbox
        .write("p/b", "changed\n")
        .run("add s.fm p/a --name p --update -q")
        .says("p/b: it has changed");
    sandbox.write("q/c", "c\n").run("add s.fm q/c --name p --append").succeeds();
    sandbox.feed("add s.fm - --name p --append", "piped\n").succeeds();
    sandbox.run("add s.fm p --update").succeeds();
    sandbox.run("query s.fm '' -N").prints("p:piped\np/a:a\np/b:changed\np/c:c\n");
    sandbox.feed("add s.fm - --name p --update", "again\n").succeeds();
    sandbox.run("query s.fm '' -N").prints("p:again\np/a:a\np/b:changed\np/c:c\n");

    fs::rename(sandbox.path("q"), sandbox.path("unmounted")).unwrap();
    sandbox.run("add s.fm p --update").succeeds().says("q cannot be reached");
    fs::create_dir(sandbox.path("q")).unwrap();
    sandbox.run("add s.fm p --update").succeeds().says("dropped 1 file");
    labels(&sandbox, "p p/a p/b");
}

#[test]
fn another_source_of_the_same_name_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("h1/logs/a", "one\n").write("h2/logs/a", "two\n").write("h2/logs/b", "two\n");
    sandbox.run("add s.fm h1/logs h1/logs/a").succeeds();
    let before = sandbox.read("s.fm");
    for paths in ["h2/logs", "h2/logs/a", "h2/logs/a --name logs"] {
        let refused = sandbox.run(&format!("add s.fm {paths} --update"));
        refused.fails("h1/logs").says("h2/logs").says("--replace");
    }
    sandbox.feed("add s.fm - --name a --update", "x\n").fails("h1/logs/a");
    assert!(sandbox.read("s.fm") == before);

    sandbox.run("merge t.fm s.fm").succeeds();
    sandbox.run("compact t.fm").succeeds();
    sandbox.run("add t.fm h2/logs --update").fails("h1/logs");
    sandbox.run("add t.fm h2/logs --append").succeeds();
    sandbox.run("add t.fm h1/logs --update").fails("h2/logs/a");
    sandbox.feed("add t.fm - --name a --append", "x\n").succeeds();
    sandbox.run("add t.fm h1/logs/a --update").fails("a stream");
    sandbox.run("add s.fm h2/logs --replace").succeeds();
    labels(&sandbox, "a logs/a logs/b");
}

#[test]
fn a_source_may_move_or_be_copied_with_its_store() {
    let sandbox = Sandbox::new();
    sandbox.write("old/src/a", "one\n").run("add old/s.fm old/src").succeeds();
    sandbox.write("copy/src/a", "one\ntwo\n").write("copy/s.fm", sandbox.read("old/s.fm"));
    sandbox.run("add copy/s.fm copy/src --update").succeeds();
    sandbox.run("query copy/s.fm ''").prints("src/a:1:one\nsrc/a:2:two\n");
    fs::create_dir(sandbox.path("moved")).unwrap();
    fs::rename(sandbox.path("old/src"), sandbox.path("moved/src")).unwrap();
    sandbox.run("add old/s.fm moved/src --update").succeeds().says("1 unchanged");
}

#[test]
fn a_collection_of_format_1_is_not_emptied_by_another_directory() {
    let sandbox = Sandbox::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1/default.fm");
    sandbox.write("s.fm", fs::read(fixture).unwrap()).write("other/tree/z", "z\n");
    sandbox.run("add s.fm other/tree --update").fails("--replace");
    sandbox.write("t.fm", sandbox.read("s.fm")).run("add t.fm other/tree --append").succeeds();
    sandbox.run("add t.fm other/tree --update").succeeds().says("does not say where it came from");
    sandbox.run("list t.fm tree").prints("tree/a.txt\ntree/empty\ntree/sub/b.txt\ntree/z\n");
    sandbox
        .write("tree/a.txt", "orange\ntangerine\n")
        .run("add s.fm tree --update")
        .says("dropped 2 files");
}

#[test]
fn a_file_that_turns_binary_is_dropped_and_named() {
    let sandbox = Sandbox::new();
    sandbox
        .write("l/a", "old\n")
        .write("l/b", "old\n")
        .write("l/c", "old\n")
        .run("add s.fm l")
        .succeeds();
    sandbox
        .write("l/a", "\0\0\0\0new\n")
        .write("l/b", "\x01\0\x02")
        .write("l/c", b"\x1f\x8b\x08\0");
    let updated = sandbox.run("add s.fm l --update -q");
    updated.says("l/b: it has turned binary").says("l/c: it cannot be read now");
    sandbox.run("query s.fm '' -N").prints("l/a:new\nl/c:old\n");
}

#[test]
fn appending_a_file_again_is_warned_of() {
    let sandbox = Sandbox::with_store(&[("a.log", "one\n")]);
    sandbox
        .write("a.log", "one\ntwo\n")
        .run("add s.fm a.log --append -q")
        .succeeds()
        .says("--update");
    sandbox.run("count s.fm one").prints("2\n");
    assert_eq!(
        sandbox.write("b/a.log", "x\n").run("add s.fm b/a.log --append -q").succeeds().stderr,
        ""
    );
}

#[test]
fn a_folder_of_nothing_that_is_read_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.zip", b"PK\x03\x04\x14\0\0\0\x08\0".repeat(9)).write("d/README", "data\n");
    sandbox.run("add s.fm d -q").succeeds().says("zip");
}

#[test]
fn a_file_that_gets_another_label_is_there_once() {
    for (first, second) in [
        ("l/x/a --name n", "l/x/a l/y/a --name n"),
        ("l/x/a l/y/a --name n", "l/x/a --name n"),
        ("l/x/a --name n", "l --name n"),
        ("l --name n", "link --name n"),
        ("l/x/a", "l/x/a l/y/a"),
    ] {
        let sandbox = Sandbox::new();
        std::os::unix::fs::symlink("l", sandbox.path("link")).unwrap();
        sandbox
            .write("l/x/a", "one\n")
            .write("l/y/a", "two\n")
            .run(&format!("add s.fm {first}"))
            .succeeds();
        sandbox.write("l/x/a", "one more\n").run(&format!("add s.fm {second} --update")).succeeds();
        sandbox.run("query s.fm one -I -N").prints("one more\n");
    }
}

#[test]
fn a_renamed_directory_is_there_once() {
    let sandbox = Sandbox::new();
    sandbox.write("d/s/a", "one\n").run("add s.fm d --name n").succeeds();
    fs::rename(sandbox.path("d"), sandbox.path("e")).unwrap();
    sandbox.run("add s.fm e --name n --update").succeeds();
    labels(&sandbox, "n/e/s/a");
    fs::rename(sandbox.path("e/s"), sandbox.path("t")).unwrap();
    std::os::unix::fs::symlink("../t", sandbox.path("e/s")).unwrap();
    sandbox.run("add s.fm e --name n --update").succeeds().says("dropped 1 file");
}
