//! What goes in comes out.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::sandbox::Sandbox;

#[test]
fn files_come_back_byte_for_byte() {
    let all_bytes: Vec<u8> = (0..=255).cycle().take(3000).collect();
    let files: [(&str, &[u8]); 10] = [
        ("plain", b"one\n\ntwo\n"),
        ("unended", b"one\ntwo"),
        ("mixed", b"one\r\ntwo\nthree\r\n"),
        ("empty", b""),
        ("marked", b"\xef\xbb\xbfone\n"),
        ("utf16", b"\xff\xfeo\0n\0e\0\r\0\n\0"),
        ("latin1", b"caf\xe9\n"),
        ("binary", &all_bytes),
        ("g.fa", b">a first\nACgtn\nAC\n\n>b\n>c\r\nTT\r\n"),
        ("r.fq", b"@r1 x\nACGT\n+\nII#I\n@r2\nAc\n+r2\n!!\n"),
    ];
    let sandbox = Sandbox::with_store(&files);
    for profile in ["default", "compact"] {
        sandbox.run(&format!("compact s.fm --profile {profile}")).succeeds();
        for (name, bytes) in files {
            sandbox.run(&format!("export s.fm {name}")).prints(bytes);
        }
    }
}

#[test]
fn a_compressed_file_comes_back_plain() {
    let text = "a line of text\n".repeat(20_000);
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    let sandbox = Sandbox::with_store(&[("a.gz", encoder.finish().unwrap())]);
    sandbox.run("export s.fm a.gz").prints(text);
}

#[test]
fn a_directory_needs_somewhere_to_go() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "one\n").write("d/sub/b", "two").write("e", "three\n");
    sandbox.run("add s.fm d e").succeeds();
    sandbox.run("export s.fm d").fails("-o").has_stdout("");
    sandbox.run("export s.fm d --label d/sub/b").prints("two");
    sandbox.run("export s.fm d --label e").fails("no label 'e'");
    sandbox.run("export s.fm d -o out").prints("");
    assert_eq!(sandbox.read("out/d/a"), b"one\n");
    assert_eq!(sandbox.read("out/d/sub/b"), b"two");

    sandbox.write("out/d/a", "mine").run("export s.fm d -o out").fails("--force");
    assert_eq!(sandbox.read("out/d/a"), b"mine");
    sandbox.run("export s.fm d -o out --force").succeeds();
    assert_eq!(sandbox.read("out/d/a"), b"one\n");
}

#[test]
fn labels_that_clash_are_not_mixed_up() {
    let sandbox = Sandbox::new();
    sandbox.write("d/f", "of d\n").run("add s.fm d").succeeds();
    sandbox.feed("add s.fm - --name d/f", "its own\n").succeeds();
    sandbox.run("export s.fm d/f --label d/f").prints("its own\n");
    sandbox.feed("add s.fm d/f - --name x", "a stream\n").succeeds();
    sandbox.run("export s.fm x -o out").fails("--label");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_table_that_is_written_as_json_lines_is_told_and_can_be_added_again() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "k,a\n1,needle\n").run("add s.fm t.csv --field a").succeeds();
    sandbox.run("export s.fm t.csv -o out").succeeds().says("t.csv: written as JSON Lines");
    sandbox.run("add again.fm out/t.csv --field value --id-field id").succeeds();
    sandbox.run("query again.fm needle").prints("t.csv:2:needle\n");
}
