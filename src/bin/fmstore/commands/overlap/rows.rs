//! What `overlap` prints: a row for each stretch or for each probe, and again for each place.

use std::io;

use fmstore::{Coverage, Hit, Overlap};
use serde::Serialize;

use super::probes::Probe;
use crate::print::Output;
use crate::print::json::{RecordId, RowKeys, Text};

#[derive(Serialize)]
#[serde(untagged)]
pub enum Figures<'a> {
    Stretch { start: usize, end: usize, count: u64, text: Text<'a> },
    Score { bytes: usize, covered_bytes: usize, longest: usize },
}

impl<'a> Figures<'a> {
    pub fn of_stretch(probe: &'a Probe, Overlap { range, count, .. }: &Overlap) -> Self {
        Figures::Stretch {
            start: range.start,
            end: range.end,
            count: *count,
            text: Text(&probe.text[range.clone()]),
        }
    }

    pub fn of_probe(probe: &Probe, coverage: &Coverage) -> Self {
        let longest = coverage.longest().map_or(0, |overlap| overlap.range.len());
        Figures::Score { bytes: probe.text.len(), covered_bytes: coverage.covered_bytes(), longest }
    }
}

#[derive(Serialize)]
struct JsonRow<'a> {
    id: RecordId<'a>,
    #[serde(flatten)]
    figures: &'a Figures<'a>,
    #[serde(flatten)]
    row: RowKeys<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    place: Option<JsonPlace<'a>>,
}

#[derive(Serialize)]
struct JsonPlace<'a> {
    collection: Text<'a>,
    label: Text<'a>,
    id: RecordId<'a>,
    start: u64,
    strand: &'a str,
    #[serde(flatten)]
    row: RowKeys<'a>,
}

fn strand(hit: &Hit) -> &'static str {
    if hit.is_reverse() { "-" } else { "+" }
}

pub fn print_json(
    out: &mut Output,
    probe: &Probe,
    figures: &Figures,
    place: Option<&Hit>,
) -> io::Result<()> {
    let place = place.map(|hit| JsonPlace {
        collection: Text(hit.collection()),
        label: Text(hit.label()),
        id: RecordId(hit.id()),
        start: hit.range().start,
        strand: strand(hit),
        row: RowKeys::new(hit.field(), hit.payload().unwrap_or_default()),
    });
    out.json(&JsonRow {
        id: RecordId(probe.id()),
        figures,
        row: RowKeys::new(&probe.field, &[]),
        place,
    })
}

/// With `has_places`, a row that has none gets empty columns for it.
pub fn print_columns(
    out: &mut Output,
    probe: &Probe,
    figures: &Figures,
    place: Option<&Hit>,
    has_places: bool,
) -> io::Result<()> {
    let numbers = match *figures {
        Figures::Stretch { start, end, count, .. } => [start as u64, end as u64, count],
        Figures::Score { bytes, covered_bytes, longest } => {
            [bytes, covered_bytes, longest].map(|it| it as u64)
        }
    };
    out.id_field(probe.id());
    numbers.into_iter().for_each(|number| _ = out.tab().number(number));
    match place {
        Some(hit) => out
            .tab()
            .field(hit.label())
            .tab()
            .id_field(hit.id())
            .tab()
            .number(hit.range().start)
            .tab()
            .raw(strand(hit)),
        None => out.raw(if has_places { "\t\t\t\t" } else { "" }),
    }
    .end_line()
}
