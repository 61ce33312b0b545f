//! Works out a table's separator, its header row and the wanted columns from its first rows.

use std::cmp::Reverse;

use super::encoding::encoding_hint;
use super::lines::Splitting;
use super::row::{RowFault, parse_row};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many filled rows are looked at.
pub(super) const SAMPLE_ROWS: usize = 64;
/// How many names an error message lists.
pub(super) const MOST_LISTED: usize = 50;

/// How to read a table.
pub(super) struct Plan {
    pub(super) separator: u8,
    /// The bytes before the first record: a `sep=` line, titles and the header.
    pub(super) skip: usize,
    /// The number of columns, if a header gives it.
    pub(super) width: Option<usize>,
    /// Whether the header has a space after each separator, which is then no part of a value.
    pub(super) is_spaced: bool,
    pub(super) field: usize,
    pub(super) id_field: Option<usize>,
}

/// Why there is no plan, and the offset of the row to blame.
pub(super) struct Refusal {
    pub(super) at: usize,
    pub(super) reason: String,
}

struct Row {
    start: usize,
    end: usize,
    width: usize,
    filled: usize,
    is_spaced: bool,
    precedes_blank: bool,
}

/// The first filled rows, as one separator cuts them.
struct Sample<'a> {
    text: &'a [u8],
    separator: u8,
    rows: Vec<Row>,
    /// Where a row that could not be parsed starts.
    broken_at: Option<usize>,
    /// The commonest number of cells in a row.
    width: usize,
}

/// `Ok(None)` if the table has no filled row.
pub(super) fn plan(
    text: &[u8],
    is_complete: bool,
    prefers_tabs: bool,
    field: &str,
    id_field: Option<&str>,
) -> Result<Option<Plan>, Refusal> {
    let mut samples: Vec<Sample> = match declared_separator(text) {
        Some((separator, start)) => vec![Sample::new(text, start, separator, is_complete)],
        None => SEPARATORS.map(|separator| Sample::new(text, 0, separator, is_complete)).into(),
    };
    if samples.iter().any(|sample| sample.rows.is_empty() && sample.broken_at.is_none()) {
        return Ok(None);
    }
    samples.sort_by_key(|sample| {
        let regular = sample.rows.iter().filter(|row| row.width == sample.width).count();
        let percent = 100 * regular / sample.rows.len().max(1);
        let is_expected = sample.separator == if prefers_tabs { b'\t' } else { b',' };
        let is_sound = sample.broken_at.is_none();
        // Two separators can both cut rows evenly, as commas do in `1,5;2,5`; the rarer one in
        // ordinary text is then the likelier.
        let is_rare = matches!(sample.separator, b'\t' | b';');
        let first =
            (sample.width > 1, is_sound || sample.width == 1, percent, prefers_tabs && is_expected);
        Reverse((first, is_rare && sample.width > 1, sample.width, is_expected))
    });
    let likeliest = samples[0].plan(field, id_field);
    if likeliest.is_ok() || column_number(field).is_some() {
        return likeliest.map(Some);
    }
    // A separator that cuts nothing would turn any table into one column under its title.
    let mut others = samples[1..].iter().filter_map(|sample| sample.plan(field, id_field).ok());
    let other = others.find(|plan| plan.width != Some(1));
    other.map_or(likeliest, Ok).map(Some)
}

/// The separator of a first line such as `sep=;`, and that line's length.
fn declared_separator(text: &[u8]) -> Option<(u8, usize)> {
    let line = Splitting::AnyEnd.find(text, 0)?;
    let declaration = &text[..line.len];
    let (key, rest) = declaration.strip_prefix(b"\"").unwrap_or(declaration).split_at_checked(4)?;
    let (&separator, padding) = rest.split_first()?;
    let is_declaration = key.eq_ignore_ascii_case(b"sep=")
        && separator.is_ascii()
        && padding.iter().all(|byte| *byte == separator || b"\", ".contains(byte));
    is_declaration.then_some((separator, line.len + line.end.len()))
}

impl<'a> Sample<'a> {
    fn new(text: &'a [u8], mut start: usize, separator: u8, is_complete: bool) -> Self {
        let (mut rows, mut cells, mut broken_at) = (Vec::<Row>::new(), Vec::new(), None);
        while start < text.len() && rows.len() < SAMPLE_ROWS {
            let rest = &text[start..];
            let len = match parse_row(rest, separator, is_complete, &mut cells) {
                Ok(len) => len,
                Err(RowFault::Incomplete) if !rows.is_empty() => break,
                Err(_) => {
                    broken_at = Some(start);
                    break;
                }
            };
            let filled = cells.iter().filter(|cell| !cell.is_blank(rest)).count();
            if filled > 0 {
                let (end, width) = (start + len, cells.len());
                let is_spaced = cells[1..].iter().all(|cell| cell.is_spaced(rest));
                rows.push(Row { start, end, width, filled, is_spaced, precedes_blank: false });
            } else if let Some(last) = rows.last_mut() {
                last.precedes_blank = true;
            }
            start += len;
        }
        let frequency = |width| rows.iter().filter(|row| row.width == width).count();
        let width = rows.iter().map(|row| row.width).max_by_key(|&w| (frequency(w), w));
        Sample { text, separator, rows, broken_at, width: width.unwrap_or(0) }
    }

