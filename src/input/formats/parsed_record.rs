//! What every parser is asked for, and what it fills in.

use std::ops::Range;

/// The record that a parser fills in. Its buffers are used again for the next one.
#[derive(Default)]
pub(crate) struct ParsedRecord {
    /// The id if `name` is empty. It starts as the previous record's plus one.
    pub(crate) number: u64,
    pub(crate) name: Vec<u8>,
    /// Set instead of `text` when the text needs no change, to save a copy.
    pub(crate) text_in_stream: Option<Range<usize>>,
    pub(crate) text: Vec<u8>,
    pub(crate) layout: Vec<u8>,
    pub(crate) field_is_missing: bool,
}

/// The columns or paths that hold a record's text and its id.
pub(crate) struct FieldNames {
    pub(crate) text: String,
    pub(crate) id: Option<String>,
}
