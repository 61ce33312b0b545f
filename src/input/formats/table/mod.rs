//! CSV and TSV: the cells of some columns as records.

pub(crate) mod columns;
pub(crate) mod row;
pub(crate) mod sample;

use super::advice::skip_bad;
use super::bad_rows::{BadRows, Handling};
use super::fences::{self, is_fence};
use super::json::kept;
use super::parsed_record::{AbsentKept, FieldNames, ParsedRecord};
use super::partition::PartitionKey;
use super::row_list::RowList;
use crate::diagnostics::{Message, Setting, message};
use crate::input::bytes::text_stream::{HEAD_BYTES, TextStream, count_lines};
use crate::{Error, ErrorKind, Result};
use columns::{Column, ColumnChoice};
use row::{Cell, Dialect, MOST_COLUMNS, RowFault, parse_row};
use sample::{Hints, SAMPLE_ROWS};

/// The header must end within this many bytes.
const MOST_SAMPLE_BYTES: usize = 16 << 20;

pub(crate) struct TableParser {
    fields: FieldNames,
    hints: Hints,
    plan: Option<ColumnChoice>,
    cells: Vec<Cell>,
    /// Rows that may be several, joined by quotes that were meant as text.
    joined: RowList,
    /// In a table of one column, the rows that hold the expected separator, which is taken for plain text.
    uncut: RowList,
    /// Rows that look like Markdown's fences.
    fences: RowList,
    pub(crate) absent: AbsentKept,
}

impl TableParser {
    pub(crate) fn new(fields: FieldNames, hints: Hints) -> Self {
        let (joined, uncut, fences, absent) = Default::default();
        TableParser { fields, hints, plan: None, cells: Vec::new(), joined, uncut, fences, absent }
    }

    pub(crate) fn read(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        bad: &mut BadRows,
    ) -> Result<bool> {
        while self.plan.is_none() {
            if stream.window().is_empty() && !stream.grow()? {
                return Ok(false);
            }
            self.plan = self.read_header(stream)?;
        }
        let Some(plan) = &self.plan else { return Ok(false) };
        loop {
            let len = match next_row(stream, &plan.dialect, &mut self.cells)? {
                Ok(0) => return Ok(false),
                Ok(len) => len,
                Err(RowFault::OpenQuote { .. })
                    if bad.handling != Handling::Skip
                        && stream.may_be_unfinished
                        && stream.is_complete()
                        && count_lines(stream.window()) == 0 =>
                {
                    stream.unfinished_line = Some(stream.line);
                    stream.consume(stream.window().len());
                    return Ok(false);
                }
                Err(fault) if bad.handling != Handling::Refuse => {
                    let len = bad_row_len(stream, &fault)?;
                    let is_record = bad.take(&stream.window()[..len], stream.line, parsed);
                    skip(stream, len);
                    if is_record {
                        return Ok(true);
                    }
                    continue;
                }
                Err(fault) => return Err(explain(stream, &fault, &plan.dialect)),
            };
            let row = &stream.window()[..len];
            let (first_line, line_ends) = (stream.line, count_lines(row));
            let lines =
                first_line..=first_line + line_ends - u64::from(matches!(row, [.., b'\n' | b'\r']));
            let last_filled = self.cells.iter().rposition(|cell| !cell.is_blank(row));
            let is_fence = self.cells.len() == 1 && is_fence(row);
            if is_fence {
                self.fences.add(lines.clone());
            }
            let is_record = match (last_filled, plan.width) {
                _ if is_fence && leaves_out_fences(plan) => false,
                (None, _) => false,
                (Some(last), Some(width)) if last >= width => {
                    if bad.handling == Handling::Refuse {
                        return Err(too_many_cells(stream, row, last + 1, width, &plan.dialect));
                    }
                    bad.take(row, first_line, parsed)
                }
                _ => {
                    let is_open_question =
                        !self.hints.is_quote_given && lines.end() > lines.start();
                    if is_open_question && may_be_several(row, &self.cells, plan, &self.hints) {
                        self.joined.add(lines);
                    } else if plan.dialect.separator.is_none()
                        && !self.cells[0].is_quoted()
                        && row.contains(&self.hints.expected.unwrap_or(b','))
                    {
                        self.uncut.add(lines);
                    }
                    parsed.number = first_line;
                    fill(parsed, row, &self.cells, plan, &self.fields.partition);
                    parsed.end_row(&self.fields);
                    true
                }
            };
            stream.line += line_ends;
            stream.consume(len);
            if is_record {
                return Ok(true);
            }
        }
    }

