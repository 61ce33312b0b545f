//! The input formats, and what a file's name says about them.

use std::borrow::Cow;
use std::fmt;
use std::path::{Path, is_separator};
use std::str::FromStr;

use crate::Error;
use crate::diagnostics::Setting;

/// How a file is cut into records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Each line is a record, numbered from 1.
    Lines,
    /// The whole file is one record.
    Files,
    /// Each sequence is a record, named by the first word of its header.
    Fasta,
    /// Each read is a record, named by the first word of its header.
    Fastq,
    /// One column of a table, whose separator is worked out from its first rows.
    Csv,
    /// One field of each line's JSON value, of each item of a top-level array, or of each
    /// pretty-printed value.
    Jsonl,
    /// `[id]text[id]text...` with decimal ids that increase.
    Bracket,
    /// The Burrows-Wheeler transform of a bracket file, in any of its forms.
    Bwt,
    /// Fields of each row of a Parquet file, numbered from 1. Reading it needs the feature `arrow`.
    Parquet,
    /// Fields of each row of Arrow IPC data, in a file (Feather) or a stream. Rows are numbered from 1. Reading it
    /// needs the feature `arrow`.
    Arrow,
}

pub(crate) const COMPRESSION_EXTENSIONS: [&str; 8] =
    ["gz", "gzip", "bgz", "bgzf", "bz2", "xz", "zst", "zstd"];

impl Format {
    /// Every format. A stored origin gives its format as an index into this list, so a new format must go last.
    pub(super) const ALL: [Format; 10] = [
        Format::Lines,
        Format::Files,
        Format::Fasta,
        Format::Fastq,
        Format::Csv,
        Format::Jsonl,
        Format::Bracket,
        Format::Bwt,
        Format::Parquet,
        Format::Arrow,
    ];

    /// The sequence or BWT format that the extension names, otherwise [`Format::Lines`].
    ///
    /// Case and compression extensions are passed over. Since `.s` also means assembler, `.s` and
    /// `.b` count only when both files exist.
    pub fn from_path(path: &Path) -> Format {
        match &*content_extension(path) {
            "fa" | "fasta" | "fna" | "faa" | "ffn" | "frn" | "fas" | "fsa" | "mfa" | "mpfa" => {
                Format::Fasta
            }
            "fq" | "fastq" => Format::Fastq,
            "bwt" => Format::Bwt,
            "s" | "b" if is_half_of_pair(path) => Format::Bwt,
            _ => Format::Lines,
        }
    }

    /// Whether records are biological sequences, whose text is in upper case.
    pub fn is_sequence(self) -> bool {
        matches!(self, Format::Fasta | Format::Fastq)
    }

    pub(crate) fn has_fields(self) -> bool {
        matches!(self, Format::Csv | Format::Jsonl | Format::Parquet | Format::Arrow)
    }

    pub(super) fn is_columnar(self) -> bool {
        matches!(self, Format::Parquet | Format::Arrow)
    }

    /// The option that selects this format, for use in advice to the user.
    pub(super) fn setting(self) -> Setting {
        Setting::FormatNamed(self.name())
    }

    fn name(self) -> &'static str {
        match self {
            Format::Lines => "lines",
            Format::Files => "files",
            Format::Fasta => "fasta",
            Format::Fastq => "fastq",
            Format::Csv => "csv",
            Format::Jsonl => "jsonl",
            Format::Bracket => "bracket",
            Format::Bwt => "bwt",
            Format::Parquet => "parquet",
            Format::Arrow => "arrow",
        }
    }
}

/// The last extension that does not name a compression, in lower case; empty if there is none.
pub(super) fn content_extension(path: &Path) -> Cow<'_, str> {
    // This runs for every file of a tree, so it neither parses the path nor copies it.
    let mut name = path.as_os_str().as_encoded_bytes();
    while let Some(at) = name.iter().rposition(|&byte| byte == b'.' || is_separator(byte.into()))
        && name[at] == b'.'
    {
        let extension = String::from_utf8_lossy(&name[at + 1..]);
        if !COMPRESSION_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) {
            let has_capital = extension.bytes().any(|byte| byte.is_ascii_uppercase());
            return if has_capital { extension.to_ascii_lowercase().into() } else { extension };
        }
        name = &name[..at];
    }
    "".into()
}

/// Whether `path` is the `.s` or the `.b` of a run-length pair whose other half lies beside it.
fn is_half_of_pair(path: &Path) -> bool {
    let partner = match path.extension().and_then(|extension| extension.to_str()) {
        Some("s") => "b",
        Some("b") => "s",
        Some("S") => "B",
        Some("B") => "S",
        _ => return false,
    };
    path.with_extension(partner).is_file()
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Format, Error> {
        let lower = name.to_ascii_lowercase();
        let usual_name = match lower.as_str() {
            "tsv" => "csv",
            "ndjson" | "json" => "jsonl",
            "feather" => "arrow",
            other => other,
        };
        Format::ALL.into_iter().find(|format| format.name() == usual_name).ok_or_else(|| {
            let known = Format::ALL.map(Format::name).join(", ");
            Error::invalid(format_args!("unknown format '{name}'; the formats are {known}"))
        })
    }
}
