//! The JSON parser, which turns the chosen values of each row into records. In JSON Lines a row is a line. In other
//! JSON, `top_level.rs` finds the rows.

pub(crate) mod finder;
pub(crate) mod kept;
pub(crate) mod scanner;
mod searched;
pub(crate) mod top_level;

use super::advice::{MOST_LISTED, list, skip_bad};
use super::bad_rows::{BadRows, Handling};
use super::fences::{self, is_fence};
use super::parsed_record::{AbsentKept, FieldNames, ParsedRecord};
use super::row_list::RowList;
use crate::diagnostics::{Message, Setting, message};
use crate::input::bytes::line_ends::{LineEnd, Splitting};
use crate::input::bytes::text_stream::{TextStream, count_lines};
use crate::input::encoding::{UTF8_MARK, encoding_hint};
use crate::input::paths::{ALL, has_wildcard};
use crate::{Error, ErrorKind, Result};
use finder::PathFinder;
use scanner::{JsonFault, MOST_DEPTH, Scanner};
use searched::SearchedPaths;
use top_level::{Next, Values};

/// The error for a missing field lists the paths that do exist. They are collected from the first `LISTED_ROWS` rows,
/// down to `LISTED_LEVELS` levels.
const LISTED_ROWS: u64 = 1000;
const LISTED_LEVELS: usize = 4;

pub(crate) struct JsonlParser {
    fields: FieldNames,
    /// Finds the rows of JSON that is not one value a line. `None` for JSON Lines.
    values: Option<Values>,
    /// The line from which nothing more could be read, after a fault that was skipped.
    lost_from: Option<u64>,
    fences: RowList,
    records: u64,
    searched: SearchedPaths,
    /// Looks for the fields in the order of [`FieldNames::all`], and then for the partition keys.
    finder: PathFinder,
    /// For each of the finder's paths, whether it is known to exist in the file.
    was_seen: Vec<bool>,
    /// Paths that do exist, collected while a wanted one has not been seen.
    other_paths: Vec<String>,
    /// A buffer for a copy of the current row, with the partition keys that the row lacks added.
    completed: Vec<u8>,
}

impl JsonlParser {
    pub(crate) fn new(fields: FieldNames, head: &[u8]) -> Self {
        let looked_for =
            fields.all().count() - if fields.keeps_whole_row() { fields.kept.len() } else { 0 };
        let keys = fields.partition.iter().map(|key| key.name.as_str());
        JsonlParser {
            values: (!top_level::is_json_lines(head, &fields.searched[0])).then(Values::default),
            searched: SearchedPaths::new(&fields.searched),
            finder: PathFinder::new(fields.all().take(looked_for).chain(keys.clone())),
            was_seen: fields
                .all()
                .take(looked_for)
                .map(|path| path == ALL)
                .chain(keys.map(|_| true))
                .collect(),
            fields,
            lost_from: None,
            fences: RowList::default(),
            records: 0,
            other_paths: Vec::new(),
            completed: Vec::new(),
        }
    }

    /// A parser for JSON Lines made from Parquet or Arrow, whose schema has been checked for the fields already.
    pub(crate) fn of_columns(fields: FieldNames) -> Self {
        let mut parser = JsonlParser::new(fields, b"");
        parser.was_seen.fill(true);
        parser
    }

    pub(crate) fn read(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        bad: &mut BadRows,
    ) -> Result<bool> {
        let Some(mut values) = self.values.take() else {
            return self.read_line(stream, parsed, bad);
        };
        let has_row = self.read_value(&mut values, stream, parsed, bad);
        self.values = Some(values);
        has_row
    }

    pub(crate) fn remarks(&self) -> impl Iterator<Item = Message> {
        let lost = |line: u64| {
            message!("the JSON breaks off on line {line}, and nothing after that is read")
        };
        let fences = fences::remark(&self.fences, true);
        self.lost_from.map(lost).into_iter().chain(fences).chain(self.searched.remarks())
    }

    fn read_line(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        bad: &mut BadRows,
    ) -> Result<bool> {
        while let Some(line) = stream.peek_up_to_hole(Splitting::AnyEnd)? {
            if line.len == 0 && line.end == LineEnd::Hole {
                stream.skip_hole()?;
                continue;
            }
            parsed.number = stream.line;
            let start = stream.consume_line(line).start;
            let text = stream.consumed(start..start + line.len);
            // Joining files with `cat` leaves their byte-order marks in the middle.
            let text = text.strip_prefix(UTF8_MARK).unwrap_or(text);
            // 0x1A is the end-of-file mark of DOS.
            if matches!(text.trim_ascii(), b"" | b"\x1a") {
                continue;
            }
            let mut scanner = Scanner::new(text);
            match scanner.find(&mut self.finder) {
                Ok(()) => {
                    self.take_row(text, parsed);
                    return Ok(true);
                }
                Err(_) if is_fence(text) => self.fences.add(parsed.number..=parsed.number),
                Err(_)
                    if bad.handling != Handling::Skip
                        && stream.may_be_unfinished
                        && line.end == LineEnd::Missing =>
                {
                    stream.unfinished_line = Some(parsed.number)
                }
                Err(_) if bad.handling != Handling::Refuse => {
                    if bad.take(text, parsed.number, parsed) {
                        return Ok(true);
                    }
                }
                Err(fault) => {
                    let place = format!("at byte {}", scanner.at + 1);
                    return Err(explain(stream, parsed.number, &place, fault, text));
                }
            }
        }
        Ok(false)
    }

