//! Formats that are not read, sequences among lines, and raw bytes.

use super::saving::{compress, utf16};
use super::*;
use crate::ErrorKind;

#[test]
fn a_format_that_is_not_read_is_refused_by_name() {
    let tar = [&b"a.txt"[..], &[0; 252], b"ustar", &[0; 250]].concat();
    let twice = compress("xz", b"a");
    let files: [(&[u8], _); _] = [
        (b"PAR1\x15\x04\x15\x20", "Parquet"),
        (b"ARROW1\0\0\xff\xff", "Arrow"),
        (b"\xff\xff\xff\xff\x78\0\0\0\x10\0\0\0", "Arrow"),
        (b"ORC\n\x0b\n\x03\0\0\0", "ORC"),
        (b"Obj\x01\x04\x14avro.codec", "Avro"),
        (b"PK\x03\x04\x14\0a.txt", "zip"),
        (b"PK\x03\x04\x14\0xl/workbook.xml", "xlsx"),
        (b"\x04\x22\x4d\x18\x64\x40", "lz4"),
        (b"7z\xbc\xaf\x27\x1c\0\x04", "7z"),
        (b"Rar!\x1a\x07\x01\0", "rar"),
        (b"\x1f\x9d\x90a", "compress"),
        (b"LZIP\x01\x0c", "lzip"),
        (b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff\0\x30", "lzma"),
        (b"\xff\x06\0\0sNaPpY", "snappy"),
        (&tar, "tar"),
        (b"%PDF-1.4\n1 0 obj\n", "PDF"),
        (b"%PDF-1.7\r%\xe2\xe3\xcf\xd3\r\n", "PDF"),
        (b"SQLite format 3\0\x10\0", "SQLite"),
        (b"BAM\x01\0\0\0\0", "BAM"),
        (b"CRAM\x03\0a.cram", "CRAM"),
        (b"BCF\x02\x02", "BCF"),
        (b"\x43\x27\x41\x1a\0\0\0\0", "2bit"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"\x93NUMPY\x01\0", "npy"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "OLE"),
        (b"\x89PNG\r\n\x1a\n", "PNG"),
        (b"\0\0\0\x18ftypmp42", "MP4"),
        (b"\x7fELF\x02\x01\x01", "ELF"),
        (b"redb\x1a\n\xa9\r\n", "fmstore"),
    ];
    for (file, format) in files {
        for saved in [file.to_vec(), compress("gzip", file)] {
            for options in [plain(), field("a")] {
                let error = refusal(&saved, "x", &options);
                assert_eq!(error.kind(), ErrorKind::BadInput);
                assert!(error.to_string().contains(format), "{format}: {error}");
            }
            assert_eq!(read(&saved, "x", &plain().binary(true)).restored, file);
            assert_eq!(read(&saved, "x", &as_format(Format::Files)).records[0].1, file);
        }
    }
    assert!(refusal(compress("gzip", &twice), "x", &plain()).to_string().contains("twice"));
    read(&tar, "x", &plain().binary(true)).remarks_on("unpack it");
    assert!(Reader::patterns(&tar[..], "x").unwrap_err().to_string().contains("tar"));
}

#[test]
fn text_that_starts_like_such_a_format_is_text() {
    for start in [
        "PAR1",
        "PARENT",
        "PK",
        "BZh9",
        "ORC",
        "Obj",
        "ARROW1",
        "FEA1",
        "BAM",
        "CRAM",
        "BCF",
        "MZ",
        "BM",
        "GIF89a",
        "ID3",
        "RIFF",
        "LZIP",
        "Rar!",
        "%PDF-1.4",
        "SQLite format 3",
        "x^",
        "]",
        "!<arch>\n",
        "070701",
        "redb",
        "GGUF",
    ] {
        for rest in ["", " is a word\n", "\n\tindented \x1b[0m\n"] {
            let outcome = read(format!("{start}{rest}"), "x", &plain());
            assert_eq!(outcome.remarks, [""; 0], "{start}");
        }
    }
    assert_eq!(read("ORCID\0PAR1\0", "x", &plain().delimiter(0)).texts(), ["ORCID", "PAR1"]);
}

#[test]
fn a_walk_is_told_the_name_of_the_format() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, b"PAR1\x15\0\x15\x20").unwrap();
    let skipped_as = |options| Reader::open_walked(file.path(), &options).unwrap().err();
    assert_eq!(skipped_as(plain()), Some("Parquet"));
    assert_eq!(skipped_as(as_format(Format::Files)), Some("Parquet"));
    assert_eq!(skipped_as(plain().binary(true)), None);
}

#[test]
fn sequences_among_lines_get_a_remark() {
    let long_read = format!("@r\n{}\n+\n", "ACGT".repeat(20_000));
    for (text, remark) in [
        ("LOCUS       X 20 bp\nORIGIN\n        1 ttttttgatt acattttttt\n//\n", "GenBank"),
        ("        1 ttttttgatt acattttttt\n", "GenBank"),
        ("ID   X; SV 1; 20 BP.\nXX\nSQ   Sequence 20 BP;\n", "EMBL"),
        ("ID   X_HUMAN  Reviewed;  20 AA.\nAC   P1;\n", "Swiss-Prot"),
        ("CLUSTAL W (1.83) multiple sequence alignment\n\na  ACGT\n", "Clustal"),
        ("# STOCKHOLM 1.0\na  ACGT\n//\n", "Stockholm"),
        (" 2 20\na  ACGTACGTAC GTACGTACGT\n", "PHYLIP"),
        ("#NEXUS\nbegin data;\nmatrix\n", "NEXUS"),
        (">s\nACGT\n", "Format::Fasta"),
        ("; old\n>empty\n>p\nmkktayiakqrqisfvkshfsrq\n", "Format::Fasta"),
        (&long_read, "Format::Fastq"),
    ] {
        read(text, "x", &plain()).remarks_on(remark);
        assert_eq!(read(text, "x", &as_format(Format::Lines)).remarks, [""; 0]);
    }
    for text in
        ["", "LOCUS of control\n", "ID   NAME\n1    a\n", "> quoted\nreply here\n", "1 2\n3 4\n"]
    {
        assert_eq!(read(text, "x", &plain()).remarks, [""; 0], "{text}");
    }
}

#[test]
fn binary_guesses_no_encoding() {
    let options = as_format(Format::Files).binary(true);
    let numbers = |values: &[u16]| values.iter().flat_map(|n| n.to_le_bytes()).collect::<Vec<_>>();
    for file in [numbers(&[65, 66, 70, 90]), numbers(&[0xfeff, 1, 2, 3]), b"\0\0ab".into()] {
        assert_eq!(read(&file, "x", &options).records[0].1, file);
    }
    let letters = numbers(&[65, 66, 70, 90]);
    read(&letters, "x", &options).remarks_on("::encoding` UTF-16LE");
    read(&letters, "x", &as_format(Format::Files)).remarks_on("::binary");
    assert_eq!(read(&letters, "x", &options.clone().encoding("utf-16le")).texts(), ["ABFZ"]);
    assert_eq!(read(utf16("\u{feff}text\n", u16::to_le_bytes), "x", &options).texts(), ["text\n"]);
}