    /// Remarks for the user about guesses at the table's dialect that could have gone the other way.
    pub(crate) fn remarks(&self) -> Vec<Message> {
        let TableParser { joined, uncut, fences, .. } = self;
        let mut remarks = Vec::new();
        if let Some(ColumnChoice {
            dialect: Dialect { separator: Some(taken), .. },
            rival: Some(rival),
            ..
        }) = &self.plan
        {
            let (taken, rival) = (taken.escape_ascii(), rival.escape_ascii());
            remarks.push(message!(
                "the rows are cut at '{taken}', though '{rival}' cuts them evenly too; ",
                Setting::Separator,
                " settles it"
            ));
        }
        if joined.count > 0 {
            remarks.push(message!(
                "quotes join {joined} into one row; if those are rows of their own, give ",
                Setting::NoQuote
            ));
        }
        if uncut.count > 0 {
            let separator = self.hints.expected.unwrap_or(b',').escape_ascii();
            remarks.push(message!(
                "the header has one column, so '{separator}' is plain text on {uncut}; ",
                Setting::Separator,
                " would cut there"
            ));
        }
        remarks.extend(fences::remark(fences, self.plan.as_ref().is_some_and(leaves_out_fences)));
        remarks
    }

    /// Consumes everything before the first record, or returns `None` after empty rows only.
    fn read_header(&mut self, stream: &mut TextStream) -> Result<Option<ColumnChoice>> {
        // Fixed steps keep the sample, and so the plan, independent of how reads were cut.
        let mut size = HEAD_BYTES;
        let sample = loop {
            stream.fill_to(size + 1)?;
            let sample = &stream.window()[..stream.window().len().min(size)];
            let is_enough = size >= MOST_SAMPLE_BYTES || count_lines(sample) > SAMPLE_ROWS as u64;
            if is_enough || sample.len() == stream.window().len() {
                break sample;
            }
            size *= 2;
        };
        let is_complete = sample.len() == stream.window().len() && stream.broken_off.is_none();
        match columns::plan(sample, is_complete, &self.hints, &self.fields) {
            Ok(plan) => {
                for (name, refusal) in plan.iter().flat_map(|plan| &plan.absent) {
                    let error = stream.bad(line_at(stream, refusal.at), refusal.reason.clone());
                    self.absent.push((name.clone(), error));
                }
                skip(stream, plan.as_ref().map_or(sample.len(), |plan| plan.skip));
                Ok(plan)
            }
            Err(_) if !is_complete && count_lines(sample) == 0 => {
                let fault = format!("the first row is longer than the limit of {size} bytes");
                Err(stream.error(ErrorKind::TooLarge, stream.line, fault))
            }
            Err(refusal) => Err(stream.bad(line_at(stream, refusal.at), refusal.reason)),
        }
    }
}

/// Whether Markdown fences are dropped rather than read as rows. In a table of one column a fence may be a value, so
/// there they are dropped only if the table starts with one.
fn leaves_out_fences(plan: &ColumnChoice) -> bool {
    plan.is_fenced || plan.dialect.separator.is_some()
}

fn fill(
    parsed: &mut ParsedRecord,
    row: &[u8],
    cells: &[Cell],
    plan: &ColumnChoice,
    keys: &[PartitionKey],
) {
    let has_value = |column| match column {
        Column::Cell(index) => index < cells.len(),
        Column::Partition(index) => keys[index].text.is_some(),
        Column::Absent => false,
    };
    let decode = |column, out: &mut Vec<u8>| match column {
        Column::Cell(index @ 1..) if plan.is_spaced => {
            cells[index].unspaced(row).decode(row, &plan.dialect, out)
        }
        Column::Cell(index) => cells[index].decode(row, &plan.dialect, out),
        Column::Partition(index) => out.extend(keys[index].text.iter().flatten()),
        Column::Absent => {}
    };
    plan.searched.for_each(cells.len(), |column, name| {
        if has_value(column) {
            parsed.push_value(name.as_bytes(), |out| decode(column, out));
        }
    });
    let mut value = Vec::new();
    plan.kept.for_each(cells.len(), |column, name| {
        kept::add_member(&mut parsed.payload, name, |out| match column {
            _ if !has_value(column) => out.extend_from_slice(b"null"),
            Column::Partition(index) => out.extend_from_slice(&keys[index].json),
            _ => {
                value.clear();
                decode(column, &mut value);
                kept::write_text(&value, out);
            }
        })
    });
    if let Some(column) = plan.id_field.filter(|&column| has_value(column)) {
        decode(column, &mut parsed.name);
        trim(&mut parsed.name);
    }
}

