//! `add`: names, modes, formats and the summary.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::Sandbox;

#[test]
fn each_path_is_a_collection() {
    let sandbox = Sandbox::new();
    sandbox.write("a/log", "x1\n").write("b/log", "x2\n").write("src/lib/f.rs", "no\nx3\n");
    let added = sandbox.run("add s.fm src/ b/log a/log");
    added.prints("").says("added 4 records (12 B) from 3 files to 3 collections");
    sandbox.run("query s.fm x").prints("a/log:1:x1\nb/log:1:x2\nsrc/lib/f.rs:2:x3\n");
    assert_eq!(sandbox.entries(), ["a", "b", "s.fm", "src"]);
}

#[test]
fn a_name_gathers_paths_and_standard_input() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "x1\n").write("d/b", "x2\n");
    sandbox.feed("add s.fm -", "x\n").fails("--name");
    sandbox.feed("add s.fm - --name piped", "x3\n").succeeds();
    sandbox.feed("add s.fm a d - --name n", "x4\n").succeeds().says("3 records");
    sandbox.run("query s.fm x").prints("n:1:x4\nn/a:1:x1\nn/d/b:1:x2\npiped:1:x3\n");
}

#[test]
fn a_name_that_exists_needs_a_mode() {
    let sandbox = Sandbox::with_store(&[("a", "x1\n")]);
    sandbox.write("a", "x2\n").run("add s.fm a").fails("--append");
    sandbox.run("add s.fm a --append").succeeds();
    sandbox.run("query s.fm x").prints("a:1:x1\na:2:x2\n");
    sandbox.run("add s.fm a --replace").succeeds();
    sandbox.run("query s.fm x").prints("a:1:x2\n");
}

#[test]
fn update_follows_a_directory() {
    let sandbox = Sandbox::new();
    sandbox.write("d/same", "x1\n").write("d/changed", "x2\n").write("d/gone", "x3\n");
    sandbox.run("add s.fm d --update").succeeds();
    fs::remove_file(sandbox.path("d/gone")).unwrap();
    sandbox.write("d/changed", "x22\n").write("d/new", "x4\n");
    sandbox.run("add s.fm d --update").succeeds().says("1 unchanged file").says("dropped 1 file");
    sandbox.run("query s.fm x").prints("d/changed:1:x22\nd/new:1:x4\nd/same:1:x1\n");
}

#[test]
fn a_directory_is_walked_as_ripgrep_walks_it() {
    let sandbox = Sandbox::new();
    sandbox.write("d/.ignore", "*.log\n").write("d/.hidden", "x\n").write("d/a.log", "x\n");
    sandbox.write("d/b.bin", "x\0\n").write("d/c.txt", "x\n").write("d/e.md", "x\n");
    sandbox.run("add s.fm d").says("3 paths: hidden, ignored or a link").says("1 binary file");
    for (flags, labels) in [
        ("", "d/c.txt\nd/e.md\n"),
        ("--hidden", "d/.hidden\nd/c.txt\nd/e.md\n"),
        ("--no-ignore", "d/a.log\nd/c.txt\nd/e.md\n"),
        ("--binary", "d/b.bin\nd/c.txt\nd/e.md\n"),
        ("-g *.md", "d/e.md\n"),
    ] {
        sandbox.run(&format!("add s.fm d --replace {flags}")).succeeds();
        sandbox.run("query s.fm -l x").prints(labels);
    }
}

#[test]
fn a_failed_add_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "x\n").write("b", "x\n").write("bad.fq", "@r\nACGT\n+\nII\n");
    sandbox.run("add s.fm a absent").fails("absent");
    sandbox.run("add s.fm a bad.fq").fails("bad.fq");
    assert_eq!(sandbox.entries(), ["a", "b", "bad.fq"]);
    sandbox.run("add s.fm a").succeeds();
    sandbox.run("add s.fm b bad.fq").fails("bad.fq");
    sandbox.run("query s.fm x").prints("a:1:x\n");
}

#[test]
fn a_broken_file_in_a_directory_is_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "x\n").write("d/cut.gz", b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x4b");
    sandbox.run("add s.fm d").succeeds().says("cut.gz").says("1 unreadable file");
    sandbox.run("add s.fm d -q --replace").succeeds().says("warning");
}

#[test]
fn input_flags_reach_the_reader() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "key,body\nk1,\"x, y\"\n").write("nul", "a\nx\0b\0");
    sandbox.write("j.jsonl", "{\"a\":{\"b\":\"x caf\\u00e9\"}}\n{}\n").write("old", b"x \xe9\n");
    sandbox.write("whole", "x\ny").write("numbered", "[7]x[9]y");
    sandbox.run("add s.fm t.csv --field nope").fails("body");
    sandbox.run("add s.fm t.csv --field body --id-field key").succeeds();
    sandbox.run("add s.fm j.jsonl --field a.b").succeeds().says("1 record empty");
    sandbox.run(r"add s.fm nul --delimiter \0").succeeds();
    sandbox.run("add other.fm old").succeeds().says("--encoding");
    sandbox.run("add s.fm old --encoding latin1").succeeds();
    sandbox.run("add s.fm whole --format files").succeeds();
    sandbox.run("add s.fm numbered --format bracket").succeeds();
    sandbox.run("query s.fm x").prints(
        "j.jsonl:1:x café\nnul:1:a\nx\nnumbered:7:x\nold:1:x é\nt.csv:k1:x, y\nwhole:1:x\ny\n",
    );
}

