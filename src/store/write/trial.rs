//! A transaction that is never committed, and so needs no lock: what it builds stays in memory.

use std::sync::Arc;

use super::collections::Collections;
use super::sharing::known_files::KnownFiles;
use super::transaction::Transaction;
use crate::Result;
use crate::catalog::Catalog;
use crate::collection::Collection;
use crate::storage::StoreLocation;
use crate::store::WriteOptions;

impl Transaction {
    /// Starts from what `catalog` has. It must end with [`Transaction::into_collections`].
    pub(crate) fn trial(catalog: &Arc<Catalog>) -> Result<Self> {
        let mut trial = Transaction::begin_at(
            &StoreLocation::Memory(Arc::default()),
            &WriteOptions::default(),
        )?;
        trial.collections = Collections::new(Arc::clone(catalog));
        trial.known_files = KnownFiles::new(Arc::clone(catalog));
        Ok(trial)
    }

    /// The collections that have been opened, as they are now.
    pub(crate) fn into_collections(mut self) -> Result<Vec<Collection>> {
        self.workspace.finish_building()?;
        let slots = &mut self.workspace.slots;
        for slot in Vec::from_iter(slots.built()) {
            // The transaction's pages end with it.
            slots.fill(slot, slots.segment(slot).copied_to_memory()?);
        }
        let mut all = Vec::new();
        for pending in self.collections.pending.values() {
            let mut collection = pending.to_collection(&self.workspace)?;
            (collection.summary.is_trial, collection.summary.is_pooled) = (true, false);
            all.push(collection);
        }
        Ok(all)
    }
}
