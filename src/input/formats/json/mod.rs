//! JSON: one field of each row as a record. A row is a line, or else what `values.rs` finds.

pub(crate) mod scanner;
pub(crate) mod top_level;

use std::ops::Range;

use super::parsed_record::{FieldNames, ParsedRecord};
use super::row_list::RowList;
use super::table::columns::{MOST_LISTED, list};
use crate::input::bytes::line_ends::Splitting;
use crate::input::bytes::text_stream::{TextStream, count_lines};
use crate::input::encoding::encoding_hint;
use crate::{Error, ErrorKind, Result};
use scanner::{JsonFault, MOST_DEPTH, Scanner};
use top_level::{Next, Values};

/// The paths that an error lists come from this many rows, and go this deep.
const LISTED_ROWS: u64 = 1000;
const LISTED_LEVELS: usize = 4;

pub(crate) struct JsonlParser {
    fields: FieldNames,
    /// `None` for JSON Lines.
    values: Option<Values>,
    skips_bad: bool,
    /// The line from which nothing could be read, after a fault that was skipped.
    lost_from: Option<u64>,
    records: u64,
    /// Whether any row so far had the text field, and the id field.
    was_seen: [bool; 2],
    /// Paths that do exist, collected while a wanted one has not been seen.
    other_paths: Vec<String>,
}

impl JsonlParser {
    pub(crate) fn new(fields: FieldNames, head: &[u8], skips_bad: bool) -> Self {
        JsonlParser {
            values: (!top_level::is_json_lines(head, &fields.text)).then(Values::default),
            was_seen: [false, fields.id.is_none()],
            fields,
            skips_bad,
            lost_from: None,
            records: 0,
            other_paths: Vec::new(),
        }
    }

    pub(crate) fn read(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        skipped: &mut RowList,
    ) -> Result<bool> {
        let has_row = match self.values.take() {
            None => self.read_line(stream, parsed, skipped)?,
            Some(mut values) => {
                let has_row = self.read_value(&mut values, stream, parsed, skipped)?;
                self.values = Some(values);
                has_row
            }
        };
        if !has_row {
            self.check_fields_exist(stream)?;
        }
        Ok(has_row)
    }

    pub(crate) fn remark(&self) -> Option<String> {
        let line = self.lost_from?;
        Some(format!("the JSON breaks off on line {line}, and nothing after that is read"))
    }

    fn paths(&self) -> [Option<&str>; 2] {
        [Some(&self.fields.text), self.fields.id.as_deref()]
    }

