//! Inputs of the kinds that have broken other indexes and search tools.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::{Ran, Sandbox};

fn store(text: impl AsRef<[u8]>) -> Sandbox {
    Sandbox::with_store(&[("a", text)])
}

fn sequences(text: impl AsRef<[u8]>) -> Sandbox {
    Sandbox::with_store(&[("a.fa", text)])
}

/// Runs `line` on each plan.
#[track_caller]
fn check(sandbox: &Sandbox, line: &str, expected: impl AsRef<[u8]>) {
    let is_found = !matches!(expected.as_ref(), b"" | b"0\n");
    for plan in ["auto", "index", "scan"] {
        let ran = sandbox.run(&format!("{line} --plan {plan}"));
        ran.exits(i32::from(!is_found)).has_stdout(&expected);
    }
}

#[test]
fn a_nul_shifts_no_position() {
    check(&store("left\0right left\0"), "locate s.fm right", "a\t1\t5\t10\tright\t+\t0\n");
}

#[test]
fn no_byte_is_kept_for_a_sentinel() {
    let sandbox = Sandbox::new();
    sandbox.write("a", Vec::from_iter(0..=255)).run("add s.fm a --format files").succeeds();
    let flags = (1..=255).flat_map(|byte| [b"-e".to_vec(), vec![byte]]);
    let flags: Vec<_> = flags.map(|flag| OsStr::from_bytes(&flag).to_owned()).collect();
    let counts = sandbox.run_with("count s.fm --json", flags).json();
    assert!(counts.len() == 255 && counts.iter().all(|row| row["count"] == 1));
    // No argument can hold a NUL.
    sandbox.feed("count s.fm -f -", "\0").prints("1\t\0\n");
    sandbox.feed("count s.fm -f -", "a\0\0").finds_nothing("0\ta\0\0\n");
}

#[test]
fn records_and_files_may_be_empty() {
    check(&store("\nx\n\n"), "query s.fm x", "a:2:x\n");
    check(&store(""), "query s.fm x", "");
}

#[test]
fn no_hit_spans_two_records() {
    check(&store("TTA\nCGG\n"), "count s.fm AC", "0\n");
    check(&sequences(">1\nTTA\n>2\nCGG\n"), "count s.fm AC", "0\n");
}

#[test]
fn overlapping_hits_are_all_found() {
    let rows = "1\t0\t3\tTGT\t0\t+\n1\t2\t5\tTGT\t0\t+\n1\t4\t7\tTGT\t0\t+\n";
    check(&store("TGTGTGT\n"), "locate s.fm TGT --bed", rows);
}

#[test]
fn the_search_goes_on_when_one_row_is_left() {
    check(&store("--window\n"), "count s.fm xindow", "0\n");
}

#[test]
fn a_byte_that_the_text_lacks_matches_nothing() {
    for sandbox in [store("MKVLAT\n"), sequences(">p\nMKVLAT\n")] {
        check(&sandbox, "count s.fm MKVLAW", "0\n");
        check(&sandbox, "count s.fm MKVLAW --mismatches 1", "1\n");
    }
}

#[test]
fn n_stays_n() {
    let sandbox = sequences(format!(">1\n{}\n>2\nGATC\n", "N".repeat(500)));
    check(&sandbox, "count s.fm GA", "1\n");
    check(&sandbox, "count s.fm NN", "499\n");
}

#[test]
fn sequences_ignore_case() {
    let sandbox = sequences(">1\ngattACA\n");
    check(&sandbox, "count s.fm GATTACA", "1\n");
    check(&sandbox, "count s.fm gattaca", "1\n");
}

#[test]
fn a_carriage_return_is_no_text() {
    check(&sequences(">1\r\nGA\r\nTC\r\n"), "count s.fm AT", "1\n");
    check(&store("end\r\n"), "query s.fm -x end", "a:1:end\n");
}

#[test]
fn no_file_is_silently_left_out() {
    let sandbox = Sandbox::new();
    sandbox.write("d/long", "filler ".repeat(750_000) + "word\n").write("d/old", b"caf\xe9 word\n");
    sandbox.run("add s.fm d").succeeds();
    check(&sandbox, "query s.fm -o word", "d/long:1:word\nd/old:1:word\n");
}

#[test]
fn a_last_line_needs_no_newline() {
    let sandbox = Sandbox::with_store(&[("a", "one"), ("b", "two\n")]);
    check(&sandbox, "query s.fm o", "a:1:one\nb:1:two\n");
}

#[test]
fn folding_may_change_lengths() {
    let sandbox = store("İİ fault\n\u{212a}elvin\n");
    check(&sandbox, "locate s.fm -i FAULT", "a\t1\t5\t10\tFAULT\t+\t0\n");
    check(&sandbox, "query s.fm -i kelvin", "a:2:\u{212a}elvin\n");
}

#[test]
fn a_short_term_counts() {
    check(&store("slow\nslow io\n"), "query s.fm slow --and io", "a:2:slow io\n");
}

#[test]
fn ids_go_on_across_segments() {
    let sandbox = Sandbox::new();
    let line = format!("word {}\n", "-".repeat(3000));
    sandbox.write("a", line.repeat(2)).run("add s.fm a --segment-size 3100").succeeds();
    assert_eq!(sandbox.run("list s.fm --json").json()[0]["segments"], 2);
    check(&sandbox, "query s.fm -o word", "a:1:word\na:2:word\n");
}

#[test]
fn one_byte_repeated_is_built_and_counted_without_comparing_its_suffixes() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "a".repeat(4_000_000));
    // Comparing them would take hours, which the limit turns into a failure.
    let add = ["-c", "ulimit -t 60; exec \"$0\" add s.fm a", env!("CARGO_BIN_EXE_fmstore")];
    Ran::from(sandbox.program("sh").args(add)).succeeds();
    sandbox.run("count s.fm aaa").prints("3999998\n");

    let snapshot = fmstore::Snapshot::open(sandbox.path("s.fm")).unwrap();
    assert_eq!(snapshot.count("aaa").unwrap(), 3_999_998);
    assert!((1..20).contains(&snapshot.pages_read()), "{} pages", snapshot.pages_read());
}

#[test]
fn smart_case_goes_by_all_the_patterns() {
    let sandbox = store("FOO\n");
    check(&sandbox, "query s.fm -S -e foo -e Bar", "");
    check(&sandbox, "locate s.fm -S -e foo -e Bar", "");
    sandbox
        .run("count s.fm -S -e foo -e Bar --by-collection")
        .finds_nothing("a\t0\tfoo\na\t0\tBar\n");
    let patterns = "foo\n".repeat(70_000) + "Bar\n";
    sandbox.feed("locate s.fm -S -f -", patterns).finds_nothing("");
}

#[test]
fn an_overlap_ends_at_a_whole_character() {
    store("还剩几个\n")
        .feed("overlap s.fm - --min-length 3", "还剩凡个\n")
        .prints("1\t0\t6\t1\n1\t9\t12\t1\n");
}
