//! What queries find.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::{RecordId, Row, Text};
use crate::Coverage;

/// How often one pattern occurs.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Count<'a> {
    /// The collection that was counted in; left out for a count in all collections.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub collection: Option<Text<'a>>,
    /// The number of occurrences, overlapping ones included.
    pub count: u64,
    /// The pattern, or its name.
    pub pattern: Text<'a>,
}

impl<'a> Count<'a> {
    /// A count in all collections.
    pub fn new(pattern: &'a [u8], count: u64) -> Self {
        Count { collection: None, count, pattern: Text::new(pattern) }
    }

    /// The same count, marked as being for the collection `name`.
    pub fn in_collection(self, name: &'a [u8]) -> Self {
        Count { collection: Some(Text::new(name)), ..self }
    }
}

/// A [`Hit`](crate::Hit).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the result")]
pub struct Hit<'a> {
    pub collection: Text<'a>,
    pub label: Text<'a>,
    pub id: RecordId<'a>,
    pub start: u64,
    pub end: u64,
    /// The pattern, or its name.
    pub pattern: Text<'a>,
    /// `+` or `-`.
    pub strand: char,
    pub mismatches: u8,
    #[serde(flatten)]
    pub row: Row<'a>,
}

fn strand(hit: &crate::Hit) -> char {
    if hit.is_reverse() { '-' } else { '+' }
}

impl<'a> Hit<'a> {
    /// The JSON form of `hit`. `pattern` is the text or the name of the pattern that it matched.
    pub fn new(hit: &'a crate::Hit, pattern: &'a [u8]) -> Self {
        Hit {
            collection: Text::new(hit.collection()),
            label: Text::new(hit.label()),
            id: hit.id().into(),
            start: hit.range().start,
            end: hit.range().end,
            pattern: Text::new(pattern),
            strand: strand(hit),
            mismatches: hit.mismatches(),
            row: Row::of_hit(hit),
        }
    }
}

/// A [`Match`](crate::Match). `fmstore query --json` prints ripgrep's messages instead, for the tools that read those.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the result")]
pub struct Match<'a> {
    pub collection: Text<'a>,
    pub label: Text<'a>,
    pub id: RecordId<'a>,
    pub text: Text<'a>,
    /// Where `text` starts in its record.
    pub offset: u64,
    /// The start and end of each match, in bytes of `text`.
    pub spans: Vec<[usize; 2]>,
    pub is_context: bool,
    #[serde(flatten)]
    pub row: Row<'a>,
}

impl<'a> From<&'a crate::Match> for Match<'a> {
    fn from(found: &'a crate::Match) -> Self {
        Match {
            collection: Text::new(found.collection()),
            label: Text::new(found.label()),
            id: found.id().into(),
            text: Text::new(found.text()),
            offset: found.offset(),
            spans: found.spans().map(|span| [span.start, span.end]).collect(),
            is_context: found.is_context(),
            row: Row::new(found.field(), found.payload().unwrap_or_default()),
        }
    }
}

/// A [`Record`](crate::Record) that was read by its id.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the result")]
pub struct Record<'a> {
    pub label: Text<'a>,
    pub id: RecordId<'a>,
    pub text: Text<'a>,
    #[serde(flatten)]
    pub row: Row<'a>,
}

impl<'a> Record<'a> {
    /// The JSON form of `record`, which was read under `label`.
    pub fn new(label: &'a [u8], record: &crate::Record<'a>) -> Self {
        let (id, row) = (record.id.into(), Row::new(record.field, record.payload));
        Record { label: Text::new(label), id, text: Text::new(record.text), row }
    }
}

/// A character beside a pattern, as [`Snapshot::next`](crate::Snapshot::next) gives it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the result")]
pub struct Neighbour<'a> {
    pub count: u64,
    pub character: Text<'a>,
}

impl<'a> From<&'a (Vec<u8>, u64)> for Neighbour<'a> {
    fn from((character, count): &'a (Vec<u8>, u64)) -> Self {
        Neighbour { count: *count, character: Text::new(character) }
    }
}

/// What a probe shares with a store.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the result")]
pub enum Figures<'a> {
    /// One [`Overlap`](crate::Overlap).
    #[non_exhaustive]
    Stretch { start: usize, end: usize, count: u64, text: Text<'a> },
    /// The [`Coverage`] of the whole probe.
    #[non_exhaustive]
    Score { bytes: usize, covered_bytes: usize, longest: usize },
}

impl<'a> Figures<'a> {
    /// The figures for one `overlap`. Panics unless it is a stretch of `probe`.
    pub fn of_stretch(probe: &'a [u8], overlap: &crate::Overlap) -> Self {
        let (range, count) = (overlap.range.clone(), overlap.count);
        Figures::Stretch {
            start: range.start,
            end: range.end,
            count,
            text: Text::new(&probe[range]),
        }
    }

    /// The figures for all of `probe`.
    pub fn of_probe(probe: &[u8], coverage: &Coverage) -> Self {
        let longest = coverage.longest().map_or(0, |overlap| overlap.range.len());
        Figures::Score { bytes: probe.len(), covered_bytes: coverage.covered_bytes(), longest }
    }

    /// The three numbers, in the order of their keys.
    pub fn numbers(&self) -> [u64; 3] {
        match *self {
            Figures::Stretch { start, end, count, .. } => [start as u64, end as u64, count],
            Figures::Score { bytes, covered_bytes, longest } => {
                [bytes, covered_bytes, longest].map(|it| it as u64)
            }
        }
    }
}

/// A row of `fmstore overlap`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overlap<'a> {
    /// The id of the probe.
    pub id: RecordId<'a>,
    /// What the probe shares with the store.
    #[serde(flatten)]
    pub figures: Cow<'a, Figures<'a>>,
    /// The probe's field.
    #[serde(flatten)]
    pub row: Row<'a>,
    /// Where the store has the stretch, if that was asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub place: Option<OverlapSite<'a>>,
}

/// Where a store has a stretch of a probe.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of a hit")]
pub struct OverlapSite<'a> {
    pub collection: Text<'a>,
    pub label: Text<'a>,
    pub id: RecordId<'a>,
    pub start: u64,
    pub strand: char,
    #[serde(flatten)]
    pub row: Row<'a>,
}

impl<'a> Overlap<'a> {
    /// A row for the probe with this `id` and `field`. `site` is an occurrence of the stretch in the store.
    pub fn new(
        id: crate::Id<'a>,
        field: &'a [u8],
        figures: &'a Figures<'a>,
        site: Option<&'a crate::Hit>,
    ) -> Self {
        let place = site.map(|hit| {
            let Hit { collection, label, id, start, strand, row, .. } = Hit::new(hit, b"");
            OverlapSite { collection, label, id, start, strand, row }
        });
        Overlap { id: id.into(), figures: Cow::Borrowed(figures), row: Row::new(field, &[]), place }
    }
}