    fn read_line(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        skipped: &mut RowList,
    ) -> Result<bool> {
        while let Some(line) = stream.peek_line(Splitting::AnyEnd)? {
            parsed.number = stream.line;
            let start = stream.consume_line(line).start;
            let text = stream.consumed(start..start + line.len);
            // Joining files with `cat` leaves their byte-order marks in the middle.
            let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text);
            // 0x1A is the end-of-file mark of DOS.
            if matches!(text.trim_ascii(), b"" | b"\x1a") {
                continue;
            }
            let mut scanner = Scanner::new(text);
            match scanner.find(self.paths()) {
                Ok(()) => {
                    self.take_row(text, scanner.found, parsed);
                    return Ok(true);
                }
                Err(_) if self.skips_bad => skipped.add(parsed.number..=parsed.number),
                Err(fault) => {
                    let place = format!("at byte {}", scanner.at + 1);
                    return Err(explain(stream, parsed.number, &place, fault, text));
                }
            }
        }
        Ok(false)
    }

    /// Rows are numbered from 1 here, since many may share a line.
    fn read_value(
        &mut self,
        values: &mut Values,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        skipped: &mut RowList,
    ) -> Result<bool> {
        loop {
            let next = values.advance(stream)?;
            let (line, number) = (stream.line, parsed.number);
            let place = || format!("in row {number}");
            match next {
                Next::Row => {}
                Next::End => return Ok(false),
                Next::Missing(_) if self.skips_bad => continue,
                Next::Missing(expected) => {
                    let place = format!("after row {}", number - 1);
                    return Err(explain(stream, line, &place, JsonFault::Expected(expected), b""));
                }
                Next::CutOff if self.skips_bad => {
                    self.lost_from = Some(line);
                    continue;
                }
                Next::CutOff => {
                    let fault =
                        "the array is never closed; --skip-bad takes the rows that are there";
                    return Err(stream.bad(line, fault));
                }
            }
            match Values::scan(stream, self.paths())? {
                Ok(row) => {
                    self.take_row(&stream.window()[..row.len], row.found, parsed);
                    stream.line += count_lines(&stream.window()[..row.len]);
                    stream.consume(row.len);
                    return Ok(true);
                }
                Err(_) if self.skips_bad => {
                    if !values.skip_bad_row(stream)? {
                        self.lost_from = Some(line);
                    }
                    skipped.add(line..=stream.line);
                    parsed.number += 1;
                }
                Err((at, fault)) => {
                    let text = &stream.window()[..at];
                    return Err(explain(stream, line + count_lines(text), &place(), fault, text));
                }
            }
        }
    }

    fn take_row(
        &mut self,
        text: &[u8],
        found: [Option<Range<usize>>; 2],
        parsed: &mut ParsedRecord,
    ) {
        let found = found.map(|range| Some(&text[range?]));
        self.note_paths(text, found);
        let [value, id] = found.map(|value| value.filter(|value| value != b"null"));
        parsed.field_is_missing = value.is_none();
        scanner::decode(value.unwrap_or_default(), &mut parsed.text);
        scanner::decode(id.unwrap_or_default(), &mut parsed.name);
    }

    fn note_paths(&mut self, text: &[u8], found: [Option<&[u8]>; 2]) {
        self.records += 1;
        self.was_seen = [0, 1].map(|index| self.was_seen[index] || found[index].is_some());
        if self.was_seen != [true; 2] && self.records <= LISTED_ROWS {
            let paths = &mut self.other_paths;
            let mut note = |path| {
                if paths.len() <= MOST_LISTED && !paths.contains(&path) {
                    paths.push(path);
                }
            };
            // The row is valid, so this fails only if it is no object and has no names to list.
            Scanner::new(text).visit_paths("", LISTED_LEVELS, &mut note).ok();
        }
    }

    /// A field that no row has is a mistake in its name, not a file of empty records.
    fn check_fields_exist(&self, stream: &TextStream) -> Result<()> {
        let name = match (self.was_seen, &self.fields.id) {
            _ if self.records == 0 => return Ok(()),
            ([false, _], _) => &self.fields.text,
            ([_, false], Some(id)) => id,
            _ => return Ok(()),
        };
        let row = if self.values.is_some() { "row" } else { "line" };
        let others = match &self.other_paths[..] {
            [] => format!("each {row} must be an object"),
            paths => format!("the fields are {}", list(paths.iter().map(String::as_str))),
        };
        let fault = format!("no {row} has the field '{name}'; {others}");
        Err(Error::new(ErrorKind::BadInput, fault).at(stream.name()))
    }
}

/// `text` is the row, or as much of it as was read.
#[cold]
fn explain(stream: &TextStream, line: u64, place: &str, fault: JsonFault, text: &[u8]) -> Error {
    const WAY_OUT: &str = "--skip-bad passes over such rows";
    let JsonFault::Expected(expected) = fault else {
        let fault = format!("the JSON is nested deeper than the limit of {MOST_DEPTH}; {WAY_OUT}");
        return stream.error(ErrorKind::TooLarge, line, fault);
    };
    let hint = encoding_hint(text);
    stream.bad(line, format_args!("bad JSON {place}: expected {expected}{hint}; {WAY_OUT}"))
}
