//! Broken files, limits and arbitrary bytes.

use std::io;

use super::saving::{COMPRESSIONS, Pipe, compress};
use super::*;
use crate::{ErrorKind, bwt};

#[test]
fn errors_name_the_file_the_line_and_the_cause() {
    let (lines, a, bracket) = (plain(), field("a"), as_format(Format::Bracket));
    let shift_jis = plain().encoding("shift_jis");
    let cases: [(&[u8], _, _, _, _); _] = [
        (b"\nprose\n", "x.fa", &lines, 2, "Format::Lines"),
        (b">a\nAC>b\nGT\n", "x.fa", &lines, 2, "must start a line"),
        (b">a\rAC\rG\0T\r", "x.fa", &lines, 3, "'\\x00' cannot"),
        (b"@a\nACGT\n+\nIII\n@b\nAC\n+\nII\n", "x.fq", &lines, 4, "4 letters but 3"),
        (b"@a\nAC\n+\nIII\n", "x.fq", &lines, 4, "2 letters but 3"),
        (b"@a\nAC\n+b\nII\n", "x.fq", &lines, 3, "another read"),
        (b"@a\nA\n+\nI\n@b\nAC", "x.fq", &lines, 5, "ends before"),
        (b"k,a\n1,\"x\ny\"\n2,\"open\n3,z\n", "x.csv", &a, 4, "never closed"),
        (b"k,a\n1,\"open\n2,\"z\"\n", "x.csv", &a, 2, "not closed"),
        (b"k,a\n1,x\n2,y,z\n3,w\n", "x.csv", &a, 3, "needs quotes"),
        (b"a,a\n1,2\n", "x.csv", &a, 1, "both named"),
        (b"k,\xe4\n1,2\n", "x.csv", &a, 1, "::encoding"),
        (b"{\"a\":1}\r\n\r\n{\"a\":1,}\r\n", "x.jsonl", &a, 3, "bad JSON at byte 8"),
        (b"{\"a\":1}{\"a\":2}\n", "x.jsonl", &a, 1, "the end of the line"),
        (b"{\n  \"a\": 1,\n}\n", "x.json", &a, 3, "bad JSON in row 1"),
        (b"{\"a\":\"\x95\x5c\"}\n{", "x.jsonl", &a, 1, "::encoding"),
        (b"[{\"a\":1},\n{\"a\":2}", "x.json", &a, 2, "never closed; `ReadOptions::skip_bad"),
        (b"[{\"a\":1}\n{\"a\":2}]", "x.json", &a, 2, "after row 1: expected ','"),
        (b"banner\n{\"a\":1}\n", "x", &a, 1, "::skip_bad"),
        (b"k,a\n1,\"x \\\"y\\\" z\"\n", "x.csv", &a, 2, "::escape"),
        (b"k,a\n1,x\\,y\n2,z\n", "x.csv", &a, 2, "::escape"),
        (b"k,a\n1,'x,y'\n2,z\n", "x.csv", &a, 2, "::quote(Some"),
        (b"k\ta\n1\t\"x\n", "x.tsv", &a, 2, "::quote(None)"),
        (b"k:a\n1:x\n", "x.csv", &a, 1, "::separator"),
        (b"[2]a\n[2]b", "x", &bracket, 2, "must increase"),
        (b"[1]a\nb]", "x", &bracket, 2, "holds ']'"),
        (b"[1]a[x]", "x", &bracket, 1, "decimal id"),
        (b"a\nb\n\x81\x20 and more\n", "x", &shift_jis, 3, "not valid Shift_JIS"),
    ];
    for (file, name, options, line, cause) in cases {
        let error = refusal(file, name, options);
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::BadInput, "{message}");
        assert!(message.starts_with(&format!("{name}: line {line}: ")), "{message}");
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal("[1]no transform", "x.bwt", &lines).to_string().starts_with("x.bwt: "));
}

#[test]
fn an_error_is_repeated_and_never_looks_like_the_end() {
    let mut reader = Reader::new(&b"prose\n"[..], "a.fa", &plain()).unwrap();
    let first = reader.next_record().unwrap_err().to_string();
    assert_eq!(reader.next_record().unwrap_err().to_string(), first);
}

