//! Lines, whole files, bracket files, encodings and pattern lists.

use std::fs;
use std::path::Path;

use super::saving::{LINE_ENDS, check_round_trip, compress, utf16};
use super::*;
use crate::{ErrorKind, bwt};

const WORDS: [&str; 7] = ["alpha", " ", "café", "tab\t", "snow 雪", "smile 😀", "\"quoted\""];

#[test]
fn lines_survive_any_way_of_saving() {
    for_seeds(200, |rng| {
        let ends =
            pick(rng, &[&LINE_ENDS[..1], &LINE_ENDS[1..2], &LINE_ENDS[2..], &LINE_ENDS[..2]]);
        let mut lines: Vec<_> = (0..record_count(rng)).map(|_| phrase(rng, &WORDS, 8)).collect();
        let mut text: String = lines.iter().map(|line| line.clone() + pick(rng, ends)).collect();
        lines.push("last".into());
        text += "last";
        text += if rng.bool() { ends[0] } else { "" };
        let expected = (1..).zip(lines).map(|(id, line)| (format!("{id}"), line.into())).collect();
        check_round_trip(rng, &text, "a.log", &plain(), &expected);
    });
}

#[test]
fn whole_files_and_delimited_records_keep_their_line_ends() {
    for_seeds(60, |rng| {
        let part = format!("one\r\n{}\n", phrase(rng, &WORDS, 8));
        let text = format!("{part}\x1b{part}");
        let whole = vec![("1".into(), text.clone().into())];
        check_round_trip(rng, &text, "a.fa", &as_format(Format::Files), &whole);
        let parts = ["1", "2"].map(|id| (id.into(), part.clone().into())).into();
        check_round_trip(rng, &text, "a.fa", &plain().delimiter(0x1b), &parts);
    });
    let names = read("a\0b\0", "list", &plain().delimiter(0));
    assert_eq!((names.texts(), names.is_binary), (vec!["a".into(), "b".into()], false));
}

#[test]
fn an_empty_file_has_no_lines_but_is_one_file() {
    for name in ["a.txt", "a.fa", "a.fq"] {
        assert_eq!(read("", name, &plain()).records, []);
    }
    assert_eq!(read("", "a", &as_format(Format::Files)).texts(), [""]);
    assert_eq!(read("\u{feff}", "a", &plain()).restored, "\u{feff}".as_bytes());
}

#[test]
fn a_lone_cr_is_text_among_line_feeds() {
    assert_eq!(read("10%\r99%\ndone\n", "a", &plain()).texts(), ["10%\r99%", "done"]);
    let last = read("a\nb\r", "a", &plain());
    assert_eq!((last.texts(), last.restored), (vec!["a".into(), "b\r".into()], b"a\nb\r".into()));
    assert_eq!(read("a\rb\r", "a", &plain()).texts(), ["a", "b"]);
}

#[test]
fn a_crlf_across_the_end_of_a_buffer_is_one_line_end() {
    for len in [64 << 10, 128 << 10].into_iter().flat_map(|len| len - 2..len + 12) {
        let outcome = read("a".repeat(len) + "\r\nb\rc\r\n", "a", &plain());
        assert_eq!(outcome.records[0].1.len(), len);
        assert_eq!(outcome.texts()[1..], ["b\rc"], "{len}");
    }
}

#[test]
fn stray_bytes_are_kept_and_noted() {
    let all_bytes: Vec<u8> = (0..=255).collect();
    for (file, not_utf8, is_binary) in [
        (&b"caf\xe9"[..], true, false),
        (b"cut \xe2\x82", true, false),
        (b"left\0right left\0", false, true),
        (b"BZh9 is only text", false, false),
        (&all_bytes, true, true),
    ] {
        let outcome = read(file, "a", &as_format(Format::Files));
        assert_eq!(outcome.records[0].1, file);
        assert_eq!((outcome.not_utf8, outcome.is_binary), (not_utf8, is_binary));
    }
}

