//! The stage that adds the records before each match.

use std::ops::Range;

use super::context_reader::ContextReader;
use super::one_match::Match;
use super::previous::Previous;
use crate::Result;

pub(super) struct ContextBefore<I> {
    matches: I,
    records: u64,
    reader: ContextReader,
    previous: Previous,
    waiting: Option<Waiting>,
}

/// The next match, and the context that goes before it.
struct Waiting {
    found: Match,
    ordinals: Range<u64>,
}

impl<I: Iterator<Item = Result<Match>>> ContextBefore<I> {
    pub(super) fn new(matches: I, records: u64, reader: ContextReader) -> Self {
        ContextBefore { matches, records, reader, previous: Previous::default(), waiting: None }
    }

    fn try_next(&mut self) -> Result<Option<Match>> {
        let Waiting { found, mut ordinals } = match self.waiting.take() {
            Some(waiting) => waiting,
            None => {
                let Some(found) = self.matches.next().transpose()? else { return Ok(None) };
                let wanted = found.ordinal().saturating_sub(self.records);
                let not_given = wanted.max(self.previous.end_in(found.collection_number()));
                let ordinals = self.reader.start_of_file(&found, not_given)?..found.ordinal();
                self.previous.set(&found);
                Waiting { found, ordinals }
            }
        };
        let Some(ordinal) = ordinals.next() else { return Ok(Some(found)) };
        let context = self.reader.get(found.collection_number(), ordinal);
        self.waiting = Some(Waiting { found, ordinals });
        context
    }
}

impl<I: Iterator<Item = Result<Match>>> Iterator for ContextBefore<I> {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        self.try_next().transpose()
    }
}
