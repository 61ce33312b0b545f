//! The bytes that stores hold, as `docs/format-inputs.md` gives them.

use super::*;

#[track_caller]
fn check(file: &[u8], name: &str, options: &ReadOptions, origin: &[u8], layout: &[u8]) {
    let outcome = read(file, name, options);
    assert_eq!((&outcome.origin[..], &outcome.layouts[0][..]), (origin, layout));
}

#[test]
fn origins_and_layouts_keep_their_bytes() {
    check(b"a\n", "a", &plain(), b"", b"");
    check(b"a", "a", &plain(), b"", b"\0");
    check(b"\xef\xbb\xbfa\r\n", "a", &plain(), b"\x01\0\x02\0\xef\xbb\xbf", b"");
    check(b"\0\0\0a\n", "a", &plain(), b"\x02\x03\0\x01\0", b"");
    check(b"a\0\0\0\0b\n", "a", &plain(), b"", b"\x05\0\x04");
    check(b"a;", "a", &plain().delimiter(b';'), b"\x01\0\x04;\0", b"");
    check(b"[007]a", "a", &as_format(Format::Bracket), b"\x01\x06\x01\0", b"\x03");
    check(b"k,a\r\n1,2\r\n", "a.csv", &field("a"), b"\x01\x04\x01\0", b"");
    let (origin, patched) = (b"\x01\0\x01\x09Shift_JIS", b"\x05\x01\x03\x02\x87\x90");
    check(b"a\x87\x90\n", "a", &plain().encoding("cp932"), origin, patched);
    let fasta = b"\x01> x\n\x02\x02\0\x02\0\x01\n\x01\x04\x01\n\0\x01\n";
    check(b">s x\nACgt\nACGT\nAC\n", "a.fa", &plain(), b"\x01\x02\x01\0", fasta);
    let fastq = b"\x01@\n\0\x02\0\x01\n\0\x01\n\x01+II\x02\0\x01\n\0\x01\n";
    check(b"@r\nAC\n+\nII\n", "a.fq", &plain(), b"\x01\x03\x01\0", fastq);
}

#[test]
fn the_signature_follows_only_what_changes_records() {
    let tagged = xxhash_rust::xxh3::xxh3_64(b"\0\x03csv\x01\x01a");
    assert_eq!(as_format(Format::Csv).field("a").max_record_bytes(9).signature(), tagged);
    assert_eq!(plain().encoding("latin1").signature(), plain().encoding("CP1252").signature());
    let table = || as_format(Format::Csv).field("a");
    assert_eq!(table().binary(true).skip_bad(true).signature(), tagged);
    let dialect = xxhash_rust::xxh3::xxh3_64(b"\0\x03csv\x01\x01a\x05\x01;\x06\0\x07\x01!");
    assert_eq!(table().separator(b';').quote(None).escape(b'!').signature(), dialect);
    assert_ne!(plain().encoding("latin1").signature(), plain().signature());
}

#[test]
fn an_appended_file_starts_on_its_own_line() {
    let (mut restorer, mut out) = (Restorer::new(), Vec::new());
    for file in ["a\r\nb", "c"] {
        let outcome = read(file, "a", &plain());
        restorer.begin(&outcome.origin, &mut out).unwrap();
        for ((_, text), layout) in outcome.records.iter().zip(&outcome.layouts) {
            restorer.record(Record { layout, ..Record::new(1.into(), text) }, &mut out).unwrap();
        }
    }
    assert_eq!(out, b"a\r\nb\r\nc");
}