    /// Reads the next row of JSON that is not one value a line. Rows are numbered from 1 and not by their line, since
    /// many may share a line.
    fn read_value(
        &mut self,
        values: &mut Values,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        bad: &mut BadRows,
    ) -> Result<bool> {
        let skips_bad = bad.handling == Handling::Skip;
        loop {
            let next = values.advance(stream)?;
            let (line, number) = (stream.line, parsed.number);
            let place = || format!("in row {number}");
            match next {
                Next::Row => {}
                Next::Fence(fence) => {
                    self.fences.add(line..=line);
                    stream.consume_line(fence);
                    continue;
                }
                Next::End => return Ok(false),
                Next::Missing(_) if skips_bad => continue,
                Next::Missing(expected) => {
                    let place = format!("after row {}", number - 1);
                    return Err(explain(stream, line, &place, JsonFault::Expected(expected), b""));
                }
                Next::CutOff if skips_bad => {
                    self.lost_from = Some(line);
                    continue;
                }
                Next::CutOff => {
                    let fault = message!(
                        "the array is never closed; ",
                        Setting::SkipBad,
                        " takes the rows that are there"
                    );
                    return Err(stream.bad(line, fault));
                }
            }
            match Values::scan(stream, &mut self.finder)? {
                Ok(len) => {
                    self.take_row(&stream.window()[..len], parsed);
                    stream.line += count_lines(&stream.window()[..len]);
                    stream.consume(len);
                    return Ok(true);
                }
                Err(_) if skips_bad => {
                    if !values.skip_bad_row(stream)? {
                        self.lost_from = Some(line);
                    }
                    bad.rows.add(line..=stream.line);
                    parsed.number += 1;
                }
                Err((at, fault)) => {
                    let text = &stream.window()[..at];
                    return Err(explain(stream, line + count_lines(text), &place(), fault, text));
                }
            }
        }
    }

    /// Fills `parsed` from `row`, which the finder must just have scanned.
    fn take_row(&mut self, row: &[u8], parsed: &mut ParsedRecord) {
        let mut completed = std::mem::take(&mut self.completed);
        let is_completed = self.add_partition_keys(row, &mut completed);
        self.fill(if is_completed { &completed } else { row }, parsed);
        self.completed = completed;
    }

    /// If `row` is an object that lacks keys of the partition, writes it to `out` with them and scans that.
    fn add_partition_keys(&mut self, row: &[u8], out: &mut Vec<u8>) -> bool {
        let keys =
            (self.was_seen.len() - self.fields.partition.len()..).zip(&self.fields.partition);
        let mut lacking =
            keys.filter(|(path, _)| self.finder.values_of(*path).next().is_none()).peekable();
        let (Some(_), object @ [b'{', members @ .., b'}']) = (lacking.peek(), row.trim_ascii())
        else {
            return false;
        };
        out.clear();
        if !members.trim_ascii().is_empty() {
            out.extend_from_slice(object);
        }
        lacking.for_each(|(_, key)| kept::add_member(out, &key.name, |out| out.extend(&key.json)));
        Scanner::new(out).find(&mut self.finder).is_ok()
    }

    fn fill(&mut self, row: &[u8], parsed: &mut ParsedRecord) {
        self.note_paths(row);
        self.searched.push_values(row, &self.finder, parsed);
        let JsonlParser { finder, fields, .. } = &*self;
        let written = |path: usize| finder.values_of(path).map(|found| &row[found.value.clone()]);

        parsed.end_row(fields);
        if fields.id.is_some()
            && let Some(id) = written(fields.searched.len()).find(|id| id != b"null")
        {
            scanner::decode(id, &mut parsed.name);
        }

        if fields.keeps_whole_row() {
            return kept::write_strictly(row, &mut parsed.payload);
        }
        for (number, path) in (fields.searched.len() + fields.id.iter().len()..).zip(&fields.kept) {
            kept::add_member(&mut parsed.payload, path, |out| match has_wildcard(path) {
                true => kept::write_array(written(number), out),
                false => kept::write_strictly(written(number).next().unwrap_or(b"null"), out),
            });
        }
    }

    fn note_paths(&mut self, text: &[u8]) {
        self.records += 1;
        self.finder.found.iter().for_each(|found| self.was_seen[found.path] = true);
        if self.records <= LISTED_ROWS && self.was_seen.contains(&false) {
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

    /// Fails if no row had one of the fields, since that is more likely a misspelt name than a file of empty records.
    /// Kept names that are allowed to be absent are returned instead.
    pub(crate) fn check_fields_exist(&self, stream: &TextStream) -> Result<AbsentKept> {
        let row = if self.values.is_some() { "row" } else { "line" };
        let mut absent = AbsentKept::new();
        let paths = self.fields.all().zip(&self.was_seen);
        for (name, _) in paths.filter(|(_, was_seen)| !**was_seen && self.records > 0) {
            let others = match &self.other_paths[..] {
                [] => format!("each {row} must be an object"),
                paths => format!("the fields are {}", list(paths.iter().map(String::as_str))),
            };
            let fault = format!("no {row} has the field '{name}'; {others}");
            let error = Error::new(ErrorKind::BadInput, fault).in_file(stream.path());
            if !self.fields.may_be_absent(name) {
                return Err(error);
            }
            absent.push((name.to_owned(), error));
        }
        Ok(absent)
    }
}

/// The error for a JSON `fault` on `line`. `text` is the row, or as much of it as was read.
#[cold]
fn explain(stream: &TextStream, line: u64, place: &str, fault: JsonFault, text: &[u8]) -> Error {
    let JsonFault::Expected(expected) = fault else {
        let fault =
            message!("the JSON is nested deeper than the limit of {MOST_DEPTH}; ", skip_bad());
        return stream.error(ErrorKind::TooLarge, line, fault);
    };
    let hint = encoding_hint(text);
    stream.bad(line, message!("bad JSON {place}: expected {expected}", hint, "; ", skip_bad()))
}