#[test]
fn named_encodings_are_decoded_and_restored() {
    for (encoding, file, text) in [
        ("latin1", &b"caf\xe9\r\n"[..], "café"),
        ("latin1", b"caf\xe9\0 padded\n", "café\0 padded"),
        ("latin1", "café\n".as_bytes(), "café"),
        ("latin1", b"\xff\xfe\xe9\0", "é"),
        ("cp1251", b"\xe4\xe0\n", "да"),
        ("Shift-JIS", b"\x95\x5c\n", "表"),
        // The second of two spellings of one character.
        ("cp932", b"a\x87\x90b\n", "a≒b"),
        ("utf-16be", b"\x96\xea", "雪"),
    ] {
        let outcome = read(file, "a", &plain().encoding(encoding));
        assert_eq!(outcome.texts(), [text]);
        assert_eq!((&outcome.restored[..], outcome.not_utf8), (file, false));
    }
    assert!(read(b"\x7fELF\0\0\x81\x20\xff", "a", &plain().encoding("shift_jis")).is_binary);
}

#[test]
fn unmarked_utf16_is_recognised_in_other_scripts_and_when_cut() {
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(read(utf16("привет\n雪\n", to_bytes), "a", &plain()).texts(), ["привет", "雪"]);
        let mut file = utf16("first line\nsecond", to_bytes);
        file.pop();
        let cut = read(&file, "a", &plain());
        assert_eq!(cut.texts(), ["first line", "secon\u{fffd}"]);
        assert_eq!((cut.restored, cut.not_utf8), (file, true));
    }
}

#[test]
fn any_compression_may_be_padded_with_zeros() {
    for name in saving::COMPRESSIONS {
        let file = [compress(name, b"a\n"), vec![0; 9], compress(name, b"b\n"), vec![0; 70_001]];
        assert_eq!(read(file.concat(), "a", &plain()).texts(), ["a", "b"], "{name}");
    }
}

#[test]
fn a_window_may_be_twice_the_record_limit_and_no_larger() {
    // The filter's one property byte gives the window: 30 for 128 MiB, 31 for 192, 32 for 256.
    let xz = |window: u8| {
        let mut file = compress("xz", b"a\n");
        assert_eq!(file[12..16], [2, 0, 0x21, 1]);
        file[16] = window;
        let mut crc = flate2::Crc::new();
        crc.update(&file[12..20]);
        file[20..24].copy_from_slice(&crc.sum().to_le_bytes());
        file
    };
    // A frame's header with its window, and one raw block.
    let zstd = |window: u8| [&b"\x28\xb5\x2f\xfd\0"[..], &[window], b"\x11\0\0a\n"].concat();
    for (mib, fitting, larger) in [
        (128, xz(30), xz(31)),
        (192, xz(31), xz(32)),
        (128, zstd(17 << 3), zstd(18 << 3)),
        (1024, zstd(20 << 3), zstd(21 << 3)),
    ] {
        let options = plain().within_memory(mib << 19);
        assert_eq!(read(fitting, "a", &options).texts(), ["a"]);
        let error = refusal(larger, "a", &options);
        assert_eq!(error.kind(), ErrorKind::TooLarge);
        let advice = format!("more than {mib} MiB; decompress it first, or raise");
        assert!(error.to_string().contains(&advice), "{error}");
    }
    // With all the memory that counts, `zstd --long=31` is read, and more is no longer advised.
    let options = plain().within_memory(1 << 30);
    assert_eq!(read(zstd(21 << 3), "a", &options).texts(), ["a"]);
    for larger in [xz(39), zstd(22 << 3)] {
        let error = refusal(larger, "a", &options).to_string();
        assert!(error.ends_with("more than 2048 MiB; decompress it first"), "{error}");
    }
}

