//! `note`, `add --note` and `list --generation`.

use crate::sandbox::Sandbox;

#[test]
fn a_note_commits_with_its_records() {
    let sandbox = Sandbox::new();
    let generation = || sandbox.run("list s.fm --generation").text().trim().parse::<u64>().unwrap();
    sandbox.run("note s.fm key value").fails("no such store");
    sandbox.feed("add s.fm - --name log --note cursor=a=1", "one\n").succeeds();
    let first = generation();
    sandbox.feed("add s.fm - --name log --note cursor=2", "two\n").fails("--append");
    sandbox.run("note s.fm cursor").prints("a=1\n");
    sandbox.run("note s.fm --json").prints("{\"key\":\"cursor\",\"value\":\"a=1\"}\n");
    sandbox.run("note s.fm cursor=2").exits(1).says("two arguments");
    assert_eq!(generation(), first);

    sandbox.run_with("note s.fm other", ["two\tcells"]).prints("");
    sandbox.run("compact s.fm").succeeds();
    sandbox.run("note s.fm").prints("cursor\ta=1\nother\ttwo\\tcells\n");
    sandbox.run("note s.fm cursor --remove").prints("");
    sandbox.run("note s.fm cursor --remove").finds_nothing("");
    sandbox.run("note s.fm cursor").finds_nothing("");
    assert!(generation() > first);
}
