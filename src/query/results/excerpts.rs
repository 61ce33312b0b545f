//! The stage that cuts each whole sequence into excerpts around its hits.

use super::one_match::Match;
use crate::Result;
use crate::query::matcher::regex_set::Upcoming;

pub(super) struct Excerpts<I> {
    records: I,
    /// Whether a matching sequence gives all its hits, or only the first.
    gives_every_hit: bool,
    /// The last excerpt of a sequence that may have more.
    last: Option<Match>,
    upcoming: Upcoming,
}

impl<I> Excerpts<I> {
    pub(super) fn new(records: I, gives_every_hit: bool) -> Self {
        Excerpts { records, gives_every_hit, last: None, upcoming: Upcoming::default() }
    }
}

impl<I: Iterator<Item = Result<Match>>> Iterator for Excerpts<I> {
    type Item = Result<Match>;

    #[inline]
    fn next(&mut self) -> Option<Result<Match>> {
        let excerpt = match self.last.take().and_then(|last| last.next_excerpt(&mut self.upcoming))
        {
            Some(excerpt) => excerpt,
            None => match self.records.next()? {
                Ok(record) if record.is_whole_sequence() => {
                    self.upcoming = Upcoming::default();
                    record.next_excerpt(&mut self.upcoming)?
                }
                other => return Some(other),
            },
        };
        self.last = (self.gives_every_hit || excerpt.is_context()).then(|| excerpt.clone());
        Some(Ok(excerpt))
    }
}
