//! Files of which a part is taken: cut off, with bad rows, or without a kept key.

use std::io::Write;

use super::saving::{COMPRESSIONS, Pipe, compress, utf16};
use super::*;
use crate::DiagnosticKind;

fn lenient(options: &ReadOptions) -> ReadOptions {
    ReadOptions { allows_truncated_input: true, ..options.clone() }
}

/// A gzip file that its writer has flushed after `text`, and not finished.
fn unfinished_gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text).and_then(|()| encoder.flush()).unwrap();
    encoder.get_ref().clone()
}

#[test]
fn compressed_data_that_breaks_off_gives_its_whole_records() {
    // Each `|` stands where the text first shows that one more record is whole.
    for (marked, name, options) in [
        ("é\n|two\r\n|three\n|", "a.log", plain()),
        (">a\nAC\nGT\n>|b\nTT\n>|c\nA\n", "a.fa", plain()),
        ("@a\nAC\n+\nII\n|@b\nG\n+\n@\n|", "a.fq", plain()),
        ("k,a\n1,\"x\ny\"\n|2,zz\n|", "a.csv", field("a")),
        ("{\"a\":1}\n|{\"a\":22}\n|", "a.jsonl", field("a")),
        ("[\n{\"a\":1}|,\n{\"a\":22}|]", "a.json", field("a")),
        ("[1]a[|22]b[|333]c", "a", as_format(Format::Bracket)),
    ] {
        let whole = read(marked.replace('|', ""), name, &options).records;
        for len in 1..=marked.len() {
            let (start, rest) = marked.as_bytes().split_at(len);
            let count = start.iter().chain(rest.first()).filter(|&&byte| byte == b'|').count();
            let text = Vec::from_iter(start.iter().copied().filter(|&byte| byte != b'|'));
            let file = unfinished_gzip(&text);
            match try_read(Pipe(&file, Rng::with_seed(1)), name, &lenient(&options)) {
                Ok(outcome) => {
                    assert!(count > 0 && outcome.remarks.is_empty(), "{outcome:?}");
                    assert_eq!(outcome.records, whole[..count], "{marked:?} {len}");
                    assert!(outcome.broken_off.unwrap().ends_with("the gzip data is cut off"));
                }
                Err(error) => assert!(
                    count == 0 && error.to_string().ends_with("is cut off"),
                    "{marked:?} {len}: {error}"
                ),
            }
        }
    }
    let wide = unfinished_gzip(&utf16("\u{feff}one\ntwo\n", u16::to_le_bytes));
    assert_eq!(read(wide, "a", &lenient(&plain())).texts(), ["one", "two"]);
    let typo = refusal(unfinished_gzip(b"{\"a\":1}\n{"), "a.jsonl", &lenient(&field("b")));
    assert!(typo.to_string().contains("no line has the field 'b'"), "{typo}");
}

#[test]
fn a_break_in_any_compression_is_a_warning_and_the_hash_is_the_files() {
    for compression in COMPRESSIONS {
        let member = compress(compression, "line\n".repeat(30_000).as_bytes());
        for (tail, cause) in [(&member[..12], "cut off"), (&[b'?'; 200_000][..], "damaged")] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, [&member[..], tail].concat()).unwrap();
            let open = |options| Reader::open(&file, &options).unwrap();
            let error = Outcome::of(open(plain())).unwrap_err().to_string();
            assert!(error.contains(cause) && error.contains("::skip_bad"), "{error}");
            let outcome = Outcome::of(open(lenient(&plain()))).unwrap();
            assert_eq!(outcome.records.len(), 30_000, "{compression}");
            assert_eq!(
                outcome.hash,
                xxhash_rust::xxh3::xxh3_64(&std::fs::read(file.path()).unwrap())
            );

            let mut reader = open(plain().skip_bad(true));
            while reader.next_record().unwrap().is_some() {}
            assert!(reader.next_record().unwrap().is_none());
            let [warning] = &reader.diagnostics()[..] else { panic!("{:?}", reader.notices()) };
            assert_eq!(warning.kind(), DiagnosticKind::Unreadable);
            assert!(error.starts_with(&warning.to_string()), "{warning}");
        }
    }
}

#[test]
fn a_bad_row_that_is_kept_is_a_record_with_no_field() {
    let options =
        ReadOptions { keeps_bad_rows: true, may_be_unfinished: true, ..field("a").keep(["a"]) };
    let log = "{\"a\":null}\r\npanic: boom\r\n{\"a\":\"x\"}\r\n{\"a\":";
    let json = read(log, "a.log", &options);
    assert_eq!(
        (json.ids(), &json.fields),
        (vec!["1", "2", "3"], &["a", "", "a"].map(String::from).into())
    );
    assert_eq!(json.texts(), ["", "panic: boom", "x"]);
    assert_eq!((json.missing_fields, json.skipped, &json.payloads[1][..]), (1, 0, ""));
    assert_eq!(json.remarks[0], "took 1 bad row as plain text: line 2");
    assert!(json.remarks[1].starts_with("line 4 is unfinished"));
    assert_eq!(read(log, "a.log", &options.clone().skip_bad(true)).ids(), ["1", "3"]);
    let late = format!("{}{{\"a\":\"x\"}}\n", "at main.go\n".repeat(20));
    assert_eq!(read(late, "a.log", &options).texts()[19..], ["at main.go", "x"]);

    let table = read("k,a\n1,x,y\n2,\"a\"b\n3,z\n4,\"open", "a.csv", &options);
    assert_eq!(table.texts(), ["1,x,y", "2,\"a\"b", "z"]);
    assert_eq!(table.ids(), ["2", "3", "4"]);
    assert_eq!(table.remarks[0], "took 2 bad rows as plain text: lines 2, 3");
}

#[test]
fn a_kept_key_that_may_be_absent_is_null_and_is_named() {
    for (file, name) in [("a;k\nx;1\n", "a.csv"), ("{\"a\":\"x\",\"k\":\"1\"}", "a.jsonl")] {
        let strict = field("a").keep(["b", "k", "c"]);
        let options = ReadOptions { kept_may_be_absent: true, ..strict.clone() };
        let outcome = read(file, name, &options);
        assert_eq!(outcome.payloads, [r#"{"b":null,"k":"1","c":null}"#]);
        let [first, second] = &outcome.absent_kept[..] else { panic!("{outcome:?}") };
        assert_eq!(*first, ("b".into(), refusal(file, name, &strict).to_string()));
        assert_eq!(second.0, "c");
        for needed in [options.clone().fields(["a", "b"]), options.id_field("b")] {
            assert!(refusal(file, name, &needed).to_string().contains("'b'"));
        }
    }
}

#[cfg(feature = "arrow")]
#[test]
fn a_kept_column_that_may_be_absent_is_null_and_is_named() {
    let texts: arrow_array::ArrayRef =
        std::sync::Arc::new(arrow_array::StringArray::from(vec!["x"]));
    let batch = arrow_array::RecordBatch::try_from_iter([("a", texts)]).unwrap();
    let mut table = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    let mut stream = arrow_ipc::writer::StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    table.write(&batch).unwrap();
    stream.write(&batch).unwrap();
    for file in [table.into_inner().unwrap(), stream.into_inner().unwrap()] {
        let strict = field("a").keep(["b"]);
        let outcome = read(&file, "t", &ReadOptions { kept_may_be_absent: true, ..strict.clone() });
        assert_eq!(outcome.payloads, [r#"{"b":null}"#]);
        assert_eq!(outcome.absent_kept, [("b".into(), refusal(&file, "t", &strict).to_string())]);
    }
}
