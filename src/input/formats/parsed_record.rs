//! What every parser is asked for, and what it fills in.

use std::ops::Range;
use std::path::Path;

use super::partition::{self, PartitionKey};
use crate::Error;
use crate::input::ReadOptions;
use crate::input::paths::{ALL, has_wildcard};

/// The record that a parser fills in. Its buffers are used again for the next one.
#[derive(Default)]
pub(crate) struct ParsedRecord {
    /// The record's id, used if `name` is empty. It starts as the previous record's number plus one.
    pub(crate) number: u64,
    pub(crate) name: Vec<u8>,
    /// The text's range in the stream's buffer. Set instead of `text` when the text needs no change, to save a copy.
    pub(crate) text_in_stream: Option<Range<usize>>,
    pub(crate) text: Vec<u8>,
    pub(crate) layout: Vec<u8>,
    pub(crate) field_is_missing: bool,
    /// For a row, the records that it gives. Each is the range of its field's name in `fields`, and of its value in
    /// `text`.
    pub(crate) values: Vec<[Range<usize>; 2]>,
    pub(crate) fields: Vec<u8>,
    pub(crate) payload: Vec<u8>,
    /// The index in `values` of the current record.
    pub(crate) current: usize,
}

impl ParsedRecord {
    /// Makes ready for the next record or row.
    #[inline]
    pub(crate) fn clear(&mut self) {
        (self.number, self.current) = (self.number.wrapping_add(1), 0);
        self.values.clear();
        for bytes in
            [&mut self.name, &mut self.text, &mut self.layout, &mut self.fields, &mut self.payload]
        {
            bytes.clear();
        }
    }

    /// Gives the row one more record, whose text `write` appends.
    pub(super) fn push_value(&mut self, field: &[u8], write: impl FnOnce(&mut Vec<u8>)) {
        let starts = (self.fields.len(), self.text.len());
        self.fields.extend_from_slice(field);
        write(&mut self.text);
        self.values.push([starts.0..self.fields.len(), starts.1..self.text.len()]);
    }

    /// The text of each record of a row.
    pub(crate) fn texts(&self) -> impl Iterator<Item = &[u8]> {
        self.values.iter().map(|[_, text]| &self.text[text.clone()])
    }

    /// Finishes a row. A row with no value gives one empty record, so that its id and its payload are not lost.
    pub(super) fn end_row(&mut self, wanted: &FieldNames) {
        self.field_is_missing = self.values.is_empty();
        if self.field_is_missing {
            self.push_value(wanted.searched[0].as_bytes(), |_| {});
        }
    }
}

/// The columns or paths that are wanted of each row.
#[derive(Clone)]
pub(crate) struct FieldNames {
    /// The fields whose values become records. There is at least one.
    pub(crate) searched: Vec<String>,
    pub(crate) id: Option<String>,
    pub(crate) kept: Vec<String>,
    kept_may_be_absent: bool,
    /// The partition keys: columns that the file's directories, such as `year=2020`, give to a row that lacks them.
    pub(super) partition: Vec<PartitionKey>,
}

/// The kept names that a file lacks, each with the error to report if its absence turns out to matter.
pub(crate) type AbsentKept = Vec<(String, Error)>;

impl FieldNames {
    /// The names that `options` ask for. `file` is the file's path if it is on disk, from which partition keys are
    /// taken.
    pub(crate) fn of(options: &ReadOptions, file: Option<&Path>) -> Self {
        FieldNames {
            searched: options.fields.clone(),
            id: options.id_field.clone(),
            kept: options.kept.clone(),
            kept_may_be_absent: options.kept_may_be_absent,
            partition: file.map(|file| partition::keys(file, options)).unwrap_or_default(),
        }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &str> {
        self.searched.iter().chain(&self.id).chain(&self.kept).map(String::as_str)
    }

    /// The place of `name` among the keys of the partition.
    pub(super) fn partition_key(&self, name: &str) -> Option<usize> {
        self.partition.iter().position(|key| key.name == name)
    }

    /// Whether a file may lack `name`, which is then null.
    pub(super) fn may_be_absent(&self, name: &str) -> bool {
        self.kept_may_be_absent && !self.searched.iter().chain(&self.id).any(|it| it == name)
    }

    pub(super) fn keeps_whole_row(&self) -> bool {
        self.kept.iter().any(|name| name == ALL)
    }

    /// Whether a row can give more than one record.
    pub(crate) fn are_several(&self) -> bool {
        self.searched.len() > 1 || self.searched.iter().any(|name| has_wildcard(name))
    }
}