#[test]
fn build_flags_reach_the_index() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "some text\n".repeat(500));
    let flags = "--profile compact --sample-rate 4 --segment-size 2k --memory 0.5GiB --threads 1";
    sandbox.run(&format!("add s.fm a {flags}")).succeeds();
    assert_eq!(sandbox.run("list s.fm --json").json()[0]["profile"], "compact");
    let segments = sandbox.run("inspect s.fm a --json").json();
    assert!(segments.len() > 1 && segments[0]["sample_rate"] == 4);
}

#[test]
fn the_summary_can_be_silent_or_json() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "x\ny\n");
    assert_eq!(sandbox.run("add s.fm a -q").prints("").stderr, "");
    let added = sandbox.run("add s.fm a --replace --json");
    assert_eq!((&*added.stderr, &added.json()[0]["records"]), ("", &2.into()));
}

#[test]
#[cfg_attr(target_os = "macos", ignore = "its file names must be UTF-8")]
fn paths_and_patterns_need_not_be_utf8() {
    let sandbox = Sandbox::new();
    let [store, file, pattern] = [&b"s\xff.fm"[..], b"caf\xe9", b"\xfe"].map(OsStr::from_bytes);
    sandbox.write(file, b"a\xfeb\n").run_with("add", [store, file]).succeeds();
    sandbox.run_with("query", [store, pattern]).prints(b"caf\xe9:1:a\xfeb\n");
    sandbox.run_with("count --in", [file, store, pattern]).prints("1\n");
    sandbox.run_with("export", [store, file]).prints(b"a\xfeb\n");
    let hit = &sandbox.run_with("locate --json", [store, pattern]).json()[0];
    assert_eq!(hit["label"]["bytes"], "Y2Fm6Q==");
    sandbox.run_with("remove", [store, file]).succeeds();
}

#[test]
fn update_keeps_files_that_the_walk_passes_over() {
    let sandbox = Sandbox::new();
    sandbox.write("d/.h", "x\n").write("d/a.rs", "x\n").write("d/b", "x\0\n").write("d/c", "x\n");
    sandbox.run("add s.fm d --hidden --binary").succeeds();
    sandbox.write("d/b", "x\0more\n").run("add s.fm d --update").succeeds();
    fs::remove_file(sandbox.path("d/c")).unwrap();
    sandbox.run("add s.fm d --update -g *.rs").succeeds().says("dropped 1 file");
    sandbox.run("query s.fm -l x").prints("d/.h\nd/a.rs\nd/b\n");
}

#[test]
fn update_refuses_other_input_flags() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "key,body\nk,x\n").run("add s.fm t.csv --field body").succeeds();
    sandbox.run("add s.fm t.csv --update").fails("repeat those options, or use --replace");
    sandbox.run("add s.fm t.csv --update --field body").succeeds().says("1 unchanged");
    sandbox.run("query s.fm x").prints("t.csv:2:x\n");
}

#[test]
fn update_follows_a_directory_from_sequences_to_mixed_and_back() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.fa", ">s\nAC\nGT\n").run("add s.fm d").succeeds();
    sandbox
        .write("d/notes", "more text than sequence\n")
        .run("add s.fm d --update")
        .succeeds()
        .says("mixes");
    sandbox.run("count s.fm ACGT").finds_nothing("0\n");
    fs::remove_file(sandbox.path("d/notes")).unwrap();
    sandbox.run("add s.fm d --update").succeeds();
    sandbox.run("count s.fm ACGT").prints("1\n");
}

#[test]
fn a_path_finds_the_collection_that_kept_its_parent() {
    let sandbox = Sandbox::with_store(&[("x/log", "a\n"), ("y/log", "b\n")]);
    sandbox.write("x/log", "c\n");
    for mode in ["update", "replace", "append"] {
        sandbox.run(&format!("add s.fm x/log --{mode}")).succeeds();
    }
    sandbox.run("query s.fm ''").prints("x/log:1:c\nx/log:2:c\ny/log:1:b\n");
}

#[test]
fn what_is_hardly_lines_gets_a_notice() {
    let sandbox = Sandbox::new();
    sandbox.feed("add s.fm - --name g", ">s\nACGT\n").succeeds().says("--format fasta");
    sandbox.write("r.txt", "@r\nAC\n+\nII\n").run("add s.fm r.txt").says("--format fastq");
    assert!(!sandbox.run("add t.fm r.txt --format lines").succeeds().stderr.contains("--format"));
    let mut archive = vec![0; 1024];
    archive[257..262].copy_from_slice(b"ustar");
    sandbox.write("a.tar", archive).run("add s.fm a.tar").fails("the archive is");
}

#[test]
fn a_substituted_process_is_like_standard_input() {
    let sandbox = Sandbox::new();
    sandbox.feed("add s.fm /dev/fd/0", "x\n").fails("--name");
    sandbox.feed("add s.fm /dev/fd/0 --name n", "x\n").succeeds();
    sandbox.run("query s.fm x").prints("n:1:x\n");
}

#[test]
fn the_record_limit_names_the_memory() {
    Sandbox::new().feed("add s.fm - --name n --memory 32M", "x".repeat(5 << 20)).fails("--memory");
}

#[test]
fn a_narrow_field_of_wide_rows_keeps_both_threads_busy() {
    let (sandbox, rng) = (Sandbox::new(), &mut fastrand::Rng::with_seed(1));
    let (text, other) = (crate::sandbox::random_text(rng, "abcdefgh ", 1000), "x".repeat(2000));
    sandbox.write(
        "t.jsonl",
        format!("{{\"text\":\"{text}\",\"other\":\"{other}\"}}\n").repeat(10_000),
    );
    sandbox.run("add s.fm t.jsonl --field text --threads 2 --memory 1G").succeeds();
    assert_eq!(sandbox.run("inspect s.fm t.jsonl --json").json().len(), 2);
}
