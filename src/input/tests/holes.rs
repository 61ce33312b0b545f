//! NULs that are holes in a log, and NULs that are data.

use std::io;

use super::saving::{Pipe, utf16};
use super::*;

#[test]
fn leading_nuls_before_text_are_a_hole() {
    let wide = |to_bytes| utf16("new\r\nnext\r\n", to_bytes);
    for nuls in [1, 2, 3, 4, 65_535, 65_536, 300_000] {
        let texts = [b"new\nnext".into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)];
        for text in &texts[..if nuls % 2 == 0 { 3 } else { 1 }] {
            let file = [&vec![0; nuls], &text[..]].concat();
            let options = plain().max_record_bytes(100);
            let outcome = try_read(Pipe(&file, Rng::with_seed(1)), "x", &options).unwrap();
            assert_eq!(
                (outcome.ids(), outcome.texts()),
                (vec!["1", "2"], vec!["new".into(), "next".into()])
            );
            assert!(!outcome.is_binary && outcome.remarks.is_empty() && outcome.origin.len() < 20);
            assert!(outcome.restored == file && outcome.plain_bytes == file.len() as u64);
        }
    }
    assert_eq!(read("\0\0{\"a\":\"x\"}\n", "x", &field("a")).texts(), ["x"]);
    assert_eq!(read(b"\0\0caf\xe9\n", "x", &plain().encoding("latin1")).texts(), ["café"]);
    assert_eq!(read("\0\0a\0", "x", &plain().delimiter(0)).texts(), ["", "", "a"]);
    let log = io::repeat(0).take(200_000).chain(&b"new\n"[..]);
    assert_eq!(try_read(log, "x", &plain().binary(true)).unwrap().texts(), ["new"]);
}

#[test]
fn leading_nuls_before_anything_else_are_data() {
    for nuls in [3, 200_000] {
        for rest in [&b""[..], b"\x01\x02\x03", b"text\0more text", b"\xff\x10\x80abc"] {
            let file = [&vec![0; nuls], rest].concat();
            let outcome = read(&file, "x", &as_format(Format::Files));
            assert!(outcome.is_binary && outcome.records[0].1 == file, "{nuls} {rest:?}");
        }
    }
}

/// The records of `text`, in which `_` stands for so many NULs, as `id:text`.
#[track_caller]
fn around_holes(text: &str, nuls: usize, name: &str, options: &ReadOptions) -> Vec<String> {
    let text = text.replace('_', &"\0".repeat(nuls));
    let options = options.clone().max_record_bytes(100);
    let outcome = read(&text, name, &options);
    assert!(!outcome.is_binary && outcome.remarks.is_empty(), "{nuls}: {:?}", outcome.remarks);
    assert_eq!(outcome.plain_bytes, text.len() as u64);
    let wide = utf16(&format!("\u{feff}{text}"), u16::to_be_bytes);
    for file in
        [text.as_bytes(), &wide].into_iter().take(if text.starts_with('\0') { 1 } else { 2 })
    {
        let piped = try_read(Pipe(file, Rng::with_seed(nuls as u64)), name, &options).unwrap();
        assert_eq!(piped.records, outcome.records);
        assert!(options.has_fields() || piped.restored == file, "{nuls}");
    }
    outcome.ids().iter().zip(outcome.texts()).map(|(id, text)| format!("{id}:{text}")).collect()
}

#[test]
fn nuls_anywhere_in_a_log_are_a_hole() {
    for nuls in [1, 3, 4, 9, 65_531, 140_000] {
        let lines = |text| around_holes(text, nuls, "x", &plain());
        assert_eq!(lines("one\n_two\nthree\n"), ["1:one", "2:two", "3:three"]);
        assert_eq!(lines("_one\r\n_two_\r\n_\r\nfour_"), ["1:one", "2:two", "3:", "4:four"]);
        assert_eq!(lines("one\n_"), ["1:one", "2:"]);
        let cut = lines("one\ntw_next\nlast");
        match nuls {
            ..4 => assert_eq!(cut[1], format!("2:tw{}next", "\0".repeat(nuls))),
            _ => assert_eq!(cut, ["1:one", "2:tw", "2:next", "3:last"]),
        }
    }
    assert_eq!(around_holes("on_two\n", 9, "x", &plain()), ["1:on", "1:two"]);
    let late = around_holes(&("line\n".repeat(30_000) + "_last\n"), 9, "x", &plain());
    assert_eq!(late[30_000], "30001:last");
    let patched = b"a\n\0\0\0\0b\x87\x90\0\0\0\0\n";
    assert_eq!(read(patched, "x", &plain().encoding("cp932")).restored, patched);
}

#[test]
fn a_hole_between_rows_is_passed_over() {
    for nuls in [1, 9, 140_000] {
        for (text, name, rows) in [
            ("{\"a\":\"x\"}\n_{\"a\":\"y\"}\n_", "x.log", ["1:x", "2:y"]),
            ("{\n\"a\":\"x\"\n}\n_{\n\"a\":\"y\"\n}\n_", "x.json", ["1:x", "2:y"]),
            ("k,a\n_1,x\n_2,y\n_", "x.csv", ["2:x", "3:y"]),
        ] {
            assert_eq!(around_holes(text, nuls, name, &field("a")), rows, "{nuls}");
        }
    }
    let cut = "{\"a\":\"x\"}\n{\"a\":\"cu\0\0\0\0{\"a\":\"y\"}\n";
    assert_eq!(read(cut, "x", &field("a").skip_bad(true)).texts(), ["x", "y"]);
}

#[test]
fn binary_files_with_lines_in_them_stay_binary() {
    let numbers =
        Vec::from_iter([10_u32, 10, 10, 9, 32, 10].into_iter().flat_map(u32::to_le_bytes));
    let mut rng = Rng::with_seed(1);
    let noise = Vec::from_iter((0..5000).map(|_| rng.u8(1..)));
    for file in [
        b"name\0value\n".to_vec(),
        b"./a\0./b\0".to_vec(),
        b"P5\n2 2\n255\n\0\0\xff\xff".to_vec(),
        [&b"#!/bin/sh\nexit\n\0\0\0\0"[..], &noise].concat(),
        b"padded\0\0\0\0\0\0name\0\0\0\0\n".repeat(20),
        [&b"usage:\n"[..], &b"symbol\0".repeat(20)].concat(),
        numbers,
    ] {
        let outcome = read(&file, "x", &plain());
        assert!(outcome.is_binary && outcome.restored == file, "{}", file.escape_ascii());
        assert!(outcome.records.iter().any(|(_, text)| text.contains(&0)));
    }
    assert_eq!(read("one\n\0two\n", "x", &plain().binary(true)).texts(), ["one", "\0two"]);
    let patterns = Outcome::of(Reader::patterns(&b"one\n\0two\n"[..], "x").unwrap()).unwrap();
    assert_eq!(patterns.texts(), ["one", "\0two"]);
}