/// Whether a row of several lines would make as much sense if its quotes were plain text.
fn may_be_several(row: &[u8], cells: &[Cell], plan: &ColumnChoice, hints: &Hints) -> bool {
    let mut long_values = (cells.iter().filter(|cell| cell.is_quoted()))
        .map(|cell| cell.raw(row))
        .filter(|value| count_lines(value) > 0);
    match plan.dialect.separator {
        None => hints.expected == Some(b'\t') && long_values.next().is_some(),
        Some(b'\t') => long_values.any(|value| cells.len() == 1 || value.contains(&b'\t')),
        // Prose has commas too, but with a space after them, and seldom as many on each line.
        Some(separator) => {
            let is_prose = |value: &[u8]| value.windows(2).any(|pair| pair == [separator, b' ']);
            let mut lines =
                row.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_empty());
            long_values.any(|value| value.contains(&separator) && !is_prose(value))
                && lines.all(|line| line.split(|&byte| byte == separator).count() == cells.len())
        }
    }
}

/// Brings the next row into the window, and returns its length, which is 0 at the end.
fn next_row(
    stream: &mut TextStream,
    dialect: &Dialect,
    cells: &mut Vec<Cell>,
) -> Result<Result<usize, RowFault>> {
    loop {
        stream.skip_hole()?;
        match parse_row(stream.window(), dialect, stream.is_complete(), cells) {
            Err(RowFault::Incomplete) => {}
            outcome => return Ok(outcome),
        }
        if stream.is_past_limit() {
            // In a large file, an unclosed quote reaches the record limit before the end of the file. Parse as if the
            // file ended here, so that the error blames the quote.
            let fault = parse_row(stream.window(), dialect, true, cells).err();
            if let Some(fault) = fault.filter(|fault| fault.bad_row_len(stream.window()).is_some())
            {
                return Ok(Err(fault));
            }
        }
        stream.grow_twofold()?;
    }
}

/// Brings the row with `fault` into the window, and returns its length.
fn bad_row_len(stream: &mut TextStream, fault: &RowFault) -> Result<usize> {
    loop {
        match fault.bad_row_len(stream.window()) {
            Some(len) => return Ok(len),
            None if stream.is_complete() => return Ok(stream.window().len()),
            None => stream.grow_twofold()?,
        }
    }
}

#[cold]
fn explain(stream: &TextStream, fault: &RowFault, dialect: &Dialect) -> Error {
    let line = line_at(stream, fault.quote().unwrap_or(0));
    let row =
        &stream.window()[..fault.bad_row_len(stream.window()).unwrap_or(stream.window().len())];
    let advice = message!(
        escape_hint(row, dialect),
        Setting::NoQuote,
        " takes quotes for text; ",
        skip_bad()
    );
    match fault {
        RowFault::OpenQuote { .. } if !stream.is_complete() => {
            stream.too_large(line).adding(message!("is a quote never closed? ", advice))
        }
        RowFault::OpenQuote { .. } => {
            stream.bad(line, message!("a quote is never closed; ", advice))
        }
        RowFault::TextAfterQuote { .. } => {
            let fault = "a quoted value is not closed, or holds a quote that is not doubled";
            stream.bad(line, message!("{fault}; ", advice))
        }
        RowFault::Incomplete | RowFault::TooManyColumns => {
            let fault =
                message!("the row has more than the limit of {MOST_COLUMNS} cells; ", skip_bad());
            stream.error(ErrorKind::TooLarge, line, fault)
        }
    }
}

#[cold]
fn too_many_cells(
    stream: &TextStream,
    row: &[u8],
    found: usize,
    width: usize,
    dialect: &Dialect,
) -> Error {
    let separator = dialect.separator.unwrap_or(b',');
    let has_single_quotes = dialect.quote != Some(b'\'')
        && (row.starts_with(b"'") || row.windows(2).any(|pair| pair == [separator, b'\'']));
    let quote_hint =
        has_single_quotes.then(|| message!(Setting::SingleQuote, " reads single quotes; "));
    let separator = separator.escape_ascii();
    let fault = message!(
        "the row has {found} cells but the header has {width}; a value that holds '{separator}' needs \
         quotes, unless the table has another ",
        Setting::Separator,
        "; ",
        escape_hint(row, dialect),
        quote_hint,
        skip_bad(),
    );
    stream.bad(stream.line, fault)
}

fn escape_hint(row: &[u8], dialect: &Dialect) -> Option<Message> {
    let is_escape = |pair: &[u8]| {
        pair[0] == b'\\' && [dialect.quote, dialect.separator].contains(&Some(pair[1]))
    };
    let is_likely = dialect.escape.is_none() && row.windows(2).any(is_escape);
    is_likely.then(|| message!(Setting::BackslashEscape, " reads its backslashes; "))
}

fn line_at(stream: &TextStream, offset: usize) -> u64 {
    stream.line + count_lines(&stream.window()[..offset])
}

fn skip(stream: &mut TextStream, len: usize) {
    stream.line = line_at(stream, len);
    stream.consume(len);
}

fn trim(bytes: &mut Vec<u8>) {
    bytes.truncate(bytes.trim_ascii_end().len());
    bytes.drain(..bytes.len() - bytes.trim_ascii_start().len());
}
