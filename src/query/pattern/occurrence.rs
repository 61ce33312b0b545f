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

    /// Its positions, and those of a character on either side if its `record` has one.
    pub(crate) fn with_neighbours(self, record: RecordPlace) -> Range<u32> {
        widened(&self.positions(), [LONGEST_CHARACTER as u32; 2], record)
    }
}

/// Some occurrences that the index has found.
#[derive(Clone, Copy)]
pub(crate) enum Found {
    /// Each of these rows has an occurrence like this one, whose position is not known yet.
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

/// The positions of all of `found`, in ascending order.
pub(crate) fn place(
    question: &Question,
    segment: &Segment,
    found: &[Found],
) -> Result<Vec<Occurrence>> {
    /// Rows that are located between two looks at the cancel flag.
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
