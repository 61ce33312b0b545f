//! What the caller can say about how to read a file.

use std::path::Path;

use super::encoding::Codec;
use super::format::{Format, content_extension};
use super::{Reader, wire};
use crate::{Error, Result};

/// How to read a file. The default goes by the file's name and first bytes.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) field: Option<String>,
    pub(super) id_field: Option<String>,
    pub(super) delimiter: Option<u8>,
    pub(super) encoding: Option<String>,
    pub(super) max_record_bytes: usize,
    pub(super) is_limited_by_memory: bool,
}

impl Default for ReadOptions {
    fn default() -> Self {
        ReadOptions {
            format: None,
            field: None,
            id_field: None,
            delimiter: None,
            encoding: None,
            max_record_bytes: 1 << 30,
            is_limited_by_memory: false,
        }
    }
}

impl ReadOptions {
    /// Reads this format, whatever the file's name.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Takes each record from this CSV column or dotted JSON path. For a table without a header,
    /// give the column's number, from 1.
    #[must_use]
    pub fn field(mut self, name: impl Into<String>) -> Self {
        self.field = Some(name.into());
        self
    }

    /// Names each record by this column or path, and not by its line number.
    #[must_use]
    pub fn id_field(mut self, name: impl Into<String>) -> Self {
        self.id_field = Some(name.into());
        self
    }

    /// Ends records with this byte, and takes line ends for ordinary text.
    #[must_use]
    pub fn delimiter(mut self, byte: u8) -> Self {
        self.delimiter = Some(byte);
        self
    }

    /// The encoding of files that have no byte-order mark and are not UTF-8, such as `latin1`,
    /// `shift_jis` or `utf-16le`.
    #[must_use]
    pub fn encoding(mut self, name: impl Into<String>) -> Self {
        self.encoding = Some(name.into());
        self
    }

    /// Refuses a longer record with [`ErrorKind::TooLarge`](crate::ErrorKind::TooLarge), before
    /// reading the rest of it. The default is 1 GiB.
    #[must_use]
    pub fn max_record_bytes(mut self, bytes: usize) -> Self {
        self.max_record_bytes = bytes;
        self
    }

    /// Refuses options that contradict each other, and unknown encodings.
    pub(crate) fn validate(&self) -> Result<()> {
        let transcodes = self.codec()?.is_some_and(|codec| codec != Codec::Utf8);
        let (has_field, has_delimiter) = (self.field.is_some(), self.delimiter.is_some());
        let contradiction = match self.format {
            Some(format) if format.has_fields() && !has_field => {
                format!("--format {format} needs --field; to search whole rows, use --format lines")
            }
            Some(format) if !format.has_fields() && has_field => {
                format!("--field is for CSV and JSON Lines, not for --format {format}")
            }
            _ if self.id_field.is_some() && !has_field => "--id-field needs --field".into(),
            _ if has_delimiter && has_field => {
                "--delimiter ends records and does not go with --field; a table's separator is \
                 worked out from its first rows"
                    .into()
            }
            Some(format) if format != Format::Lines && has_delimiter => {
                format!("--delimiter is for lines, not for --format {format}")
            }
            _ if transcodes && self.delimiter.is_some_and(|byte| !byte.is_ascii()) => {
                "with --encoding, --delimiter must be an ASCII character".into()
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(contradiction))
    }

    /// The format to expect of `path`. [`Reader::format`] has the last word, since only the
    /// content tells FASTA from FASTQ, and a pipe cannot be looked into beforehand.
    pub(crate) fn format_for(&self, path: &Path) -> Format {
        self.format_by_name(path).unwrap_or_else(|| {
            let reader = path.is_file().then(|| Reader::open(path, self).ok()).flatten();
            reader.map_or(Format::Csv, |reader| reader.format())
        })
    }

    /// `None` if only the content can tell CSV from JSON Lines.
    pub(super) fn format_by_name(&self, path: &Path) -> Option<Format> {
        if self.format.is_some() {
            self.format
        } else if self.field.is_some() {
            match content_extension(path).as_str() {
                "csv" | "tsv" | "tab" | "psv" => Some(Format::Csv),
                "jsonl" | "ndjson" | "json" | "ldjson" => Some(Format::Jsonl),
                _ => None,
            }
        } else if self.delimiter.is_some() {
            Some(Format::Lines)
        } else {
            Some(Format::from_path(path))
        }
    }

    /// Lowers the record limit to `bytes`, the most that the memory for building allows.
    pub(crate) fn within_memory(mut self, bytes: usize) -> Self {
        self.is_limited_by_memory = bytes < self.max_record_bytes;
        self.max_record_bytes = self.max_record_bytes.min(bytes);
        self
    }

    pub(crate) fn explicit_format(&self) -> Option<Format> {
        self.format
    }

    /// A hash of the options that change the records. It is stored, so it must stay the same.
    pub(crate) fn signature(&self) -> u64 {
        let settings = [
            self.format.map(|format| format.to_string().into_bytes()),
            self.field.clone().map(String::into_bytes),
            self.id_field.clone().map(String::into_bytes),
            self.delimiter.map(|byte| vec![byte]),
            self.codec().ok().flatten().map(|codec| codec.name().into()),
        ];
        let mut bytes = Vec::new();
        for (tag, setting) in (0..).zip(settings) {
            if let Some(setting) = setting {
                bytes.push(tag);
                wire::put_bytes(&mut bytes, &setting);
            }
        }
        xxhash_rust::xxh3::xxh3_64(&bytes)
    }

    pub(super) fn codec(&self) -> Result<Option<Codec>> {
        self.encoding.as_deref().map(Codec::from_name).transpose()
    }
}
