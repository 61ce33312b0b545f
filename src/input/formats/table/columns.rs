//! Works out a table's separator, its header row and the wanted columns from its first rows.

use std::collections::HashSet;

use super::row::Dialect;
use super::sample::{self, Hints, Sample, SampledRow};
use crate::diagnostics::{Message, Setting, message};
use crate::input::encoding::encoding_hint;
use crate::input::formats::advice::list;
use crate::input::formats::parsed_record::FieldNames;
use crate::input::options::dialect_settings;
use crate::input::paths::ALL;

/// How to read a table.
pub(super) struct ColumnChoice {
    pub(super) dialect: Dialect,
    /// Another separator that would have fitted as well. The user is told of it.
    pub(super) rival: Option<u8>,
    /// The bytes before the first record: a `sep=` line, titles and the header.
    pub(super) skip: usize,
    /// The number of columns, if a header gives it.
    pub(super) width: Option<usize>,
    /// Whether the header has a space after each separator, which is then no part of a value.
    pub(super) is_spaced: bool,
    /// Whether a Markdown fence stands above the rows.
    pub(super) is_fenced: bool,
    pub(super) searched: Columns,
    pub(super) id_field: Option<Column>,
    pub(super) kept: Columns,
    /// The kept names that the header lacks.
    pub(super) absent: Vec<(String, Refusal)>,
}

/// Where the value of a wanted name comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Column {
    Cell(usize),
    /// The partition key with this index in `FieldNames::partition`.
    Partition(usize),
    Absent,
}

pub(super) struct Columns {
    /// Set when `*` is wanted and there is no header. Every cell of a row is then given under its column number, before
    /// the columns in `named`.
    has_numbered_cells: bool,
    named: Vec<(Column, String)>,
}

impl Columns {
    fn new(
        wanted: &[String],
        fields: &FieldNames,
        header: Option<&[String]>,
        mut column: impl FnMut(&str) -> Result<Column, Refusal>,
    ) -> Result<Self, Refusal> {
        let (mut columns, mut taken) = (Vec::new(), HashSet::new());
        for name in wanted.iter().filter(|name| *name != ALL) {
            let column = column(name)?;
            if column == Column::Absent || taken.insert(column) {
                columns.push((column, name.clone()));
            }
        }
        if !wanted.iter().any(|name| name == ALL) {
            return Ok(Columns { has_numbered_cells: false, named: columns });
        }
        let mut seen = HashSet::new();
        let name = |(index, name): (usize, &String)| match name.trim() {
            name if !name.is_empty() && seen.insert(name.to_owned()) => name.to_owned(),
            _ => (index + 1).to_string(),
        };
        let names = header.into_iter().flatten().enumerate().map(name);
        let mut named = Vec::from_iter((0..).map(Column::Cell).zip(names));
        let keys =
            (0..).map(Column::Partition).zip(fields.partition.iter().map(|key| key.name.clone()));
        named.extend(
            keys.filter(|(_, key)| matching_columns(header.unwrap_or_default(), key).is_empty()),
        );
        Ok(Columns { has_numbered_cells: header.is_none(), named })
    }

    /// Calls `visit` with each column and its name, for a row that has `cells` cells.
    pub(super) fn for_each(&self, cells: usize, mut visit: impl FnMut(Column, &str)) {
        for index in 0..if self.has_numbered_cells { cells } else { 0 } {
            visit(Column::Cell(index), itoa::Buffer::new().format(index + 1));
        }
        self.named.iter().for_each(|(column, name)| visit(*column, name));
    }
}

/// Why no columns could be chosen, and the offset of the row to blame.
pub(super) struct Refusal {
    pub(super) at: usize,
    pub(super) reason: Message,
}

/// Chooses the dialect, the header and the columns from `text`, the start of a table. `Ok(None)` if it has no filled
/// row.
pub(super) fn plan(
    text: &[u8],
    is_complete: bool,
    hints: &Hints,
    fields: &FieldNames,
) -> Result<Option<ColumnChoice>, Refusal> {
    let samples = sample::ranked(text, is_complete, hints);
    if samples.iter().any(|sample| sample.rows.is_empty() && sample.broken.is_empty()) {
        return Ok(None);
    }
    // Prefer a header that has all the names, under any separator, to one that lacks some.
    choose(&samples, fields, false).or_else(|_| choose(&samples, fields, true)).map(Some)
}

/// Chooses among the separators' `samples`, of which the likeliest is first. If `is_lenient`, the header may lack
/// partition keys, and kept names that are allowed to be absent.
fn choose(
    samples: &[Sample],
    fields: &FieldNames,
    is_lenient: bool,
) -> Result<ColumnChoice, Refusal> {
    let plan = |sample: &Sample| sample.plan(fields, is_lenient);
    // Another separator is accepted only if it cuts the header. One that cuts nothing would read any table as a single
    // column.
    let wide_plan = |sample: &Sample| plan(sample).ok().filter(|plan| plan.width != Some(1));
    let (likeliest, others) = (&samples[0], &samples[1..]);
    match plan(likeliest) {
        Ok(plan) if plan.width != Some(1) || likeliest.width == 1 => {
            let rival = others.iter().find(|other| other.fits() && wide_plan(other).is_some());
            Ok(ColumnChoice { rival: rival.map(|other| other.separator), ..plan })
        }
        outcome if column_number(&fields.searched[0]).is_some() => outcome,
        outcome => others.iter().find_map(wide_plan).map_or(outcome, Ok),
    }
}

