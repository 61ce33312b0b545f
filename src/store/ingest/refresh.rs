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
        let inventoried_files = self.workspace().tuning().inventoried_files;
        let occasion = ListingContext {
            store: &store,
            max_record_bytes,
            cancel: &cancel,
            windows: &Default::default(),
            is_update: true,
            inventoried_files,
            asks_watch: false,
        };
        for name in if names.is_empty() { self.names()? } else { named } {
            if !self.has(&name)? {
                return Err(self.missing("collection", &name));
            }
            let (sources, catalog) = (self.read_sources(&name)?, self.catalog_of(&name));
            let mut survey = self.reading_labels_during(&name, || {
                pool.run(|| Survey::new(&name, sources, catalog.as_deref(), occasion, &mut report))
            })??;
            survey.missing.drain(..).next().map_or(Ok(()), Err)?;
            surveys.push(survey);
        }
        self.apply(&surveys, &mut report)?;
        Ok(report.finish())
    }

    /// Whether the collection of `survey` still has the sources, and the inventory, that it went by.
    #[cfg(feature = "watch")]
    pub(crate) fn is_as_surveyed(&self, survey: &Survey) -> Result<bool> {
        let (name, unchanged) = (survey.name(), &survey.listing.tree.unchanged);
        let Some(catalog) = self.catalog_of(name) else { return Ok(false) };
        let inventory_id =
            crate::store::sources::Inventory::overview(&catalog, name)?.map(|it| it.id);
        Ok(self.has(name)?
            && self.read_sources(name)?.has_places_of(&survey.sources)
            && unchanged.as_ref().is_none_or(|it| Some(it.inventory_id) == inventory_id))
    }

    /// Updates each collection from its survey. The surveys must be of the collections as they are now.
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
    let (files, bytes) = listing.tree.spared();
    report.added.unchanged += files;
    opened.workspace.count_skipped_bytes(bytes)?;
    let inventory = listing.inventory_of(opened.pending, opened.workspace)?;
    let is_worth_a_commit = inventory.is_some() && listing.tree.is_worth_a_commit();
    opened.pending.set_inventory(inventory);
    Ok(report.added.files + report.added.dropped > changes_before
        || is_worth_a_commit
        || opened.pending.has_new_sources())
}
