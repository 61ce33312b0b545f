//! The flags that say how a file is read.

use crate::sandbox::Sandbox;

#[test]
fn a_tables_dialect_can_be_given() {
    for (table, flags, printed) in [
        ("id\tn\n1\t\"a\n2\t36\"\n", "--quote none", "t:2:\"a\nt:3:36\"\n"),
        ("id:n\n1:|a:b|\n", "--separator : --quote |", "t:2:a:b\n"),
        ("id,n\n1,\"a \\\"b\\\" c\"\n", "--escape \\", "t:2:a \"b\" c\n"),
        ("id,n\n1,a,b\n2,c\n", "--skip-bad", "t:3:c\n"),
        ("[{\"n\":\"a\"},{\"n\":\"b\"}]", "", "t:1:a\nt:2:b\n"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("t", table).run(&format!("add s.fm t --field n {flags}")).succeeds();
        sandbox.run("query s.fm ''").prints(printed);
    }
}

#[test]
fn a_second_id_field_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "q,a\n1,2\n");
    sandbox.run("add s.fm t.csv --field q --id-field a --id-field q").fails("--id-field can");
    assert_eq!(sandbox.entries(), ["t.csv"]);
}

#[test]
fn overlap_refuses_and_tells_what_add_does() {
    let sandbox = Sandbox::with_store(&[("a", "some text\n")]);
    sandbox.write("p.parquet", b"PAR1\x15\0some text");
    sandbox.run("overlap s.fm p.parquet").fails("Parquet").says("--format lines");
    sandbox.run("overlap s.fm p.parquet --format lines --min-length 9").succeeds();
    sandbox.write("p.jsonl", "banner\n{\"q\":\"some text\"}\n");
    let ran = sandbox.run("overlap s.fm p.jsonl --field q --skip-bad --min-length 9");
    ran.prints("2\t0\t9\t1\n").says("p.jsonl: skipped 1 bad row: line 1");
}

#[test]
fn a_log_with_a_hole_is_searched_and_exported() {
    let (sandbox, log) = (Sandbox::new(), [&vec![0; 5 << 20][..], b"new\n"].concat());
    sandbox.write("l/a", &log).run("add s.fm l --memory 32M").succeeds();
    sandbox.run("query s.fm -x new").prints("l/a:1:new\n");
    sandbox.run("export s.fm l -o out").succeeds();
    assert!(sandbox.read("out/l/a") == log);
    assert!(sandbox.read("s.fm").len() < 1 << 20);
}

#[test]
fn globs_name_files_as_the_command_line_and_the_labels_do() {
    let sandbox = Sandbox::new();
    sandbox.write("x/repo/vendor/a", "text\n").write("x/repo/b", "text\n");
    for (store, (flags, label)) in (1..).zip([
        ("-g !vendor/**", "repo/b"),
        ("-g !repo/vendor/**", "repo/b"),
        ("-g !x/repo/vendor/**", "repo/b"),
        ("-g !n/repo/vendor/** --name n", "n/repo/b"),
        ("-g repo/vendor/**", "repo/vendor/a"),
    ]) {
        sandbox.run(&format!("add {store}.fm ./x/repo/ {flags}")).succeeds();
        sandbox.run(&format!("query {store}.fm text")).prints(format!("{label}:1:text\n"));
    }
}
