//! A store's collections as a transaction sees them: the catalogue, and the changes to it so far.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::building::workspace::Workspace;
use super::pending::PendingCollection;
use crate::Result;
use crate::catalog::Catalog;
use crate::collection::Collection;
use crate::segment::Settings;

pub(super) struct Collections {
    pub catalog: Arc<Catalog>,
    /// The stored collections that have been opened or dropped, as the catalogue has them.
    pub replaced: BTreeMap<Vec<u8>, Arc<Collection>>,
    pub pending: BTreeMap<Vec<u8>, PendingCollection>,
    /// The notes that have been set or removed.
    pub notes: BTreeMap<Vec<u8>, Option<Vec<u8>>>,
}

impl Collections {
    pub(super) fn new(catalog: Arc<Catalog>) -> Self {
        Collections {
            catalog,
            replaced: BTreeMap::new(),
            pending: BTreeMap::new(),
            notes: BTreeMap::new(),
        }
    }

    pub(super) fn note(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.notes.get(key).cloned().map_or_else(|| self.catalog.note(key), Ok)
    }

    /// The collection `name`, if it is stored and has not been touched.
    pub(super) fn untouched(&self, name: &[u8]) -> Result<Option<Arc<Collection>>> {
        if self.replaced.contains_key(name) { Ok(None) } else { self.catalog.collection(name) }
    }

    /// The settings of the collection `name`, if there is one.
    pub(super) fn settings(&self, name: &[u8]) -> Result<Option<Settings>> {
        match self.pending.get(name) {
            Some(pending) => Ok(Some(pending.settings())),
            None => Ok(self.untouched(name)?.map(|stored| stored.summary.settings)),
        }
    }

    /// Makes the collection `name` pending, and returns whether it exists.
    pub(super) fn open(&mut self, name: &[u8], workspace: &mut Workspace) -> Result<bool> {
        if !self.pending.contains_key(name)
            && let Some(stored) = self.untouched(name)?
        {
            self.pending
                .insert(name.to_vec(), PendingCollection::of(&stored, &self.catalog, workspace)?);
            self.replaced.insert(name.to_vec(), stored);
        }
        Ok(self.pending.contains_key(name))
    }

    /// Makes `name` untouched again. Nothing of it may have changed since it was first opened.
    pub(super) fn close(&mut self, name: &[u8]) {
        self.replaced.remove(name);
        self.pending.remove(name).into_iter().for_each(PendingCollection::discard);
    }

    /// The names of all collections, with this transaction's changes.
    pub(super) fn names(&self) -> Result<BTreeSet<Vec<u8>>> {
        let stored =
            self.catalog.names(&[])?.into_iter().filter(|name| !self.replaced.contains_key(name));
        Ok(stored.chain(self.pending.keys().cloned()).collect())
    }

    /// Drops the collection `name` and returns the number of its records, or `None` if it does not exist. This reads no
    /// segment, so a damaged collection can be dropped.
    pub(super) fn remove(&mut self, name: &[u8]) -> Result<Option<u64>> {
        if let Some(pending) = self.pending.remove(name) {
            return Ok(Some(pending.record_count()));
        }
        let Some(stored) = self.untouched(name)? else { return Ok(None) };
        Ok(Some(self.replaced.entry(name.to_vec()).or_insert(stored).record_count()))
    }
}
