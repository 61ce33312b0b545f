//! Formats that are not text, known by their first bytes.

use super::encoding_guess::is_odd_control;
use crate::diagnostics::{Message, Setting, message};
use crate::input::Format;
use crate::{Error, ErrorKind};
use std::path::Path;

/// Ordinary text can start with any letters, so a signature counts only if there is a control byte in it or within this
/// many bytes after it.
const HEADER_BYTES: usize = 16;

const EXPORT: &str = "export it as CSV or JSON Lines";
const NAME_FIELDS: &str = "name the columns to search with ";
const UNPACK: &str =
    "only tar and zip files are unpacked, and not from a pipe, so unpack it and add the directory";
const DECOMPRESS: &str = "decompress it first";
const EXTRACT: &str = "save its content as text";
const SAMTOOLS: &str = "convert it with samtools fastq or samtools view";
const NO_TEXT: &str = "";

/// A format that is not text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Foreign {
    pub(crate) name: &'static str,
    /// Advice on how to get at the format's text. Empty if the format does not usually hold any.
    advice: &'static str,
    /// Set for Parquet and Arrow, which can be read after all once the caller names some fields.
    pub(crate) columnar: Option<Format>,
}

impl Foreign {
    /// The format of a file whose decompressed bytes start with `head`.
    pub(in crate::input) fn of(head: &[u8]) -> Option<Foreign> {
        let head = Head(head);
        if let Some((name, format)) = columnar(head) {
            return Some(Foreign { name, advice: NAME_FIELDS, columnar: Some(format) });
        }
        let (name, advice) = archive(head)
            .map(|name| (name, UNPACK))
            .or_else(|| compressed(head).map(|name| (name, DECOMPRESS)))
            .or_else(|| dataset(head).map(|name| (name, EXPORT)))
            .or_else(|| document(head).map(|name| (name, EXTRACT)))
            .or_else(|| from_bioinformatics(head))
            .or_else(|| store(head))
            .or_else(|| media_or_program(head).map(|name| (name, NO_TEXT)))?;
        Some(Foreign { name, advice, columnar: None })
    }

    /// The error that refuses `file` for having this format. `override_hint` tells the user how to have it read anyway.
    pub(crate) fn refusal(self, file: &Path, override_hint: impl Into<Message>) -> Error {
        let Foreign { name, advice, .. } = self;
        let or = if advice.is_empty() { "" } else { ", or " };
        let unread = if self.columnar.is_some() { "" } else { ", which is not read" };
        let fault =
            message!("its format is {name}{unread}; ", self.full_advice(), or, override_hint);
        Error::new(ErrorKind::BadInput, fault).in_file(file)
    }

    fn full_advice(self) -> Message {
        message!(self.advice, self.columnar.map(|_| Message::from(Setting::Field)))
    }

    /// The remark for a file of this format that is read as raw bytes, which hides text that the user may expect to
    /// find. `None` if the format does not usually hold text.
    pub(crate) fn remark(self) -> Option<Message> {
        let Foreign { name, advice, .. } = self;
        (!advice.is_empty()).then(|| {
            message!(
                "the format is {name}, and only its raw bytes are searched; ",
                self.full_advice()
            )
        })
    }
}

#[derive(Clone, Copy)]
struct Head<'a>(&'a [u8]);