#[test]
fn compressed_data_cut_anywhere_is_refused() {
    let text: String = (0..30).map(|number| format!("line {number}\n")).collect();
    for compression in COMPRESSIONS {
        let member = compress(compression, text.as_bytes());
        let file = member.repeat(2);
        for len in (10..file.len()).filter(|&len| len != member.len()) {
            let error = refusal(&file[..len], "x", &plain());
            let message = error.to_string();
            assert_eq!(error.kind(), ErrorKind::BadInput, "{message}");
            assert!(message.starts_with("x: line ") && message.contains(compression), "{message}");
        }
    }
}

#[test]
fn a_failed_read_is_not_blamed_on_the_data() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::TimedOut.into())
        }
    }
    let start = &compress("gzip", b"some text")[..14];
    let error = try_read(start.chain(Failing), "x", &plain()).unwrap_err();
    assert_eq!(error.io_kind(), Some(io::ErrorKind::TimedOut));
}

/// Repeats its bytes for ever, and fails the test if it is read far past the limits.
struct Endless(&'static [u8], usize);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(self.1 < 20 << 20, "the reader does not stop");
        for byte in buffer.iter_mut() {
            *byte = self.0[self.1 % self.0.len()];
            self.1 += 1;
        }
        Ok(buffer.len())
    }
}