#[test]
fn bgzip_without_its_last_block_gets_a_remark() {
    let block = |text: &'static str| {
        let header = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
        let mut packed = Vec::new();
        header.read(text.as_bytes(), flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
        packed
    };
    let whole = [block("a\n"), block("b\n"), block("")].concat();
    assert_eq!(read(&whole, "a", &plain()).remarks, [""; 0]);
    assert_eq!(read(compress("gzip", b"a\n"), "a", &plain()).remarks, [""; 0]);
    read([whole, block("c\n")].concat(), "a", &plain()).remarks_on("end-of-file block is missing");
}

#[test]
fn bracket_files_keep_their_ids() {
    for_seeds(100, |rng| {
        let (mut id, mut text, mut expected) = (0, String::new(), Records::new());
        for _ in 0..record_count(rng) {
            let value = phrase(rng, &WORDS, 6) + pick(rng, &["", "\n", "\r\n"]);
            text += &format!("[{id:0digits$}]{value}", digits = pick(rng, &[1, 1, 6]));
            expected.push((id.to_string(), value.into()));
            id += rng.u64(1..1000);
        }
        check_round_trip(rng, &text, "a", &as_format(Format::Bracket), &expected);
        let transform = read(bwt::encode(text.as_bytes()).unwrap(), "a.bwt", &plain());
        assert_eq!((transform.records, transform.restored), (expected, text.into()));
    });
}

#[test]
fn a_run_length_pair_is_read_from_either_half_but_not_from_one_alone() {
    let dir = tempfile::tempdir().unwrap();
    let [runs, starts] = ["x.s", "x.b"].map(|name| dir.path().join(name));
    fs::write(&runs, "[a2nb]a").unwrap();
    assert_eq!(Format::from_path(&runs), Format::Lines);
    let error = Reader::open(&runs, &as_format(Format::Bwt)).unwrap_err();
    assert!(error.to_string().contains("x.b is missing"), "{error}");
    fs::write(&starts, [0b1111_0111, 0b0111_1111]).unwrap();
    for half in [runs, starts] {
        let outcome = Outcome::of(Reader::open(&half, &plain()).unwrap()).unwrap();
        assert_eq!(outcome.restored, b"[2]banana");
        assert_eq!(outcome.hash, xxhash_rust::xxh3::xxh3_64(&std::fs::read(&half).unwrap()));
    }
}

#[test]
fn extensions_count_in_any_case_and_under_compression() {
    for (name, format) in [
        ("GENOME.FA.GZ", Format::Fasta),
        ("reads.v2.fastq.zst", Format::Fastq),
        ("a.bwt", Format::Bwt),
        ("a.fa.fai", Format::Lines),
        ("fa", Format::Lines),
        ("a.csv", Format::Lines),
    ] {
        assert_eq!(Format::from_path(Path::new(name)), format, "{name}");
    }
}

#[test]
fn a_pattern_list_is_a_sequence_file_only_if_it_clearly_is() {
    for (list, name, ids) in [
        (">p1\r\nacgt\r\n>p2\r\nGG\r\nCC\r\n", "-", &["p1", "p2"][..]),
        ("@r\nACGT\n+\nIIII\n", "-", &["r"]),
        (">p\nmklv\n", "p.faa", &["p"]),
        (">= 0\n> limit\n", "-", &["1", "2"]),
        ("@Override\n@Test\n", "-", &["1", "2"]),
    ] {
        let reader = Reader::patterns(list.as_bytes(), name).unwrap();
        assert_eq!(Outcome::of(reader).unwrap().ids(), ids);
    }
}

#[test]
fn contradictory_options_are_refused() {
    for options in [
        as_format(Format::Csv),
        as_format(Format::Fasta).field("a"),
        as_format(Format::Files).delimiter(0),
        field("a").delimiter(b';'),
        plain().id_field("a"),
        plain().separator(b';'),
        field("a").separator(b'"'),
        field("a").escape(b'\n'),
        as_format(Format::Jsonl).field("a").quote(None),
        plain().encoding("klingon"),
        plain().encoding("iso-2022-jp"),
        plain().encoding("latin1").delimiter(0xff),
    ] {
        assert_eq!(refusal("", "a", &options).kind(), ErrorKind::InvalidArgument, "{options:?}");
    }
}
