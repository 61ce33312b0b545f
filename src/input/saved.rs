//! Options as a store remembers them. `docs/format.md` gives the bytes.

use serde::{Deserialize, Serialize};

use super::{Format, ReadOptions};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedReadOptions {
    /// The format's index in `Format::ALL`.
    format: Option<usize>,
    fields: Vec<String>,
    kept: Vec<String>,
    id_field: Option<String>,
    delimiter: Option<u8>,
    encoding: Option<String>,
    separator: Option<u8>,
    quote: Option<Option<u8>>,
    escape: Option<u8>,
    skip_bad: bool,
    binary: bool,
    max_record_bytes: usize,
}

impl From<&ReadOptions> for SavedReadOptions {
    fn from(options: &ReadOptions) -> Self {
        SavedReadOptions {
            format: Format::ALL.iter().position(|&format| Some(format) == options.format),
            fields: options.fields.clone(),
            kept: options.kept.clone(),
            id_field: options.id_field.clone(),
            delimiter: options.delimiter,
            encoding: options.encoding.clone(),
            separator: options.separator,
            quote: options.quote,
            escape: options.escape,
            skip_bad: options.skip_bad,
            binary: options.binary,
            max_record_bytes: options.max_record_bytes,
        }
    }
}

impl From<&SavedReadOptions> for ReadOptions {
    fn from(saved: &SavedReadOptions) -> Self {
        ReadOptions {
            format: saved.format.and_then(|place| Format::ALL.get(place).copied()),
            fields: saved.fields.clone(),
            kept: saved.kept.clone(),
            id_field: saved.id_field.clone(),
            delimiter: saved.delimiter,
            encoding: saved.encoding.clone(),
            separator: saved.separator,
            quote: saved.quote,
            escape: saved.escape,
            skip_bad: saved.skip_bad,
            binary: saved.binary,
            max_record_bytes: saved.max_record_bytes,
            ..ReadOptions::default()
        }
    }
}
