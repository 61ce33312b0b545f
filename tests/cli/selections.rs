//! `count`, `locate`, `next` and `overlap` choose records as `query` does.

use crate::sandbox::Sandbox;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t/a.rs", "cat cats\ncat dog cat.\ncat\n").write("t/sub/b.py", "a cat, a cow\n");
    sandbox.run("add s.fm t").succeeds();
    sandbox
}

#[test]
fn count_and_locate_take_the_selection_of_query() {
    let sandbox = sandbox();
    for (flags, count) in [
        ("cat", 6),
        ("cat -w", 5),
        ("cat -x", 1),
        ("cat --and dog", 2),
        ("cat --not dog -w", 3),
        ("cat -g '*.py'", 1),
        ("cat --iglob '*.RS'", 5),
        ("cat -t rust -w", 4),
        ("cat -T rust", 1),
        ("cat t/sub", 1),
        ("-e cat t/sub t/a.rs", 6),
        ("-E 'c[a-z]+' -w t/sub", 2),
        ("cot --edits 1 -w t/sub", 2),
        ("cot --mismatches 1 -x", 1),
    ] {
        sandbox.run(&format!("count s.fm {flags}")).prints(format!("{count}\n"));
        for command in ["locate", "query -o"] {
            let lines =
                sandbox.run(&format!("{command} s.fm {flags}")).succeeds().text().lines().count();
            assert_eq!(lines, count, "{command} {flags}");
        }
    }
    sandbox
        .run("locate s.fm cat -m 1")
        .prints("t/a.rs\t1\t0\t3\tcat\t+\t0\nt/sub/b.py\t1\t2\t5\tcat\t+\t0\n");
}

#[test]
fn next_and_overlap_take_it_too() {
    let sandbox = sandbox();
    sandbox.run("next s.fm cat -t py").prints("1\t,\n");
    sandbox.run("next s.fm -E 'c.t' -w --and dog").prints("1\t \n1\t.\n");
    sandbox.write("probe", "cat dog\n");
    sandbox.run("overlap s.fm probe --min-length 3 --score").prints("1\t7\t7\t7\n");
    sandbox.run("overlap s.fm probe --min-length 3 --score -g '*.py'").prints("1\t7\t3\t3\n");
    sandbox.run("overlap s.fm probe --min-length 3 --score --not dog").prints("1\t7\t4\t4\n");
}

#[test]
fn notices_are_about_the_selected_collections_and_not_their_segments() {
    let sandbox = Sandbox::with_store(&[("a", "foo bar\n"), ("b", "foo\n")]);
    sandbox.write("c.jsonl", r#"{"t":"foo","u":"bar"}"#);
    sandbox.shell("fmstore add s.fm c.jsonl --field t --field u; fmstore compact s.fm");
    assert_eq!(sandbox.run("count s.fm foo --in a --and bar").prints("1\n").stderr, "");
    sandbox.run("count s.fm foo --in c.jsonl --and bar").exits(1).says("in one value");
    sandbox.run("count s.fm foo --in a --field t").exits(1).says("records of the field 't'");
    assert_eq!(sandbox.run("count s.fm foo --in c.jsonl --field t").prints("1\n").stderr, "");
    sandbox.run("count s.fm foo a --in b").fails("no selected collection has files there");
}
