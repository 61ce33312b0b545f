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

#[test]
fn a_log_with_holes_among_its_lines_is_text() {
    let (sandbox, hole) = (Sandbox::new(), "\0".repeat(5 << 20));
    let log = format!("one\n\0\0\0\0\0\0\0\0\0two\ncut sho{hole}three\nfour\n");
    let added = sandbox.write("l/a", &log).run("add s.fm l --memory 32M -q");
    assert_eq!(added.succeeds().stderr, "");
    sandbox.run("query s.fm -x two").prints("l/a:2:two\n");
    sandbox.run("query s.fm -E ^t").prints("l/a:2:two\nl/a:3:three\n");
    sandbox.run("query s.fm shothree").finds_nothing("");
    sandbox.run("query s.fm four").prints("l/a:4:four\n");
    sandbox.run("get s.fm l/a 3").prints("cut sho\nthree\n");

    let grown = log + "\0\0five\n\0\0\0";
    sandbox.write("l/a", &grown).run("update s.fm").succeeds();
    sandbox.run("query s.fm -x five").prints("l/a:5:five\n");
    sandbox.run("compact s.fm").succeeds();
    sandbox.run("verify s.fm").succeeds();
    sandbox.run("export s.fm l").prints(grown);
}

#[test]
fn equal_parts_keep_the_values_of_their_own_partitions() {
    let (sandbox, rows) =
        (Sandbox::new(), "{\"t\":\"needle\"}\n".to_owned() + &"{\"t\":\"x\"}\n".repeat(3000));
    sandbox.write("h/year=2020/p.jsonl", &rows).write("h/year=2021/p.jsonl", &rows);
    sandbox.run("add s.fm h --field t --keep year").succeeds();
    let hit = |year| format!("h/year={year}/p.jsonl:1:{year}:needle\n");
    sandbox.run("query s.fm needle --show year").prints(hit(2020) + &hit(2021));
    std::fs::rename(sandbox.path("h/year=2020"), sandbox.path("h/year=2022")).unwrap();
    sandbox.run("update s.fm").succeeds();
    sandbox.run("query s.fm needle --show year").prints(hit(2021) + &hit(2022));
}

#[test]
fn a_long_zstd_window_is_read_once_the_advice_is_followed() {
    // A frame's header with a window of 2 GiB, and one raw block.
    let sandbox = Sandbox::new();
    sandbox.write("a.zst", b"\x28\xb5\x2f\xfd\0\xa8\x11\0\0a\n");
    sandbox.run("add s.fm a.zst --memory 4G").fails("more than 1024 MiB").says("raise --memory");
    sandbox.run("add s.fm a.zst --memory 8G").succeeds();
    sandbox.run("export s.fm a.zst").prints("a\n");
}
