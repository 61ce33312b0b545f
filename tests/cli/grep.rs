//! `fmstore grep`, and `--fresh`.

use std::fs;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use crate::sandbox::Sandbox;
use crate::watch::{PATIENCE, Running};

/// A tree with enough files to get an inventory.
pub fn large_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    for number in 0..1100 {
        let top = if number < 100 { format!("d{}/e", number % 7) } else { "bulk/".into() };
        sandbox.write(
            format!("{top}{}/f{number}.c", number % 3),
            format!("int v{number}_;\nreturn;\n"),
        );
    }
    sandbox
}

/// Waits until a watch answers, with nothing left to take in.
pub fn await_watch(sandbox: &Sandbox) {
    let began = Instant::now();
    while !sandbox.run("grep --explain v1_").stderr.contains("as the watch said") {
        assert!(began.elapsed() < PATIENCE, "the watch does not answer");
        std::thread::sleep(Duration::from_millis(30));
    }
}

#[test]
fn it_has_ripgreps_defaults() {
    let sandbox = Sandbox::new();
    sandbox.write("a.rs", "one\ntwo\n").write("s/b.txt", "two 2\n").write(".h", "two\n");
    for _ in 0..2 {
        sandbox.run("grep --sort path t.o").prints("a.rs:two\ns/b.txt:two 2\n");
        sandbox.run("grep -n two a.rs").prints("2:two\n");
        sandbox.run("grep -o -r '<$1>' '(\\d)' s").prints("s/b.txt:<2>\n");
        sandbox.run("grep -U --vimgrep 'ne\\nt'").prints("a.rs:1:2:one\n");
        sandbox.run("grep two --not 2").prints("a.rs:two\n");
        sandbox.run("grep --edits 1 onne").prints("a.rs:one\n");
        sandbox.run("grep --limit 1 two").prints("a.rs:two\n");
        sandbox.run("grep --files -t rust").prints("a.rs\n");
        sandbox.feed("grep --crlf -c 'o$'", "o\r\no\nox\n").prints("2\r\n");
        sandbox.feed("grep -n x", "w\nx\n").prints("2:x\n");
        sandbox.run("grep three").exits(1).has_stdout("");
        sandbox.run("grep two a.rs missing").exits(2).says("missing").has_stdout("a.rs:two\n");
        sandbox.run("grep two -g '*.py'").exits(2).says("no files were searched");
        sandbox.run("grep -P two").fails("'-P'").says("ripgrep");
        sandbox.run("grep 'a\\nb'").fails("multiline");
        sandbox.run("add .fmstore . --update").succeeds();
    }
}

#[test]
fn a_store_that_cannot_be_used_costs_only_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "one\n").write(".fmstore", "not a store");
    sandbox.run("grep one").succeeds().says("without the store").has_stdout("a:one\n");
    sandbox.run("grep --store missing.fm one").fails("missing.fm");
}

#[test]
fn it_never_writes_and_sees_an_edit_that_keeps_the_size() {
    let sandbox = large_tree();
    sandbox.run("add .fmstore .").succeeds();
    let store = sandbox.read(".fmstore");
    sandbox.write("d1/e1/f1.c", "int w1_;\nreturn;\n");
    sandbox
        .run("grep --explain w1_")
        .succeeds()
        .says("after a survey")
        .has_stdout("d1/e1/f1.c:int w1_;\n");
    sandbox.run("grep v1_").exits(1);
    sandbox.shell("cd d2; fmstore grep v2_").prints("e2/f2.c:int v2_;\n");
    assert!(sandbox.read(".fmstore") == store);
}

#[test]
#[cfg(target_os = "linux")]
fn a_watch_that_is_behind_stopped_or_dead_hides_nothing() {
    let sandbox = large_tree();
    sandbox.run("add .fmstore .").succeeds();
    let watch = Running::start(&sandbox, "update .fmstore --watch");
    await_watch(&sandbox);
    for round in 0..60 {
        match round {
            30 => watch.signal(Signal::SIGSTOP),
            35 => watch.signal(Signal::SIGCONT),
            55 => watch.signal(Signal::SIGKILL),
            _ => {}
        }
        let path =
            if round % 2 == 0 { "d1/e1/f1.c".into() } else { format!("d3/new{round}/below/g.c") };
        sandbox.write(&path, format!("round{round:02}\n"));
        sandbox.run(&format!("grep round{round:02}")).prints(format!("{path}:round{round:02}\n"));
    }
}

#[test]
fn a_fresh_query_has_the_files_as_they_are() {
    let sandbox = Sandbox::new();
    sandbox.write("t/a", "x1\n").write("t/b", "x2\n").write("log", "x3\nx4\n").write("old", "x5\n");
    sandbox.run("add s.fm t log old").succeeds();
    sandbox.run("remove s.fm log --id 1").succeeds();
    sandbox.write("t/a", "x6\n").write("t/c", "x7\n").write("log", "x3\nx4\nx8\n");
    ["t/b", "old"].iter().for_each(|it| fs::remove_file(sandbox.path(it)).unwrap());
    let store = sandbox.read("s.fm");
    let fresh = sandbox.run("query s.fm x --fresh");
    fresh
        .succeeds()
        .says("old")
        .says("left out")
        .has_stdout("log:2:x4\nlog:3:x8\nt/a:1:x6\nt/c:1:x7\n");
    sandbox
        .run("count s.fm x --fresh --by-collection")
        .succeeds()
        .has_stdout("log\t2\nold\t0\nt\t2\n");
    sandbox.run("list s.fm --fresh").succeeds();
    sandbox.run("get s.fm log 3 --fresh").prints("x8\n");
    sandbox.run("query s.fm x --fresh --in t --paths -l").prints("t/a\nt/c\n");
    assert!(sandbox.read("s.fm") == store);
}

#[test]
fn query_and_count_match_across_lines() {
    let sandbox = Sandbox::with_store(&[("a", "one\ntwo\nthree\n")]);
    sandbox.run("query s.fm -U -E 'e\\ntw'").prints("a:1:one\na:2:two\n");
    sandbox.run("query s.fm -U -E --count-matches 'e\\ntw'").prints("a:1\n");
    sandbox.run("count s.fm -U -E --multiline-dotall 'one.*three'").prints("1\n");
    sandbox.run("locate s.fm -U x").fails("across lines");
}
