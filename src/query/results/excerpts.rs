//! The stage that cuts whole records into excerpts around their hits.

use super::one_match::Match;
use crate::Result;
use crate::query::matcher::regex_set::RecordSearchState;

pub(super) struct Excerpts<I> {
    records: I,
    /// Whether a matching record gives all its hits, or only the first.
    gives_every_hit: bool,
    /// The excerpt that was given last, if more may follow from the same record.
    last: Option<Match>,
    upcoming: RecordSearchState,
}

impl<I> Excerpts<I> {
    pub(super) fn new(records: I, gives_every_hit: bool) -> Self {
        Excerpts { records, gives_every_hit, last: None, upcoming: RecordSearchState::default() }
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
                Ok(record) if record.is_uncut() => {
                    self.upcoming = RecordSearchState::default();
                    record.next_excerpt(&mut self.upcoming)?
                }
                other => return Some(other),
            },
        };
        self.last = (self.gives_every_hit || excerpt.is_context()).then(|| excerpt.clone());
        Some(Ok(excerpt))
    }
}

/// Leaves out each excerpt whose hit overlaps the one before. The index finds overlapping hits but a matcher does not,
/// and both must give the same results. In sequences, overlapping hits are kept.
pub(super) fn without_overlaps(
    excerpts: impl Iterator<Item = Result<Match>>,
) -> impl Iterator<Item = Result<Match>> {
    let mut last_end = None;
    excerpts.filter(move |found| {
        let Some((found, hit)) = found.as_ref().ok().and_then(|it| Some((it, it.hit()?))) else {
            return true;
        };
        let place = |offset: u32| Some((found.collection_number(), found.ordinal(), offset));
        let is_apart = place(hit.start) >= last_end;
        last_end = if is_apart { place(hit.end) } else { last_end };
        is_apart || found.is_sequence()
    })
}
