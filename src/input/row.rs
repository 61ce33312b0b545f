//! One row of a table, cut into cells.
//!
//! `csv` and `csv-core` have no errors: a stray quote joins all rows up to the next quote into one
//! value, and leaves no state at the end of the file by which to notice. Nor can they take a quote
//! after a space as opening a value, or one in an unquoted TSV as text.

use std::ops::Range;

use memchr::{memchr, memchr3};

use super::lines::Splitting;

/// Spreadsheets end at 16,384; genotype tables come near a million.
pub(super) const MOST_COLUMNS: usize = 1 << 21;

#[derive(Clone)]
pub(super) struct Cell {
    /// Without the enclosing quotes.
    range: Range<usize>,
    is_quoted: bool,
}

impl Cell {
    /// Appends the cell's value, given the text that its row was parsed from.
    pub(super) fn decode(&self, text: &[u8], out: &mut Vec<u8>) {
        let mut rest = &text[self.range.clone()];
        while let Some(quote) = memchr(b'"', rest).filter(|_| self.is_quoted) {
            out.extend_from_slice(&rest[..=quote]);
            rest = &rest[quote + 2..];
        }
        out.extend_from_slice(rest);
    }

    /// 0x1A is the end-of-file mark of DOS.
    pub(super) fn is_blank(&self, text: &[u8]) -> bool {
        matches!(text[self.range.clone()].trim_ascii(), b"" | b"\x1a")
    }

    /// Whether a space stands between the cell's value and the separator before it.
    pub(super) fn is_spaced(&self, text: &[u8]) -> bool {
        match self.is_quoted {
            true => text[..self.range.start].ends_with(b" \""),
            false => text[self.range.clone()].starts_with(b" "),
        }
    }

    /// The cell without that space.
    pub(super) fn unspaced(&self, text: &[u8]) -> Cell {
        let start = self.range.start + usize::from(!self.is_quoted && self.is_spaced(text));
        Cell { range: start..self.range.end, ..*self }
    }
}

/// Why there is no row. Offsets count from the row's start.
pub(super) enum RowFault {
    /// More of the file is needed.
    Incomplete,
    OpenQuote {
        at: usize,
    },
    TextAfterQuote {
        opened_at: usize,
    },
    TooManyColumns,
}

/// Fills `cells` from the row at the start of `text`, and returns the row's length with its line
/// end. `is_complete` says that the file ends where `text` does.
pub(super) fn parse_row(
    text: &[u8],
    separator: u8,
    is_complete: bool,
    cells: &mut Vec<Cell>,
) -> Result<usize, RowFault> {
    cells.clear();
    let mut start = 0;
    while cells.len() < MOST_COLUMNS {
        let (cell, end) = parse_cell(text, start, separator, is_complete)?;
        cells.push(cell);
        if text.get(end) == Some(&separator) {
            start = end + 1;
            continue;
        }
        return match Splitting::AnyEnd.find(text, end) {
            Some(line) => Ok(line.len + line.end.len()),
            None if is_complete => Ok(text.len()),
            None => Err(RowFault::Incomplete),
        };
    }
    Err(RowFault::TooManyColumns)
}

/// The cell at `start`, and the offset of the separator or line end after it.
#[inline]
fn parse_cell(
    text: &[u8],
    start: usize,
    separator: u8,
    is_complete: bool,
) -> Result<(Cell, usize), RowFault> {
    let skip_spaces = |from: usize| {
        from + text[from..].iter().take_while(|&&byte| byte == b' ' && byte != separator).count()
    };
    let open = skip_spaces(start);
    if text.get(open) == Some(&b'"') {
        let Some(close) = closing_quote(text, open + 1) else {
            return Err(if is_complete {
                RowFault::OpenQuote { at: open }
            } else {
                RowFault::Incomplete
            });
        };
        let end = skip_spaces(close + 1);
        if text.get(end).is_none_or(|&byte| byte == separator || matches!(byte, b'\n' | b'\r')) {
            return Ok((Cell { range: open + 1..close, is_quoted: true }, end));
        }
        // Most writers of tab-separated files never quote, so there a quote can be plain text.
        if separator != b'\t' {
            return Err(RowFault::TextAfterQuote { opened_at: open });
        }
    }
    let end = memchr3(separator, b'\n', b'\r', &text[start..]).map_or(text.len(), |at| start + at);
    Ok((Cell { range: start..end, is_quoted: false }, end))
}

fn closing_quote(text: &[u8], mut from: usize) -> Option<usize> {
    loop {
        let quote = from + memchr(b'"', &text[from..])?;
        if text.get(quote + 1) != Some(&b'"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
