//! CSV and TSV: one column's values as records.

use super::header::{self, Plan, SAMPLE_ROWS};
use super::reader::{Draft, Fields};
use super::row::{Cell, MOST_COLUMNS, RowFault, parse_row};
use super::stream::{HEAD_BYTES, Stream, count_lines};
use crate::{Error, ErrorKind, Result};

/// The header must end within this many bytes.
const MOST_SAMPLE_BYTES: usize = 16 << 20;

pub(super) struct TableParser {
    fields: Fields,
    prefers_tabs: bool,
    plan: Option<Plan>,
    cells: Vec<Cell>,
}

impl TableParser {
    pub(super) fn new(fields: Fields, prefers_tabs: bool) -> Self {
        TableParser { fields, prefers_tabs, plan: None, cells: Vec::new() }
    }

    pub(super) fn read(&mut self, stream: &mut Stream, draft: &mut Draft) -> Result<bool> {
        while self.plan.is_none() {
            if stream.window().is_empty() && !stream.grow()? {
                return Ok(false);
            }
            self.plan = self.read_header(stream)?;
        }
        let Some(plan) = &self.plan else { return Ok(false) };
        while let Some(len) = next_row(stream, plan.separator, &mut self.cells)? {
            let row = &stream.window()[..len];
            let last_filled = self.cells.iter().rposition(|cell| !cell.is_blank(row));
            if let (Some(last), Some(width)) = (last_filled, plan.width)
                && last >= width
            {
                let (found, separator) = (last + 1, plan.separator.escape_ascii());
                let fault = format!(
                    "the row has {found} cells but the header has {width}; a value that holds \
                     '{separator}' needs quotes"
                );
                return Err(stream.bad(stream.line, fault));
            }
            if last_filled.is_some() {
                draft.number = stream.line;
                let cell = self.cells.get(plan.field);
                draft.field_is_missing = cell.is_none();
                match cell {
                    Some(cell) if plan.is_spaced => cell.unspaced(row).decode(row, &mut draft.text),
                    Some(cell) => cell.decode(row, &mut draft.text),
                    None => {}
                }
                if let Some(cell) = plan.id_field.and_then(|column| self.cells.get(column)) {
                    cell.decode(row, &mut draft.name);
                    trim(&mut draft.name);
                }
            }
            skip(stream, len);
            if last_filled.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Consumes everything before the first record, or returns `None` after empty rows only.
    fn read_header(&self, stream: &mut Stream) -> Result<Option<Plan>> {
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
        let is_complete = sample.len() == stream.window().len();
        let Fields { text, id } = &self.fields;
        match header::plan(sample, is_complete, self.prefers_tabs, text, id.as_deref()) {
            Ok(plan) => {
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

/// Brings the next row into the window, and returns its length.
fn next_row(stream: &mut Stream, separator: u8, cells: &mut Vec<Cell>) -> Result<Option<usize>> {
    loop {
        match parse_row(stream.window(), separator, stream.is_complete(), cells) {
            Ok(len) => return Ok((len > 0).then_some(len)),
            Err(RowFault::Incomplete) => {
                // Doubling keeps the repeated parsing of a long row linear.
                let enough = (stream.window().len() * 2).min(stream.limit);
                while grow_row(stream)? && stream.window().len() < enough {}
            }
            Err(fault) => return Err(explain(stream, fault)),
        }
    }
}

/// In a large file, an open quote meets the limit before it meets the end.
fn grow_row(stream: &mut Stream) -> Result<bool> {
    let is_past_limit = stream.window().len() > stream.limit;
    stream.grow().map_err(|error| {
        if error.kind() == ErrorKind::TooLarge && is_past_limit && count_lines(stream.window()) > 1
        {
            return Error::new(error.kind(), format_args!("{error}; is a quote never closed?"));
        }
        error
    })
}

#[cold]
fn explain(stream: &Stream, fault: RowFault) -> Error {
    match fault {
        RowFault::OpenQuote { at } => stream.bad(line_at(stream, at), "a quote is never closed"),
        RowFault::TextAfterQuote { opened_at } => stream.bad(
            line_at(stream, opened_at),
            "a quoted value is not closed, or holds a quote that is not doubled",
        ),
        RowFault::Incomplete | RowFault::TooManyColumns => {
            let fault = format!("the row has more than the limit of {MOST_COLUMNS} cells");
            stream.error(ErrorKind::TooLarge, stream.line, fault)
        }
    }
}

fn line_at(stream: &Stream, offset: usize) -> u64 {
    stream.line + count_lines(&stream.window()[..offset])
}

fn skip(stream: &mut Stream, len: usize) {
    stream.line = line_at(stream, len);
    stream.consume(len);
}

fn trim(bytes: &mut Vec<u8>) {
    bytes.truncate(bytes.trim_ascii_end().len());
    bytes.drain(..bytes.len() - bytes.trim_ascii_start().len());
}
