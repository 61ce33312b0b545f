//! What a stage remembers of the last result.

use std::sync::Arc;

use super::files::{continues, may_hide_files};
use super::one_match::Match;
use crate::Result;
use crate::query::corpus::Corpus;

/// The result that a stage saw last, if any.
#[derive(Default)]
pub(super) struct Previous(Option<Match>);

impl Previous {
    #[inline]
    pub(super) fn set(&mut self, found: &Match) {
        match &mut self.0 {
            // Within one batch the `Arc` is the same, so there is no need to clone it.
            Some(last) if Arc::ptr_eq(&last.results, &found.results) => last.item = found.item,
            slot => *slot = Some(Match::new(&found.results, found.item)),
        }
    }

    /// The ordinal after the last result, if that is in the given collection, and otherwise 0.
    #[inline]
    pub(super) fn end_in(&self, collection_number: usize) -> u64 {
        let last = self.0.as_ref().filter(|last| last.collection_number() == collection_number);
        last.map_or(0, |last| last.ordinal() + 1)
    }

    #[inline]
    pub(super) fn has_record_of(&self, found: &Match) -> bool {
        self.end_in(found.collection_number()) == found.ordinal() + 1
    }

    #[inline]
    pub(super) fn has_label_of(&self, found: &Match) -> bool {
        self.0.as_ref().is_some_and(|last| {
            last.collection_number() == found.collection_number() && last.label() == found.label()
        })
    }

    /// Whether `found` is of the same record or the next one, in the same file.
    #[inline]
    pub(super) fn adjoins(&self, corpus: &Corpus, found: &Match) -> Result<bool> {
        let is_near = found.ordinal() <= self.end_in(found.collection_number());
        let Some(last) = self.0.as_ref().filter(|_| is_near) else { return Ok(false) };
        let is_same_piece = Arc::ptr_eq(&last.results, &found.results)
            && last.item().tag.label == found.item().tag.label;
        if is_same_piece && !may_hide_files(found.part()) {
            return Ok(true);
        }
        match Some(last).filter(|_| self.has_label_of(found)) {
            Some(last) if !self.has_record_of(found) => continues(corpus, last, found),
            last => Ok(last.is_some()),
        }
    }
}
