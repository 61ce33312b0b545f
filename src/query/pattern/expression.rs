//! The occurrences of a regular expression on one strand.

use std::ops::Range;

use super::prefilter::Prefilter;
use super::successive::{Progress, Successive};
use super::{strand, syntax};
use crate::Result;
use crate::query::question::Edges;
use crate::segment::Kind;

pub(super) struct Expression {
    matches: Successive,
    /// Set when the reverse strand is searched, to the kind of the records, which decides how letters are complemented.
    reverse: Option<Kind>,
    /// What the stored strand holds at every match.
    pub filter: Prefilter,
    /// The most bytes that a match can have.
    pub longest: Option<usize>,
}

impl Expression {
    pub(super) fn new(
        pattern: &[u8],
        ignores_case: bool,
        edges: Edges,
        reverse: Option<Kind>,
    ) -> Result<Self> {
        let tree = syntax::parse(pattern, ignores_case)?;
        let filter = reverse.map_or_else(
            || Prefilter::of(&tree),
            |kind| Prefilter::of(&syntax::reverse_complement(&tree, kind)),
        );
        let longest = tree.properties().maximum_len();
        Ok(Expression { matches: Successive::new(edges.around(tree))?, reverse, filter, longest })
    }

    /// Gives `report` each match in `text` that is not empty, in the coordinates of the stored strand.
    ///
    /// Matches of bounded length may overlap, as a literal's do, but one that lies inside another is left out. Matches
    /// of an expression with no longest match do not overlap, since trying each start of a long run would take
    /// quadratic time.
    pub(super) fn find(&self, text: &[u8], report: &mut dyn FnMut(Range<usize>)) {
        let other_strand =
            self.reverse.map(|kind| Vec::from_iter(strand::reverse_complement(text, kind)));
        let (read, len) = (other_strand.as_deref().unwrap_or(text), text.len());
        let (mut from, mut reported_end, mut progress) = (0, 0, Progress::default());
        while from < len
            && let Some(Range { start, end }) = self.matches.find(read, from, &mut progress)
        {
            if end > start.max(reported_end) {
                report(if self.reverse.is_some() { len - end..len - start } else { start..end });
                reported_end = end;
            }
            from = if self.longest.is_some() { start + 1 } else { end.max(start + 1) };
        }
    }
}
