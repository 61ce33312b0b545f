//! Answers for the files as they are now: an update that is made in memory and never committed.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::survey::{Purpose, Survey, survey_of};
use crate::DiagnosticKind::Unreadable;
use crate::catalog::Catalog;
use crate::collection::Collection;
use crate::query::Overlay;
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::store::{SkipReason, Snapshot, Transaction};
use crate::{Diagnostic, Result};

impl Snapshot {
    /// This snapshot, with the files that its collections came from as they are now. Those that are new or have changed
    /// are indexed in memory, and those that are gone or cannot be read are left out, with a warning among the
    /// [`diagnostics`](Snapshot::diagnostics) if that is more than an update would do. Nothing is written.
    ///
    /// [`Query::fresh`](crate::Query::fresh) does this for one query. [`Snapshot::refresh`] undoes it.
    pub fn fresh(&self) -> Result<Snapshot> {
        let (mut overlay, mut report) = (Overlay::default(), AddReport::default());
        let names = self.named_or_all(&[""; 0])?;
        for (number, catalog) in self.scope().catalogs().iter().enumerate() {
            let mut stale = Vec::new();
            for name in &names {
                let Some(collection) = catalog.collection(name)? else { continue };
                let (survey, differences) =
                    survey_of(catalog, &collection, Purpose::FreshAnswer, &mut report)?;
                for error in &survey.missing {
                    report.warn_unreadable(&error.clone().adding("its records are left out"));
                }
                if !(differences.changes.is_empty() && survey.listing.blind_spots.is_empty()) {
                    stale.push(survey);
                }
            }
            for collection in updated(catalog, &stale, &mut report)? {
                overlay.collections.insert((number, collection.name.clone()), Arc::new(collection));
            }
        }
        overlay.warnings =
            report.finish().diagnostics.into_iter().filter(Diagnostic::is_warning).collect();
        Ok(self.with_scope(self.scope().overlaid(overlay, names)))
    }
}

/// The collections of `surveys` as they would be after an update.
fn updated(
    catalog: &Arc<Catalog>,
    surveys: &[Survey],
    report: &mut AddReport,
) -> Result<Vec<Collection>> {
    if surveys.is_empty() {
        return Ok(Vec::new());
    }
    let (mut trial, mut own_report) = (Transaction::trial(catalog)?, AddReport::default());
    trial.apply(surveys, &mut own_report)?;
    let added = own_report.finish();
    added
        .diagnostics
        .into_iter()
        .filter(|it| it.kind() == Unreadable)
        .for_each(|it| report.push(it));
    let unreadable = added.skipped.iter().filter(|it| it.reason == SkipReason::Unreadable);
    let unreadable = HashSet::from_iter(unreadable.map(|it| it.path.as_path()));
    for survey in surveys {
        trial.open(survey.name())?;
        leave_out_unseen(trial.opened(survey.name())?.pending, survey, &unreadable);
    }
    trial.into_collections()
}

/// An update keeps the records of a file that it cannot read or reach. A scan would not find them.
fn leave_out_unseen(pending: &mut PendingCollection, survey: &Survey, unreadable: &HashSet<&Path>) {
    let is_of_files = |label: &&Vec<u8>| {
        let mut claims = pending.sources().claims(label).peekable();
        claims.peek().is_some() && claims.all(|claim| claim.source.path().is_some())
    };
    let unread =
        survey.listing.files.iter().filter(|file| unreadable.contains(file.path.as_path()));
    let labels = survey.listing.unlisted(pending).chain(unread.map(|file| &file.label));
    for label in Vec::from_iter(labels.filter(is_of_files).cloned()) {
        pending.take_label(&label);
    }
}
