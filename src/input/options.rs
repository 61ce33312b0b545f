//! What the caller can say about how to read a file.

use std::path::Path;

use super::encoding::Charset;
use super::format::{Format, content_extension};
use super::layout_bytes;
use super::paths::has_wildcard;
use crate::diagnostics::Setting::{
    Delimiter, Encoding, Escape, Field, IdField, Keep, Memory, Quote, Separator,
};
use crate::diagnostics::{Message, message};
use crate::{Error, Result};

/// Data that has to be held in memory whole may take this many times the record limit.
const RECORDS_HELD: usize = 2;

/// The most that a decompressor's window, a batch of columns or a piped file may take.
#[derive(Clone, Copy, Default)]
pub(super) struct HoldLimit {
    pub(super) bytes: usize,
    /// Whether a larger memory budget would raise the limit. It would not once the record limit is at its highest.
    grows_with_memory: bool,
}

impl HoldLimit {
    /// The advice to raise the memory, if that would help. It is worded to follow another remedy in the same message.
    pub(super) fn or_raise_memory(self) -> Option<Message> {
        let advice = || message!(", or raise ", Memory, ", of which it may take a quarter");
        self.grows_with_memory.then(advice)
    }
}

/// How to read a file. The default goes by the file's name and first bytes.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub(super) format: Option<Format>,
    pub(super) fields: Vec<String>,
    pub(super) kept: Vec<String>,
    pub(super) id_field: Option<String>,
    pub(super) delimiter: Option<u8>,
    pub(super) encoding: Option<String>,
    pub(super) separator: Option<u8>,
    /// `None` means the default quote, `"`. `Some(None)` turns quoting off.
    pub(super) quote: Option<Option<u8>>,
    pub(super) escape: Option<u8>,
    pub(super) skip_bad: bool,
    pub(super) binary: bool,
    pub(super) max_record_bytes: usize,
    pub(super) is_limited_by_memory: bool,
    /// Whether the input is read while it is being written, so that a record must be given without waiting for later
    /// ones.
    pub(crate) is_live: bool,
    /// Whether the file may still be being written, so that an incomplete last row is left out and is not an error.
    pub(crate) may_be_unfinished: bool,
    /// Whether compressed data that is cut off or damaged gives the whole records before the fault, as with `skip_bad`.
    pub(crate) allows_truncated_input: bool,
    /// Whether a row of JSON Lines or of a table that cannot be parsed becomes a record of its raw text. `skip_bad`
    /// overrides this.
    pub(crate) keeps_bad_rows: bool,
    /// Whether a kept key that the file lacks is null rather than an error, since another file may have it.
    pub(crate) kept_may_be_absent: bool,
    /// Set for a pipe or a terminal, so that a wait for its input can be cancelled.
    pub(crate) pipe_cancel: Option<crate::Cancel>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        ReadOptions {
            format: None,
            fields: Vec::new(),
            kept: Vec::new(),
            id_field: None,
            delimiter: None,
            encoding: None,
            separator: None,
            quote: None,
            escape: None,
            skip_bad: false,
            binary: false,
            max_record_bytes: 1 << 30,
            is_limited_by_memory: false,
            is_live: false,
            may_be_unfinished: false,
            allows_truncated_input: false,
            keeps_bad_rows: false,
            kept_may_be_absent: false,
            pipe_cancel: None,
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

    /// Takes each record from this column or dotted path. For a table without a header, give the column's
    /// number, from 1. In a path, `*` is every item or key at its place; alone, it is every value of the row.
    #[must_use]
    pub fn field(self, name: impl Into<String>) -> Self {
        self.fields([name])
    }

    /// As [`ReadOptions::field`], for several. Each value is a record of its own, under its row's id.
    /// Both replace the fields that were given before.
    #[must_use]
    pub fn fields(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.fields = without_repeats(names);
        self
    }

    /// Keeps these columns or paths, or with `*` the whole row, as the payload of the row's records. The payload is a
    /// JSON object, which [`kept_value`](super::kept_value) reads. The names replace any that were given before.
    #[must_use]
    pub fn keep(mut self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        self.kept = without_repeats(names);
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

    /// Cuts a table's rows at this byte. By default the separator is guessed from the file's name and first rows.
    #[must_use]
    pub fn separator(mut self, byte: u8) -> Self {
        self.separator = Some(byte);
        self
    }

    /// The byte that encloses a table's values, by default `"`. With `None`, quotes are plain text.
    #[must_use]
    pub fn quote(mut self, byte: Option<u8>) -> Self {
        self.quote = Some(byte);
        self
    }

    /// The byte, such as `\`, that makes plain text of a quote, a separator, a line end or itself
    /// in a table.
    #[must_use]
    pub fn escape(mut self, byte: u8) -> Self {
        self.escape = Some(byte);
        self
    }

    /// Passes over the rows of a table or of JSON that cannot be parsed, and takes the whole records of
    /// compressed data that is cut off or damaged. `Reader::diagnostics` says what was left out.
    #[must_use]
    pub fn skip_bad(mut self, yes: bool) -> Self {
        self.skip_bad = yes;
        self
    }

    /// Takes the bytes as they are: guesses no encoding, and refuses no file for its format.
    #[must_use]
    pub fn binary(mut self, yes: bool) -> Self {
        self.binary = yes;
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
        let transcodes = self.codec()?.is_some_and(|codec| codec != Charset::Utf8);
        let (has_field, has_delimiter) = (self.has_fields(), self.delimiter.is_some());
        let contradiction = match self.format {
            // The columnar reader reports the missing field itself, since it can list the file's columns.
            Some(Format::Parquet | Format::Arrow) if !has_field => return Ok(()),
            Some(format) if format.has_fields() && !has_field => {
                message!(
                    format.setting(),
                    " needs ",
                    Field,
                    "; to search whole rows, use ",
                    Format::Lines.setting()
                )
            }
            Some(format) if !format.has_fields() && has_field => {
                message!(Field, " is for tables and JSON, not for ", format.setting())
            }
            _ if self.id_field.is_some() && !has_field => message!(IdField, " needs ", Field),
            _ if !self.kept.is_empty() && !has_field => message!(Keep, " needs ", Field),
            _ if self.id_field.as_deref().is_some_and(has_wildcard) => {
                message!("a row has one id, so ", IdField, " takes no *")
            }
            _ if has_delimiter && has_field => {
                message!(
                    Delimiter,
                    " ends records and does not go with ",
                    Field,
                    "; for what lies between a table's cells, use ",
                    Separator
                )
            }
            Some(format) if format != Format::Lines && has_delimiter => {
                message!(Delimiter, " is for lines, not for ", format.setting())
            }
            _ if transcodes && self.delimiter.is_some_and(|byte| !byte.is_ascii()) => {
                message!("with ", Encoding, ", ", Delimiter, " must be an ASCII character")
            }

            _ => return self.validate_dialect(),
        };
        Err(Error::invalid(contradiction))
    }

    fn validate_dialect(&self) -> Result<()> {
        let quote = self.quote.unwrap_or(Some(b'"'));
        let mut bytes = [self.separator, quote, self.escape].into_iter().flatten();
        let fault = if !self.has_dialect() {
            return Ok(());
        } else if !self.has_fields() {
            message!("are for tables, and need ", Field)
        } else if self.format == Some(Format::Jsonl) {
            message!("are for tables, not for ", Format::Jsonl.setting())
        } else if matches!(self.format, Some(Format::Parquet | Format::Arrow)) {
            "are for tables of text, not for Parquet or Arrow".into()
        } else if bytes.any(|byte| !byte.is_ascii() || matches!(byte, b'\n' | b'\r')) {
            "each take an ASCII character other than a line end".into()
        } else if self.separator.is_some() && [quote, self.escape].contains(&self.separator) {
            "cannot give the separator a second meaning".into()
        } else {
            return Ok(());
        };
        Err(Error::invalid(message!(dialect_settings(), " ", fault)))
    }

    pub(crate) fn has_fields(&self) -> bool {
        !self.fields.is_empty()
    }

    pub(super) fn has_dialect(&self) -> bool {
        self.separator.is_some() || self.quote.is_some() || self.escape.is_some()
    }

    /// The format that the options and the file's name imply. `None` if only the content can tell CSV from JSON Lines.
    pub(super) fn format_by_name(&self, path: &Path) -> Option<Format> {
        if self.format.is_some() {
            self.format
        } else if self.has_fields() {
            match &*content_extension(path) {
                "csv" | "tsv" | "tab" | "psv" => Some(Format::Csv),
                "jsonl" | "ndjson" | "json" | "ldjson" => Some(Format::Jsonl),
                "parquet" => Some(Format::Parquet),
                "arrow" | "arrows" | "feather" => Some(Format::Arrow),
                _ => self.has_dialect().then_some(Format::Csv),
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

    pub(super) fn hold_limit(&self) -> HoldLimit {
        let bytes = self.max_record_bytes.saturating_mul(RECORDS_HELD);
        HoldLimit { bytes, grows_with_memory: self.is_limited_by_memory }
    }

    pub(crate) fn explicit_format(&self) -> Option<Format> {
        self.format
    }

    /// A hash of the options that change the records. Stores keep this hash, so the way it is computed must not change.
    pub(crate) fn signature(&self) -> u64 {
        let settings = [
            self.format.map(|format| format.to_string().into_bytes()),
            self.fields.first().cloned().map(String::into_bytes),
            self.id_field.clone().map(String::into_bytes),
            self.delimiter.map(|byte| vec![byte]),
            self.codec().ok().flatten().map(|codec| codec.name().into()),
            self.separator.map(|byte| vec![byte]),
            self.quote.map(Vec::from_iter),
            self.escape.map(|byte| vec![byte]),
        ];
        let mut bytes = Vec::new();
        for (tag, setting) in (0..).zip(settings) {
            if let Some(setting) = setting {
                bytes.push(tag);
                layout_bytes::put_bytes(&mut bytes, &setting);
            }
        }
        let more = self.fields.iter().skip(1).map(|name| (8, name));
        for (tag, name) in more.chain(self.kept.iter().map(|name| (9, name))) {
            bytes.push(tag);
            layout_bytes::put_bytes(&mut bytes, name.as_bytes());
        }
        xxhash_rust::xxh3::xxh3_64(&bytes)
    }

    pub(super) fn codec(&self) -> Result<Option<Charset>> {
        self.encoding.as_deref().map(Charset::from_name).transpose()
    }
}

fn without_repeats(names: impl IntoIterator<Item: Into<String>>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    names.into_iter().map(Into::into).filter(|name: &String| seen.insert(name.clone())).collect()
}

/// The options that settle a table's dialect, for advice.
pub(super) fn dialect_settings() -> Message {
    message!(Separator, ", ", Quote, " and ", Escape)
}
