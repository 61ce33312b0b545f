//! One row of a table, cut into cells.
//!
//! The `csv` and `csv-core` crates are not used, because they report no errors: a stray quote joins all rows up to the
//! next quote into one value, and leaves no state at the end of the file by which to notice. Nor can they take a quote
//! after a space as opening a value, or one in an unquoted TSV as text.

use std::ops::Range;

use memchr::{memchr2, memchr3};

use crate::input::bytes::line_ends::Splitting;

/// The most cells that a row may have. Spreadsheets end at 16,384 columns, but genotype tables come near a million.
pub(super) const MOST_COLUMNS: usize = 1 << 21;

/// How a table is written.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// `None` for a table of one column, whose lines are not cut.
    pub(super) separator: Option<u8>,
    pub(super) quote: Option<u8>,
    pub(super) escape: Option<u8>,
    /// Whether a cell such as `"Hi" she said` is plain text, and not a fault.
    pub(super) allows_stray_quotes: bool,
}

impl Dialect {
    fn ends_cell(&self, byte: u8) -> bool {
        Some(byte) == self.separator || matches!(byte, b'\n' | b'\r')
    }

    /// Whether an escape before `byte` makes it plain text. Before any other byte, as in `C:\temp`, the escape itself
    /// is plain text.
    fn is_special(&self, byte: u8) -> bool {
        self.ends_cell(byte) || [self.quote, self.escape].contains(&Some(byte))
    }
}

#[derive(Clone)]
pub(super) struct Cell {
    /// The cell's range in the text of its row, without the enclosing quotes.
    range: Range<usize>,
    is_quoted: bool,
}

impl Cell {
    /// Appends the cell's value, given the text that its row was parsed from.
    pub(super) fn decode(&self, text: &[u8], dialect: &Dialect, out: &mut Vec<u8>) {
        let mut rest = self.raw(text);
        let quote = dialect.quote.filter(|_| self.is_quoted);
        if let Some(mark) = quote.or(dialect.escape) {
            while let Some(at) = memchr2(mark, dialect.escape.unwrap_or(mark), rest) {
                let next = rest.get(at + 1).filter(|&&next| dialect.is_special(next));
                out.extend_from_slice(&rest[..at]);
                out.push(*next.unwrap_or(&rest[at]));
                rest = &rest[at + 1 + usize::from(next.is_some())..];
            }
        }
        out.extend_from_slice(rest);
    }

    /// The cell as it is written, less its enclosing quotes.
    pub(super) fn raw<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        &text[self.range.clone()]
    }

    pub(super) fn is_quoted(&self) -> bool {
        self.is_quoted
    }

    /// Whether the cell holds only white space, or 0x1A, the end-of-file mark of DOS.
    pub(super) fn is_blank(&self, text: &[u8]) -> bool {
        matches!(text[self.range.clone()].trim_ascii(), b"" | b"\x1a")
    }

    /// Whether a space stands between the cell's value and the separator before it.
    pub(super) fn is_spaced(&self, text: &[u8]) -> bool {
        match self.is_quoted {
            true => text[..self.range.start - 1].ends_with(b" "),
            false => text[self.range.clone()].starts_with(b" "),
        }
    }

    /// The cell without the one space that may follow the separator before it.
    pub(super) fn unspaced(&self, text: &[u8]) -> Cell {
        let start = self.range.start + usize::from(!self.is_quoted && self.is_spaced(text));
        Cell { range: start..self.range.end, ..*self }
    }
}

/// Why a row could not be parsed. Offsets count from the row's start.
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

impl RowFault {
    /// The offset of the opening quote that caused the fault, if a quote did.
    pub(super) fn quote(&self) -> Option<usize> {
        match *self {
            RowFault::OpenQuote { at } | RowFault::TextAfterQuote { opened_at: at } => Some(at),
            RowFault::Incomplete | RowFault::TooManyColumns => None,
        }
    }

    /// The length of the bad row at the start of `text`, or `None` if its line end is not in `text`. What a stray quote
    /// seems to enclose is more likely the rows that follow, so the bad row ends with the line on which the quote
    /// opens.
    pub(super) fn bad_row_len(&self, text: &[u8]) -> Option<usize> {
        let line = Splitting::AnyEnd.find(text, self.quote().unwrap_or(0))?;
        Some(line.len + line.end.len())
    }
}

/// Fills `cells` from the row at the start of `text`, and returns the row's length with its line
/// end. `is_complete` says that the file ends where `text` does.
pub(super) fn parse_row(
    text: &[u8],
    dialect: &Dialect,
    is_complete: bool,
    cells: &mut Vec<Cell>,
) -> Result<usize, RowFault> {
    cells.clear();
    let mut start = 0;
    while cells.len() < MOST_COLUMNS {
        let (cell, end) = parse_cell(text, start, dialect, is_complete)?;
        cells.push(cell);
        if dialect.separator.is_some_and(|separator| text.get(end) == Some(&separator)) {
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
    dialect: &Dialect,
    is_complete: bool,
) -> Result<(Cell, usize), RowFault> {
    let skip_spaces = |from: usize| {
        let is_padding = |&&byte: &&u8| byte == b' ' && Some(byte) != dialect.separator;
        from + text[from..].iter().take_while(is_padding).count()
    };
    let open = skip_spaces(start);
    if let Some(quote) = dialect.quote.filter(|quote| text.get(open) == Some(quote)) {
        let Some(close) = closing_quote(text, open + 1, quote, dialect.escape) else {
            return Err(if is_complete {
                RowFault::OpenQuote { at: open }
            } else {
                RowFault::Incomplete
            });
        };
        let end = skip_spaces(close + 1);
        if text.get(end).is_none_or(|&byte| dialect.ends_cell(byte)) {
            return Ok((Cell { range: open + 1..close, is_quoted: true }, end));
        }
        if !dialect.allows_stray_quotes {
            return Err(RowFault::TextAfterQuote { opened_at: open });
        }
    }
    let end = plain_end(text, start, dialect);
    Ok((Cell { range: start..end, is_quoted: false }, end))
}

/// Where a cell without quotes ends.
#[inline]
fn plain_end(text: &[u8], mut from: usize, dialect: &Dialect) -> usize {
    let separator = dialect.separator.unwrap_or(b'\n');
    while let Some(len) = memchr3(separator, b'\n', b'\r', &text[from..]) {
        let end = from + len;
        let escapes =
            text[from..end].iter().rev().take_while(|&&byte| Some(byte) == dialect.escape);
        if escapes.count() % 2 == 0 {
            return end;
        }
        from = end + 1 + usize::from(text[end..].starts_with(b"\r\n"));
    }
    text.len()
}

fn closing_quote(text: &[u8], mut from: usize, quote: u8, escape: Option<u8>) -> Option<usize> {
    loop {
        let at = from + memchr2(quote, escape.unwrap_or(quote), text.get(from..)?)?;
        if text[at] == quote && text.get(at + 1) != Some(&quote) {
            return Some(at);
        }
        from = at + 2;
    }
}
