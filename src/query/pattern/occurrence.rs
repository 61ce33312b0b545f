//! An occurrence of a pattern, before and after its position is known.

use std::ops::Range;

use super::form::widened;
use super::symbols::LONGEST_CHARACTER;
use crate::Result;
use crate::fm::Rows;
use crate::query::question::Question;
use crate::query::trace::Counter;
use crate::segment::{RecordPlace, Segment};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Occurrence {
    pub position: u32,
    pub pattern: u32,
    pub is_reverse: bool,
    pub mismatches: u8,
    pub len: u32,
}

impl Occurrence {
    pub(crate) fn positions(self) -> Range<u32> {
        self.position..self.position + self.len
    }

    /// The occurrence's positions, widened by room for one character on either side, but not beyond `record`.
    pub(crate) fn with_neighbours(self, record: RecordPlace) -> Range<u32> {
        widened(&self.positions(), [LONGEST_CHARACTER as u32; 2], record)
    }
}

/// Some occurrences that the index has found.
#[derive(Clone, Copy)]
pub(crate) enum Found {
    /// A range of rows, each of which has an occurrence. The `Occurrence` gives all their details but the position,
    /// which is not known yet.
    InRows(Rows, Occurrence),
    Placed(Occurrence),
}

impl Found {
    pub(crate) fn count(self) -> u64 {
        match self {
            Found::InRows(rows, _) => rows.len().into(),
            Found::Placed(_) => 1,
        }
    }

    pub(crate) fn pattern(self) -> usize {
        let (Found::InRows(_, occurrence) | Found::Placed(occurrence)) = self;
        occurrence.pattern as usize
    }
}

/// Locates all of `found`, and returns the occurrences in ascending order of position.
pub(crate) fn place(
    question: &Question,
    segment: &Segment,
    found: &[Found],
) -> Result<Vec<Occurrence>> {
    /// How many rows are located between two checks of the cancel flag.
    const LOCATED_TOGETHER: usize = 1 << 16;
    let mut rows = Vec::new();
    let mut occurrences = Vec::new();
    for found in found {
        if let Found::InRows(range, like) = *found {
            rows.extend(range.start..range.end);
            occurrences.resize(rows.len(), like);
        }
    }
    let mut index = segment.open()?.index.reader();
    for rows in rows.chunks_mut(LOCATED_TOGETHER) {
        question.running.check_cancel()?;
        index.locate(rows)?;
    }
    occurrences
        .iter_mut()
        .zip(rows)
        .for_each(|(occurrence, position)| occurrence.position = position);
    occurrences.extend(found.iter().filter_map(|found| match *found {
        Found::Placed(occurrence) => Some(occurrence),
        Found::InRows(..) => None,
    }));
    occurrences.sort_unstable();
    question.running.add_to_trace(Counter::Candidates, occurrences.len() as u64);
    Ok(occurrences)
}