impl Sample<'_> {
    fn plan(&self, fields: &FieldNames, is_lenient: bool) -> Result<ColumnChoice, Refusal> {
        let widest = self.rows.iter().map(|row| row.width).max().unwrap_or(0);
        let number = |name: &str| column_number(name).filter(|&column| column < widest);
        let mut dialect = self.dialect;
        if self.rows.is_empty() {
            return Err(self.broken());
        }
        let key =
            |name: &str| fields.partition_key(name).filter(|_| is_lenient).map(Column::Partition);
        let unnamed = |name: &str| number(name).map(Column::Cell).or_else(|| key(name));
        let named = fields.all().find(|name| *name != ALL && unnamed(name).is_none());
        let has_header = fields.searched.iter().any(|name| name == ALL)
            || fields.all().all(|name| number(name).is_none());
        let Some(name) = named.or(has_header.then_some(ALL)) else {
            let column = |name: &str| Ok(unnamed(name).unwrap_or(Column::Absent));
            return Ok(ColumnChoice {
                dialect,
                rival: None,
                skip: self.start,
                width: None,
                is_spaced: false,
                is_fenced: self.is_fenced,
                searched: Columns::new(&fields.searched, fields, None, column)?,
                id_field: fields.id.as_deref().and_then(unnamed),
                kept: Columns::new(&fields.kept, fields, None, column)?,
                absent: Vec::new(),
            });
        };

        let header = self.header_naming(name);
        let names = self.values(header);
        let mut absent = Vec::new();
        let mut column = |name: &str| match (number(name), &matching_columns(&names, name)[..]) {
            (Some(column), _) | (_, &[column]) => Ok(Column::Cell(column)),
            (_, []) if let Some(key) = key(name) => Ok(key),
            (_, []) => {
                let listed = list(names.iter().map(|name| name.trim()));
                let hint = encoding_hint(&self.text[header.start..header.end]);
                let is_uncut = names.len() == 1 && names[0].contains(name);
                let uncut =
                    is_uncut.then(|| message!("; if there are more, give ", Setting::Separator));
                let reason =
                    message!("no column is named '{name}'; the columns are {listed}", hint, uncut);
                let refusal = Refusal { at: header.start, reason };
                if !is_lenient || !fields.may_be_absent(name) {
                    return Err(refusal);
                }
                absent.push((name.to_owned(), refusal));
                Ok(Column::Absent)
            }
            (_, [first, second, ..]) => {
                let (first, second) = (first + 1, second + 1);
                let reason =
                    message!("columns {first} and {second} are both named '{name}'; give a number");
                Err(Refusal { at: header.start, reason })
            }
        };
        if header.width == 1 && !self.is_settled {
            dialect.separator = None;
        }
        Ok(ColumnChoice {
            dialect,
            rival: None,
            skip: header.end,
            width: Some(header.width),
            is_spaced: header.is_spaced,
            is_fenced: self.is_fenced,
            searched: Columns::new(&fields.searched, fields, Some(&names), &mut column)?,
            id_field: fields.id.as_deref().map(&mut column).transpose()?,
            kept: Columns::new(&fields.kept, fields, Some(&names), &mut column)?,
            absent,
        })
    }

    fn broken(&self) -> Refusal {
        let reason = message!(
            "the first row has unbalanced quotes, or is too long; see ",
            dialect_settings()
        );
        Refusal { at: self.broken.first().copied().unwrap_or(0), reason }
    }

    /// The header row: the first of the plausible rows that holds `name`, or else the likeliest of them. Rows further
    /// down are never searched, or a value could pass for a column's name.
    fn header_naming(&self, name: &str) -> &SampledRow {
        let mut fills: Vec<usize> = self.rows.iter().map(|row| row.filled).collect();
        fills.sort_unstable();
        let usual_fill = fills[fills.len() / 2];
        let is_comment = |row: &SampledRow| self.text[row.start] == b'#';
        let next_full = |from: usize| {
            let is_full = |row: &SampledRow| row.filled >= usual_fill && !is_comment(row);
            self.rows[from..].iter().position(is_full).map(|index| from + index)
        };
        let first_full = next_full(0).unwrap_or(0);
        // A title can have as many cells as a narrow table, but then a blank row sets it apart.
        let after_title =
            next_full(first_full + 1).filter(|_| self.rows[first_full].precedes_blank);
        // A header with unnamed columns looks like a title, but fills a cell other than the first.
        let sparse = (0..first_full).rev().filter(|&index| {
            let row = &self.rows[index];
            row.filled > 1 || self.values(row)[0].trim().is_empty()
        });
        // Where most rows fill only one cell, a title looks full too, so the first row that fills more is also tried.
        let first_wide = self.rows.iter().position(|row| row.filled > 1 && !is_comment(row));
        let below_title = first_wide.filter(|_| usual_fill == 1 && self.width > 1);
        // In a table of one column, values may hold the separator, and then look fuller than their header.
        let alone = (self.rows[0].width == 1 && !self.rows[0].precedes_blank).then_some(0);
        let mut candidates = [first_full]
            .into_iter()
            .chain(after_title)
            .chain(sparse)
            .chain(below_title)
            .chain(alone);
        let holds_name =
            |&index: &usize| !matching_columns(&self.values(&self.rows[index]), name).is_empty();
        &self.rows[candidates.find(holds_name).unwrap_or(first_full)]
    }
}

/// The index of the column that `name` gives by its number.
fn column_number(name: &str) -> Option<usize> {
    name.parse::<usize>().ok()?.checked_sub(1)
}

/// The columns whose names equal `wanted`. If there are none, case and then spacing are ignored.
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
