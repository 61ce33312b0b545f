//! The stage that adds the records after each match.

use std::iter::Peekable;
use std::ops::Range;

use super::context_reader::ContextReader;
use super::one_match::Match;
use crate::Result;

pub(super) struct ContextAfter<I: Iterator> {
    matches: Peekable<I>,
    records: u64,
    reader: ContextReader,
    owed: Option<Owed>,
}

/// The last record given, and the context after it that has not been given yet.
struct Owed {
    last: Match,
    ordinals: Range<u64>,
}

impl<I: Iterator<Item = Result<Match>>> ContextAfter<I> {
    pub(super) fn new(matches: I, records: u64, reader: ContextReader) -> Self {
        ContextAfter { matches: matches.peekable(), records, reader, owed: None }
    }

    fn next_owed(&mut self) -> Result<Option<Match>> {
        let Some(Owed { last, ordinals }) = &mut self.owed else { return Ok(None) };
        let Some(ordinal) = ordinals.next() else { return Ok(None) };
        let collection = last.collection_number();
        if let Some(Ok(next)) = self.matches.peek()
            && (next.collection_number(), next.ordinal()) <= (collection, ordinal)
        {
            return Ok(None);
        }
        Ok(self.reader.after(last)?.inspect(|record| *last = record.clone()))
    }
}

impl<I: Iterator<Item = Result<Match>>> Iterator for ContextAfter<I> {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        if let Some(context) = self.next_owed().transpose() {
            return Some(context);
        }
        self.owed = None;
        Some(self.matches.next()?.inspect(|found| {
            let first = found.ordinal() + 1;
            self.owed = Some(Owed {
                last: found.clone(),
                ordinals: first..first.saturating_add(self.records),
            });
        }))
    }
}