impl Head<'_> {
    fn has(self, offset: usize, mark: &[u8]) -> bool {
        self.0.get(offset..).is_some_and(|rest| rest.starts_with(mark))
    }

    fn starts(self, mark: &[u8]) -> bool {
        self.has(0, mark)
    }

    /// Whether the file starts with the signature `mark`, and has a control byte near enough to show that it is not
    /// text.
    fn starts_header(self, mark: &[u8]) -> bool {
        let mut header = self.0.iter().take(mark.len() + HEADER_BYTES);
        self.starts(mark) && header.any(|&byte| is_odd_control(byte.into()))
    }

    fn holds(self, part: &[u8]) -> bool {
        memchr::memmem::find(self.0, part).is_some()
    }

    /// Whether this is an Arrow stream from before version 0.15, which starts with a size and no signature. The test
    /// looks into the flatbuffer after the size, whose table must hold a version and the tag of a schema.
    fn is_old_arrow_stream(self) -> Option<bool> {
        let [size, _, _, 0, table @ 4..=32, 0, 0, 0, ..] = *self.0 else { return None };
        let table = 4 + usize::from(table);
        let back = i32::from_le_bytes(*self.0.get(table..)?.first_chunk()?);
        let offsets = table.checked_add_signed(back.checked_neg()? as isize)? + 4;
        let [version, 0, tag, 0] = *self.0.get(offsets..)?.first_chunk()? else { return None };
        let holds =
            |offset: u8, value: &[u8]| offset > 0 && self.has(table + usize::from(offset), value);
        Some(
            size % 4 == 0
                && (holds(version, &[3, 0]) || holds(version, &[4, 0]))
                && holds(tag, &[1]),
        )
    }

    /// The format name of the first of `marks` whose signature the file starts with, by the test of `starts_header`.
    fn named(self, marks: &[(&[u8], &'static str)]) -> Option<&'static str> {
        marks.iter().find(|(mark, _)| self.starts_header(mark)).map(|&(_, name)| name)
    }

    fn is_zip(self) -> bool {
        [b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08"].iter().any(|mark| self.starts_header(*mark))
    }

    /// The office format that a zip file's first entries give away.
    fn zipped_document(self) -> Option<&'static str> {
        let entries: [(&[u8], _); _] = [
            (b"xl/workbook.", "Excel (xlsx, a zip file)"),
            (b"xl/worksheets/", "Excel (xlsx, a zip file)"),
            (b"word/document.xml", "Word (docx, a zip file)"),
            (b"ppt/presentation.xml", "PowerPoint (pptx, a zip file)"),
            (b"mimetypeapplication/vnd.oasis", "OpenDocument (a zip file)"),
            (b"mimetypeapplication/epub", "EPUB (a zip file)"),
        ];
        let found = self.is_zip().then(|| entries.iter().find(|(entry, _)| self.holds(entry)))?;
        found.map(|&(_, name)| name)
    }

    /// Whether this is a tar archive. The oldest tar format has no signature, so the header's checksum, an octal number
    /// at offset 148, is tested too.
    fn is_tar(self) -> bool {
        let Some(header) = self.0.get(..512).filter(|header| header[..157].contains(&0)) else {
            return false;
        };
        let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
        let field = &header[148..156];
        let digits = String::from_utf8_lossy(field);
        let stated = u32::from_str_radix(digits.trim_matches([' ', '\0']), 8);
        self.has(257, b"ustar") || stated == Ok(sum(header) - sum(field) + sum(&[b' '; 8]))
    }

    /// Whether this is a PDF. Plain text may start with `%PDF-` too, so a binary comment or a numbered object must
    /// follow.
    fn is_pdf(self) -> bool {
        let Some([b'1' | b'2', b'.', b'0'..=b'9', rest @ ..]) = self.0.strip_prefix(b"%PDF-")
        else {
            return false;
        };
        match rest.trim_ascii_start() {
            [b'%', comment @ ..] if !comment[..comment.len().min(8)].is_ascii() => true,
            [b'%' | b'0'..=b'9', ..] => self.holds(b" 0 obj"),
            _ => false,
        }
    }
}

fn archive(head: Head) -> Option<&'static str> {
    Some(match () {
        () if head.is_zip() && head.zipped_document().is_none() => "zip",
        () if head.is_tar() => "tar",
        () if head.starts(b"7z\xbc\xaf\x27\x1c") => "7z",
        () if head.starts(b"Rar!\x1a\x07") => "rar",
        () if head.starts(b"!<arch>\n") && head.has(66, b"`\n") => "ar (a .deb or a library)",
        () if head.starts(b"07070")
            && head.0.get(..76).is_some_and(is_hex)
            && head.holds(b"\0") =>
        {
            "cpio"
        }
        () if head.has(0x8000, b"\x01CD001\x01") => "ISO 9660",
        () => head.named(&[
            (b"MSCF\0\0\0\0", "cab"),
            (b"\xed\xab\xee\xdb", "rpm"),
            (b"xar!\0", "xar"),
            (b"hsqs", "SquashFS"),
        ])?,
    })
}

fn is_hex(bytes: &[u8]) -> bool {
    bytes.iter().all(u8::is_ascii_hexdigit)
}

fn compressed(head: Head) -> Option<&'static str> {
    Some(match head.0 {
        // `head` has been decompressed once already, so this signature is that of a second layer.
        bytes if super::compression::Compression::of(bytes).is_some() => "compressed twice over",
        [0x1f, 0x9d, 0x89..=0x90 | 0x09..=0x10, ..] => "compress (.Z)",
        // lzma has no signature. This matches its usual properties byte, a dictionary size that is a multiple of 4 KiB,
        // and after the data's size the 0 that a range coder starts with.
        [0x5d, 0, low, _, _, _, _, _, _, _, _, 0 | 0xff, 0 | 0xff, 0, ..]
            if low & 0xf == 0 && !head.has(1, &[0; 4]) =>
        {
            "lzma"
        }
        [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..] if inflates(head.0) => "zlib",
        _ => head.named(&[
            (b"\x04\x22\x4d\x18", "lz4"),
            (b"\x02\x21\x4c\x18", "lz4"),
            (b"mozLz40\0", "lz4"),
            (b"LZIP\x01", "lzip"),
            (b"\x89LZO\0", "lzop"),
            (b"\xff\x06\0\0sNaPpY", "snappy"),
            (b"\xff\x06\0\0S2sTwO", "snappy"),
            (b"\x82SNAPPY\0", "snappy"),
            (b"bvx2", "lzfse"),
        ])?,
    })
}