#[test]
fn endless_records_are_refused() {
    for (start, repeated, name, options, message) in [
        ("one\n", "a", "x", plain(), "x: line 2: "),
        ("", "a\n", "x", as_format(Format::Files), "x: line 1: "),
        (">a\nA\n>b\n", "ACGT\n", "x.fa", plain(), "x.fa: line 3: "),
        (">a\n", "\n", "x.fa", plain(), "x.fa: line 1: "),
        ("", ";\n", "x.fa", plain(), "x.fa: line 1: "),
        ("@a\nA\n+\n", " \n", "x.fq", plain(), "x.fq: line 1: "),
        ("k,a\n1,\"", "b\n", "x.csv", field("a"), "is a quote never closed?"),
        ("", "b", "x.csv", field("a"), "x.csv: line 1: "),
        ("{\"a\":\"", "b", "x.jsonl", field("a"), "x.jsonl: line 1: "),
        ("[{\"a\":1},\n{\"a\":\"", "b", "x.json", field("a"), "x.json: line 2: "),
        ("[1]", "b", "x", as_format(Format::Bracket), "x: line 1: "),
        ("", "b", "x.bwt", plain(), "x.bwt: "),
    ] {
        let source = start.as_bytes().chain(Endless(repeated.as_bytes(), 0));
        let error = try_read(source, name, &options.max_record_bytes(100_000)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn small_compressed_files_cannot_pass_the_limit() {
    let options = plain().max_record_bytes(1000);
    for compression in COMPRESSIONS {
        let file = compress(compression, &[b'a'; 100_000]).repeat(10_000);
        assert_eq!(refusal(file, "x", &options).kind(), ErrorKind::TooLarge);
    }
    let text: String = (0..300).map(|id| format!("[{id}]aaaaaaaaaaaaaaaa")).collect();
    let mut packed = Vec::new();
    bwt::compress(text.as_bytes(), &mut packed).unwrap();
    assert!(packed.len() < 1000);
    assert_eq!(refusal(&packed, "x.bwt", &options).kind(), ErrorKind::TooLarge);
    let file = tempfile::NamedTempFile::with_suffix(".bwt").unwrap();
    std::fs::write(&file, packed).unwrap();
    assert_eq!(Reader::open(&file, &options).unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn limits_are_exact() {
    let options = plain().max_record_bytes(4);
    assert_eq!(read("abcd\r\n".repeat(50_000), "x", &options).records.len(), 50_000);
    assert_eq!(refusal("abcde\n", "x", &options).kind(), ErrorKind::TooLarge);
    let nested = |depth| format!("{{\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(read(nested(511), "x.jsonl", &field("a")).records.len(), 1);
    assert_eq!(refusal(nested(512), "x.jsonl", &field("a")).kind(), ErrorKind::TooLarge);
}

fn mutate(rng: &mut Rng, file: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    for _ in 0..pick(rng, &[1, 2, 5, 40]) {
        let at = rng.usize(..=file.len());
        let end = file.len().min(at + rng.usize(..3));
        let byte =
            if rng.bool() { rng.u8(..) } else { pick(rng, b"\n\r\0 \t\"\\,;>@+#[]{}1a\xd8\x87") };
        file.splice(at..end, std::iter::repeat_n(byte, rng.usize(..3)));
    }
    file
}

#[test]
fn arbitrary_bytes_are_refused_or_restored() {
    let samples = [
        (plain(), "one\r\ntwo é\n"),
        (plain().delimiter(0), "one\0two\0"),
        (as_format(Format::Files), "one\ntwo"),
        (as_format(Format::Fasta), ";c\n>a b\nACgt\nAC\n>b\n\nNN\n"),
        (as_format(Format::Fastq), "@a b\nACgt\n+a b\nII\n@I\n@b\n\n+\n\n"),
        (as_format(Format::Bracket), "[1]one[02]two"),
        (as_format(Format::Csv).field("a"), "sep=,\nk, a\n1, \"x\"\"\ny\"\n2,z\n"),
        (as_format(Format::Csv).field("a").id_field("1"), "T\n\nk\ta\n1\t\"x\"\n"),
        (as_format(Format::Jsonl).field("a.0"), r#"{"a":["\ud83d\ude00\n",-1e5,{"\u0062":null}]}"#),
        (
            as_format(Format::Csv).field("a").escape(b'\\').skip_bad(true),
            "k,a\n1,\"\\\"x\"\n2,y\\,\n3,\"z\n",
        ),
        (as_format(Format::Jsonl).field("a"), "[\r\n {\"a\": 1},\r\n {\"a\": [2]}\r\n]"),
        (
            as_format(Format::Jsonl).field("a").skip_bad(true),
            "[\n {\"a\": \"é},\n é{\"a\": 2}]\n{\n}",
        ),
        (
            as_format(Format::Jsonl).fields(["m.*.a", "b"]).keep(["*"]),
            r#"{"m":[{"a":"x\u00e9"},{"a":[1,{}]}],"b":null,"c":1e5}"#,
        ),
        (
            as_format(Format::Jsonl).field("*").keep(["m.*", "c"]),
            "{\"m\":{\"k\":[\"x\"]},\"c\":true}\n[1]",
        ),
        (as_format(Format::Csv).fields(["a", "b"]).keep(["*"]), "a,b,a\n1,\"x\ny\",é\n,,\n"),
        (plain(), "\0\0\0one\ntwo\n"),
        (as_format(Format::Bwt), "[a2nnb]aa"),
    ];
    for_seeds(6000, |rng| {
        let (options, text) = &samples[rng.usize(..samples.len())];
        let file = match rng.u8(..5) {
            0 => saving::utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            _ => text.as_bytes().to_vec(),
        };
        let file = mutate(rng, &file);
        let encoding = pick(
            rng,
            &["", "", "", "latin1", "shift_jis", "euc-jp", "big5", "gb18030", "gbk", "utf-32be"],
        );
        let options =
            if encoding.is_empty() { options.clone() } else { options.clone().encoding(encoding) };
        let outcome = try_read(&file[..], "x", &options);
        let piped = try_read(Pipe(&file, rng.fork()), "x", &options);
        assert_eq!(outcome.as_ref().ok(), piped.as_ref().ok());
        match (outcome, options.explicit_format()) {
            (Err(error), _) => assert!(error.to_string().starts_with("x: "), "{error}"),
            (_, Some(Format::Csv | Format::Jsonl | Format::Bwt)) => {}
            (Ok(outcome), _) => assert_eq!(outcome.restored, file, "{options:?}"),
        }
        Reader::patterns(&file[..], "x").and_then(Outcome::of).ok();
    });
}

#[test]
fn a_damaged_origin_or_layout_never_panics() {
    let files = [
        read(b"@a b\nACgt\nAC\n+\nIIIIII\n", "a.fq", &plain()),
        read(b"a\x87\x90b", "a", &plain().encoding("cp932")),
        read(b"[01]a", "a", &as_format(Format::Bracket)),
    ];
    for_seeds(3000, |rng| {
        let file = &files[rng.usize(..files.len())];
        let origin = if rng.bool() { mutate(rng, &file.origin) } else { file.origin.clone() };
        let (mut restorer, layout) = (Restorer::new(), mutate(rng, &file.layouts[0]));
        if restorer.begin(&origin, &mut io::sink()).is_ok() {
            restorer
                .record(
                    Record { layout: &layout, ..Record::new(1.into(), &file.records[0].1) },
                    &mut io::sink(),
                )
                .ok();
        }
    });
}