    fn plan(&self, field: &str, id_field: Option<&str>) -> Result<Plan, Refusal> {
        let widest = self.rows.iter().map(|row| row.width).max().unwrap_or(0);
        let number = |name: &str| column_number(name).filter(|&column| column < widest);
        let separator = self.separator;
        let Some(first) = self.rows.first() else { return Err(self.broken()) };
        let Some(name) =
            [Some(field), id_field].into_iter().flatten().find(|n| number(n).is_none())
        else {
            let (field, id_field) = (number(field).unwrap_or(0), id_field.and_then(number));
            return Ok(Plan {
                separator,
                skip: first.start,
                width: None,
                is_spaced: false,
                field,
                id_field,
            });
        };

        let header = self.header_naming(name);
        let names = self.values(header);
        let column = |name: &str| match (number(name), &matching_columns(&names, name)[..]) {
            (Some(column), _) | (_, &[column]) => Ok(column),
            (_, []) => {
                let listed = list(names.iter().map(|name| name.trim()));
                let hint = encoding_hint(&self.text[header.start..header.end]);
                let reason = format!("no column is named '{name}'; the columns are {listed}{hint}");
                Err(Refusal { at: header.start, reason })
            }
            (_, [first, second, ..]) => {
                let (first, second) = (first + 1, second + 1);
                let reason =
                    format!("columns {first} and {second} are both named '{name}'; give a number");
                Err(Refusal { at: header.start, reason })
            }
        };
        let (field, id_field) = (column(field)?, id_field.map(column).transpose()?);
        let is_spaced = header.is_spaced && field > 0;
        Ok(Plan {
            separator,
            skip: header.end,
            width: Some(header.width),
            is_spaced,
            field,
            id_field,
        })
    }

    fn broken(&self) -> Refusal {
        let reason = "the first row has unbalanced quotes, or is too long".to_owned();
        Refusal { at: self.broken_at.unwrap_or(0), reason }
    }

    /// The row that holds `name` among those that could be the header, or else the likeliest.
    /// Rows further down are never searched, or a value could pass for a column's name.
    fn header_naming(&self, name: &str) -> &Row {
        let mut fills: Vec<usize> = self.rows.iter().map(|row| row.filled).collect();
        fills.sort_unstable();
        let usual_fill = fills[fills.len() / 2];
        let is_comment = |row: &Row| self.text[row.start] == b'#';
        let next_full = |from: usize| {
            let is_full = |row: &Row| row.filled >= usual_fill && !is_comment(row);
            self.rows[from..].iter().position(is_full).map(|index| from + index)
        };
        let first_full = next_full(0).unwrap_or(0);
        // A title can have as many cells as a narrow table, but then a blank row sets it apart.
        let after_title =
            next_full(first_full + 1).filter(|_| self.rows[first_full].precedes_blank);
        // A header with unnamed columns looks like a title, but has more than a first cell.
        let sparse = (0..first_full).rev().filter(|&index| {
            let row = &self.rows[index];
            row.filled > 1 || self.values(row)[0].trim().is_empty()
        });
        // Where most rows fill one cell, a title looks full too.
        let first_wide = self.rows.iter().position(|row| row.filled > 1 && !is_comment(row));
        let below_title = first_wide.filter(|_| usual_fill == 1 && self.width > 1);
        let mut candidates =
            [first_full].into_iter().chain(after_title).chain(sparse).chain(below_title);
        let holds_name =
            |&index: &usize| !matching_columns(&self.values(&self.rows[index]), name).is_empty();
        &self.rows[candidates.find(holds_name).unwrap_or(first_full)]
    }

    fn values(&self, row: &Row) -> Vec<String> {
        // What follows the row tells whether a quote in a tab-separated cell is text.
        let (text, mut cells) = (&self.text[row.start..], Vec::new());
        let parsed = parse_row(text, self.separator, true, &mut cells);
        debug_assert!(parsed.is_ok(), "the row was parsed before");
        let decoded = cells.iter().map(|cell| {
            let mut value = Vec::new();
            cell.decode(text, &mut value);
            String::from_utf8_lossy(&value).into_owned()
        });
        decoded.collect()
    }
}

/// The index of the column that `name` gives by its number.
fn column_number(name: &str) -> Option<usize> {
    name.parse::<usize>().ok()?.checked_sub(1)
}

/// The columns that fit `wanted` best: exactly, or else whatever their case and spacing.
fn matching_columns(names: &[String], wanted: &str) -> Vec<usize> {
    let spellings: [fn(&str) -> String; 3] = [
        str::to_owned,
        |name| name.trim().to_lowercase(),
        |name| {
            let is_spacing = |c: char| c.is_whitespace() || matches!(c, '_' | '-' | '\u{feff}');
            name.trim_start_matches('#').replace(is_spacing, "").to_lowercase()
        },
    ];
    let mut matches = spellings.into_iter().map(|spell| {
        let wanted = spell(wanted);
        (0..names.len()).filter(|&column| spell(&names[column]) == wanted).collect::<Vec<_>>()
    });
    matches.find(|columns| !columns.is_empty()).unwrap_or_default()
}

/// Names for an error message, kept short and on one line.
pub(super) fn list<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let more = if names.len() > MOST_LISTED { ", ..." } else { "" };
    let shown = names.take(MOST_LISTED).map(|name| {
        let short: String = name.chars().take(60).collect();
        format!("'{}'", short.replace(char::is_control, " "))
    });
    shown.collect::<Vec<_>>().join(", ") + more
}
