//! Restricts matches to whole words or to whole records.

use regex_automata::util::look::LookMatcher;
use regex_syntax::hir::{Hir, Look};

/// Where a match may start and end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Edges {
    #[default]
    Anywhere,
    Word,
    Record,
}

impl Edges {
    #[inline]
    pub(crate) fn allow_start(self, text: &[u8], at: usize) -> bool {
        match self {
            Edges::Anywhere => true,
            Edges::Word => LookMatcher::new().is_word_start_half_unicode(text, at).unwrap_or(false),
            Edges::Record => at == 0,
        }
    }

    #[inline]
    pub(crate) fn allow_end(self, text: &[u8], at: usize) -> bool {
        match self {
            Edges::Anywhere => true,
            Edges::Word => LookMatcher::new().is_word_end_half_unicode(text, at).unwrap_or(false),
            Edges::Record => at == text.len(),
        }
    }

    /// Whether a match may start here, and whether one may end here.
    pub(crate) fn allowed_at(self, text: &[u8], at: usize) -> [bool; 2] {
        [self.allow_start(text, at), self.allow_end(text, at)]
    }

    pub(crate) fn around(self, tree: Hir) -> Hir {
        let [start, end] = match self {
            Edges::Anywhere => return tree,
            Edges::Word => [Look::WordStartHalfUnicode, Look::WordEndHalfUnicode],
            Edges::Record => [Look::Start, Look::End],
        };
        Hir::concat(vec![Hir::look(start), tree, Hir::look(end)])
    }
}
