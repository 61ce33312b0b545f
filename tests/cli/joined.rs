//! Labels that join several files.

use crate::sandbox::Sandbox;

const NOTICE: &str = "log/app: the label joins several files";

fn check_context(sandbox: &Sandbox, store: &str, ids_of_b: [u8; 2]) {
    let query = |rest: &str| sandbox.run(&format!("query {store} -I {rest}"));
    let [first, second] = ids_of_b;
    query("a2 -C2").prints("1-a1\n2:a2\n").says(NOTICE);
    query("b1 -C2").prints(format!("{first}:b1\n{second}-b2\n")).says(NOTICE);
    query("b2 -B9").prints(format!("{first}-b1\n{second}:b2\n")).says(NOTICE);
    query("a1 -A1").prints("1:a1\n2-a2\n").says(NOTICE);
    query("-e a2 -e b1 -A1").prints(format!("2:a2\n--\n{first}:b1\n{second}-b2\n"));
    for rest in ["a2", "alone -C1"] {
        assert_eq!(query(rest).succeeds().stderr, "", "{store}: {rest}");
    }
}

#[test]
fn context_stays_in_its_file_when_stores_share_a_label() {
    for end in ["\n", "\r\n"] {
        let sandbox = Sandbox::new();
        sandbox.write("all/.keep", "").write("a/log/other", "alone\n");
        for host in ["a", "b"] {
            sandbox.write(format!("{host}/log/app"), format!("{host}1{end}{host}2{end}"));
            sandbox.run(&format!("add all/{host}.fm {host}/log")).succeeds();
        }
        check_context(&sandbox, "all", [1, 2]);
        sandbox.run("merge one.fm all").succeeds();
        check_context(&sandbox, "one.fm", [1, 2]);
        sandbox.run("compact one.fm").succeeds();
        check_context(&sandbox, "one.fm", [1, 2]);
    }
}

#[test]
fn context_stays_in_an_appended_file_but_goes_on_in_a_stream_or_a_grown_file() {
    for end in ["\n", "\r\n"] {
        let sandbox = Sandbox::new();
        sandbox.write("log/app", format!("a1{end}a2{end}")).write("log/other", "alone\n");
        sandbox.run("add s.fm log").succeeds();
        sandbox.write("log/app", format!("b1{end}b2{end}"));
        sandbox.run("add s.fm log -g app --append").succeeds();
        check_context(&sandbox, "s.fm", [3, 4]);
        sandbox.run("compact s.fm").succeeds();
        check_context(&sandbox, "s.fm", [3, 4]);
    }

    let sandbox = Sandbox::new();

    let long = "filler\n".repeat(20_000);
    sandbox.write("grown", format!("{long}one\n")).run("add t.fm grown").succeeds();
    sandbox.write("grown", format!("{long}one\ntwo\n")).run("update t.fm").succeeds();
    for lines in [format!("{long}one\n"), "two\n".into()] {
        sandbox.feed("add t.fm - --name piped --append", lines).succeeds();
    }
    assert_eq!(sandbox.run("query t.fm one -A1 -NI").prints("one\ntwo\n--\none\ntwo\n").stderr, "");
}

#[test]
fn a_hole_is_no_border_but_a_file_of_one_line_has_one() {
    let sandbox = Sandbox::with_store(&[("log", format!("one{0}two\n{0}three\n", "\0".repeat(9)))]);
    assert_eq!(sandbox.run("query s.fm one -A1 -I").prints("1:one\n1-two\n").stderr, "");
    let messages = sandbox.run("query s.fm '' --json").json();
    assert!(
        messages.iter().filter_map(|it| it["data"]["absolute_offset"].as_u64()).eq([0, 12, 25])
    );
    for host in ["a", "b"] {
        sandbox.feed(&format!("add {host}.fm - --name log"), format!("{host}\n")).succeeds();
    }
    sandbox.run("merge one.fm a.fm b.fm").succeeds();
    sandbox.run("compact one.fm").succeeds();
    sandbox.run("query one.fm a -C1").prints("log:1:a\n");
}
