//! Brings collections in line with the sources that they remember.

use super::indexer::{Indexer, Sizes};
use super::listing::ListingContext;
use super::read_ahead::ReadAhead;
use super::survey::Survey;
use crate::Result;
use crate::store::write::report::AddReport;
use crate::store::write::transaction::Opened;
use crate::store::{Added, Transaction};

impl Transaction {
    /// Brings the collections `names`, or all if none is given, in line with their sources. Each then has
    /// what adding those again with the same options would give, except that records which were removed
    /// stay removed, and that what cannot be read stays as it was. Of a file that has grown, only the new
    /// records are indexed.
    ///
    /// A collection with no sources is passed over with a warning. A source that is missing altogether
    /// fails the call with [`NotFound`](crate::ErrorKind::NotFound), and nothing is changed.
    pub fn update(&mut self, names: &[impl AsRef<[u8]>]) -> Result<Added> {
        self.check_usable()?;
        let named = names.iter().map(|name| name.as_ref().to_vec()).collect();
        let (mut report, mut surveys) = (AddReport::default(), Vec::new());
        let (store, pool) = (self.workspace().store().to_owned(), self.workspace().pool());
        let max_record_bytes = self.workspace().budget().max_record_bytes();
        let cancel = self.workspace().cancel().clone();
        let occasion =
            ListingContext { store: &store, max_record_bytes, cancel: &cancel, is_update: true };
        for name in if names.is_empty() { self.names()? } else { named } {
            if !self.has(&name)? {
                return Err(self.missing("collection", &name));
            }
            let sources = self.read_sources(&name)?;
            let mut survey = self.reading_labels_during(&name, || {
                pool.run(|| Survey::new(&name, sources, occasion, &mut report))
            })?;
            survey.missing.drain(..).next().map_or(Ok(()), Err)?;
            surveys.push(survey);
        }
        self.apply(&surveys, &mut report)?;
        Ok(report.finish())
    }

    /// Updates each collection from its survey. The surveys must be of the sources that the collections have now.
    pub(crate) fn apply(&mut self, surveys: &[Survey], report: &mut AddReport) -> Result<()> {
        let surveys = || surveys.iter().filter(|survey| !survey.listing.roots.is_empty());
        let sizes = Sizes::of(surveys().map(|survey| &survey.listing), self.workspace());
        self.workspace().expect(Some(surveys().map(|survey| survey.listing.bytes()).sum()));
        self.change(|this| {
            surveys().try_for_each(|it| {
                this.with_existing(it.name(), |opened| refresh(opened, it, sizes, report))
            })
        })
    }
}

/// Updates one collection from its `survey`, and returns whether it has changed.
fn refresh(
    mut opened: Opened,
    survey: &Survey,
    sizes: Sizes,
    report: &mut AddReport,
) -> Result<bool> {
    let (listing, changes_before) = (&survey.listing, report.added.files + report.added.dropped);
    let to_read = listing.to_read(Some(opened.pending));
    ReadAhead::during(&to_read, |ahead| {
        Indexer::new(opened.reborrow(), report).update((listing, &to_read), sizes, ahead)
    })?;
    for root in &listing.roots {
        opened.pending.sources_mut().set_landmarks(&root.saved, root.landmarks.clone());
    }
    Ok(report.added.files + report.added.dropped > changes_before
        || opened.pending.has_new_sources())
}