/// zlib's signature is only two bytes, so the data after it must also inflate.
fn inflates(head: &[u8]) -> bool {
    let (mut inflater, mut out) = (flate2::Decompress::new(true), vec![0; 4096]);
    let status = inflater.decompress(head, &mut out, flate2::FlushDecompress::None);
    status.is_ok_and(|status| {
        status == flate2::Status::StreamEnd || inflater.total_out() == out.len() as u64
    })
}

fn columnar(head: Head) -> Option<(&'static str, Format)> {
    Some(match head.0 {
        // An Arrow stream starts with a continuation marker, the size of its schema, and the offset of the flatbuffer's
        // root.
        [0xff, 0xff, 0xff, 0xff, size, _, _, 0, 4..=32, 0, 0, 0, ..] if size % 8 == 0 => {
            ("Arrow", Format::Arrow)
        }
        _ if head.is_old_arrow_stream() == Some(true) => ("Arrow", Format::Arrow),
        _ if head.starts_header(b"ARROW1\0\0") => ("Arrow (Feather)", Format::Arrow),
        _ if head.starts_header(b"PAR1") => ("Parquet", Format::Parquet),
        _ => return None,
    })
}

fn dataset(head: Head) -> Option<&'static str> {
    const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
    Some(match head.0 {
        _ if [0, 512, 1024, 2048].iter().any(|&offset| head.has(offset, HDF5)) => "HDF5",
        [0x80, 4 | 5, 0x95, _, _, _, _, 0, 0, 0, 0, ..] => "Python pickle",
        [b'P', b'A', b'R', b'E', 0x15, ..] | [b'P', b'A', b'R', b'E', _, _, 0, 0, ..] => {
            "encrypted Parquet"
        }
        _ if head.has(8, b"DUCK") && head.has(13, b"\0\0\0") => "DuckDB",
        _ if head.starts(b"MATLAB 5.0 MAT-file") && head.has(124, b"\0\x01IM") => "MATLAB",
        _ => head.named(&[
            (b"FEA1", "Feather 1"),
            (b"ORC", "ORC"),
            (b"Obj\x01", "Avro"),
            (b"SQLite format 3\0", "SQLite"),
            (b"\x93NUMPY", "NumPy (npy)"),
            (b"\x0e\x03\x13\x01", "HDF4"),
            (b"CDF\x01\0", "netCDF"),
            (b"CDF\x02\0", "netCDF"),
            (b"SEQ\x06", "Hadoop SequenceFile"),
            (b"PGDMP\x01", "PostgreSQL dump"),
            (b"RDX2\nX\n", "R data"),
            (b"RDX3\nX\n", "R data"),
            (b"X\n\0\0\0\x02\0", "R data"),
            (b"X\n\0\0\0\x03\0", "R data"),
            (b"\0\x01\0\0Standard ", "Access"),
        ])?,
    })
}

