//! What becomes of the rows of a table or of JSON that cannot be parsed.

use super::parsed_record::ParsedRecord;
use super::row_list::RowList;
use crate::diagnostics::{Message, message};
use crate::input::ReadOptions;
use crate::input::bytes::text_stream::count_lines;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Handling {
    Refuse,
    Skip,
    /// Each bad row becomes a record of its raw text, with no field.
    Keep,
}

pub(crate) struct BadRows {
    pub(super) handling: Handling,
    pub(super) rows: RowList,
}

impl BadRows {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        let handling = match (options.skip_bad, options.keeps_bad_rows) {
            (true, _) => Handling::Skip,
            (false, true) => Handling::Keep,
            (false, false) => Handling::Refuse,
        };
        BadRows { handling, rows: RowList::default() }
    }

    /// Notes the bad `row`, which starts on `line`. If bad rows are kept, puts it into `parsed` and returns `true`.
    pub(super) fn take(&mut self, row: &[u8], line: u64, parsed: &mut ParsedRecord) -> bool {
        let row = row.strip_suffix(b"\n").unwrap_or(row);
        let row = row.strip_suffix(b"\r").unwrap_or(row);
        self.rows.add(line..=line + count_lines(row));
        if self.handling == Handling::Keep {
            (parsed.number, parsed.field_is_missing) = (line, false);
            parsed.push_value(b"", |out| out.extend_from_slice(row));
        }
        self.handling == Handling::Keep
    }

    pub(crate) fn skipped(&self) -> u64 {
        if self.handling == Handling::Skip { self.rows.count } else { 0 }
    }

    pub(crate) fn remark(&self) -> Option<Message> {
        let (rows, count) = (&self.rows, self.rows.count);
        let noun = if count == 1 { "row" } else { "rows" };
        (count > 0).then(|| match self.handling {
            Handling::Keep => message!("took {count} bad {noun} as plain text: {rows}"),
            _ => message!("skipped {count} bad {noun}: {rows}"),
        })
    }
}
