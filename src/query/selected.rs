//! Indexes that count in just the records that a question selects.

use super::classify::needs_classifying;
use super::label_filter::LabelFilter;
use super::narrowing::selected_shares;
use super::question::Question;
use super::results::matches::Matches;
use super::run::indexes::{all_indexes, index_rest};
use super::scope::Scope;
use crate::Result;
use crate::counting::{CountTerms, Weighted};

/// The indexes whose weighted counts add up to the count in the selected records. Where the selection takes only part
/// of a segment, a tally is built for this call: of that part or of the rest, whichever is smaller.
pub(super) fn selected_indexes(
    scope: &Scope,
    question: &Question,
    filter: Option<LabelFilter>,
) -> Result<Vec<Weighted>> {
    let cancel = &question.running.cancel_flag();
    let corpus = if question.selection.tests_records() {
        Matches::new(scope, question.for_selected_records(), filter)?.into_corpus()?
    } else if filter.is_some() || needs_classifying(scope, question)? {
        selected_shares(scope, question, filter)?
    } else {
        return Ok(all_indexes(scope, cancel)?.into_iter().cloned().collect());
    };
    let terms = CountTerms::of(&corpus);
    Ok([index_rest(&terms, cancel)?, terms.indexes].concat())
}