fn document(head: Head) -> Option<&'static str> {
    Some(match () {
        () if head.is_pdf() => "PDF",
        () if head.starts(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1") => "OLE (doc, xls, ppt or msg)",
        () => head.zipped_document().or_else(|| {
            head.named(&[
                (b"LPKSHHRH", "systemd journal"),
                (b"ElfFile\0", "Windows event log"),
                (b"!BDN", "Outlook mailbox"),
                (b"bplist00", "binary property list"),
                (b"\xd4\xc3\xb2\xa1", "pcap"),
                (b"\xa1\xb2\xc3\xd4", "pcap"),
            ])
        })?,
    })
}

fn from_bioinformatics(head: Head) -> Option<(&'static str, &'static str)> {
    Some(match head.0 {
        [b'B', b'A', b'M', 1, ..] => ("BAM", SAMTOOLS),
        [b'C', b'R', b'A', b'M', 1..=4, 0 | 1, ..] => ("CRAM", SAMTOOLS),
        [b'B', b'C', b'F', 2 | 4, ..] => ("BCF", "convert it with bcftools view"),
        [0x43, 0x27, 0x41, 0x1a, ..] | [0x1a, 0x41, 0x27, 0x43, ..] => {
            ("2bit", "convert it with twoBitToFa")
        }
        [0x26, 0xfc, 0x8f, 0x88, ..] => ("bigWig", EXTRACT),
        [0xeb, 0xf2, 0x89, 0x87, ..] => ("bigBed", EXTRACT),
        [b'B', b'A', b'I', 1, ..] | [b'T', b'B', b'I', 1, ..] | [b'C', b'S', b'I', 1, ..] => {
            ("an index of BAM or tabix", NO_TEXT)
        }
        _ => {
            let marks: [(&[u8], _); _] = [
                (b"NCBI.sra", "SRA"),
                (b"ABIF\0", "ABI trace"),
                (b".sff\0", "SFF"),
                (b"\x8bPOD\r\n\x1a\n", "POD5"),
            ];
            (head.named(&marks)?, "convert it to FASTQ")
        }
    })
}

fn store(head: Head) -> Option<(&'static str, &'static str)> {
    let is_redb = head.starts(b"redb\x1a\n\xa9\r\n");
    is_redb.then_some((
        "an fmstore store or other redb file",
        "fmstore merge joins stores, so use that",
    ))
}

fn media_or_program(head: Head) -> Option<&'static str> {
    Some(match head.0 {
        [0x89, b'P', b'N', b'G', b'\r', b'\n', 0x1a, b'\n', ..] => "PNG",
        [0xff, 0xd8, 0xff, 0xc0..=0xfe, ..] => "JPEG",
        [0x7f, b'E', b'L', b'F', 1 | 2, 1 | 2, ..] => "ELF",
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, _, _, 0, 0, 12..=124, 0, 0, 0, ..] => "BMP",
        [0, 0, 0, _, b'f', b't', b'y', b'p', ..] => "MP4 or HEIF",
        [b'I', b'D', b'3', 2..=4, 0, ..] => "MP3",
        _ if head.starts_header(b"MZ") && head.holds(b"PE\0\0") => "Windows executable",
        _ if head.starts(b"RIFF") && head.has(8, b"WEBPVP8") => "WebP",
        _ if head.starts(b"RIFF") && head.has(8, b"AVI LIST") => "AVI",
        _ if head.starts_header(b"RIFF") && head.has(8, b"WAVE") => "WAV",
        _ if head.has(128, b"DICM\x02\0") => "DICOM",
        _ => head.named(&[
            (b"GIF87a", "GIF"),
            (b"GIF89a", "GIF"),
            (b"II*\0\x08\0\0\0", "TIFF"),
            (b"MM\0*\0\0", "TIFF"),
            (b"8BPS\0\x01", "Photoshop"),
            (b"OggS\0", "Ogg"),
            (b"fLaC\0", "FLAC"),
            (b"\x1a\x45\xdf\xa3", "Matroska"),
            (b"wOFF\0\x01", "WOFF"),
            (b"wOF2\0\x01", "WOFF"),
            (b"\xcf\xfa\xed\xfe", "Mach-O"),
            (b"\xce\xfa\xed\xfe", "Mach-O"),
            (b"\xca\xfe\xba\xbe", "Java class or Mach-O"),
            (b"\0asm\x01\0\0\0", "WebAssembly"),
            (b"GGUF", "GGUF"),
        ])?,
    })
}
