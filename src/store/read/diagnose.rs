//! What a snapshot has to say about a question, beside the answer.

use super::glob_notices::{quick_notices, thorough_notice};
use crate::query;
use crate::store::Snapshot;
use crate::{Diagnostic, ProbeCheck, Query, Result};

impl Snapshot {
    /// What the query asks for and these collections cannot give, such as the other strand of text or
    /// proteins, or the present text of a file that it names. The query is answered all the same.
    pub fn diagnostics(&self, query: &Query) -> Result<Vec<Diagnostic>> {
        let question = &query.clone().unchecked();
        let (selected, labels) = (self.selected_by(question)?, &question.selection.labels);
        let mut all = selected.scope.overlay().map(|it| it.warnings.clone()).unwrap_or_default();
        all.extend(query::notices(&selected.scope, question)?);
        all.extend(quick_notices(&selected, labels)?);
        if !labels.paths.is_empty() && selected.scope.overlay().is_none() {
            all.extend(selected.source_files()?.stale_warning(&labels.paths)?);
        }
        Ok(all)
    }

    /// The text of the [`Snapshot::diagnostics`].
    pub fn notices(&self, query: &Query) -> Result<Vec<String>> {
        Ok(self.diagnostics(query)?.iter().map(Diagnostic::to_string).collect())
    }

    /// For patterns that have found nothing, a likely reason: a glob that was meant for paths, words of a
    /// sequence's header, or IUPAC codes in a query that is not [`degenerate`](Query::degenerate).
    pub fn diagnose_no_match(&self, unmatched: &Query) -> Result<Option<Diagnostic>> {
        let question = &unmatched.clone().unchecked();
        let selected = self.selected_by(question)?;
        match thorough_notice(&selected, &question.selection.labels)? {
            None => query::hint(&selected.scope, question),
            notice => Ok(notice),
        }
    }

    /// The text of [`Snapshot::diagnose_no_match`].
    pub fn explain_no_match(&self, unmatched: &Query) -> Result<Option<String>> {
        Ok(self.diagnose_no_match(unmatched)?.map(|hint| hint.to_string()))
    }

    /// Makes a checker that gives notices about the results of [`Snapshot::coverage`] with this `min_length`.
    pub fn probe_check(&self, min_length: usize) -> Result<ProbeCheck> {
        ProbeCheck::new(&self.scope, min_length)
    }
}
