//! Changes to a store, published together or not at all.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use super::budget::MemoryBudget;
use super::draft_filler::{Cuts, DraftFiller};
use super::maintain;
use super::pending::PendingCollection;
use super::workspace::Workspace;
use crate::collection::Collection;
use crate::path_bytes::quoted;
use crate::segment::{Kind, Part, Settings};
use crate::storage::FileWriter;
use crate::store::sources::{Source, Sources};
use crate::store::{
    AddOptions, Added, Mode, RecordWriter, Snapshot, WriteOptions, catalog, not_found,
};
use crate::{Error, ErrorKind, Profile, Result, Selection};

/// Changes to one store file. Nobody sees them before [`Transaction::commit`], and dropping the
/// transaction drops them. Other writers wait while it lives; readers do not.
///
/// A call that is refused outright, say for a name that exists, changes nothing. After a call that
/// fails half way, the transaction can only be dropped.
pub struct Transaction {
    path: PathBuf,
    workspace: Workspace,
    /// Each collection is either here, unchanged, or in `pending`.
    stored: BTreeMap<Vec<u8>, Collection>,
    pending: BTreeMap<Vec<u8>, PendingCollection>,
    /// The only collection that may have a draft.
    filling: Vec<u8>,
    is_spoilt: bool,
    is_changed: bool,
}

/// How the records of a stream go into a collection.
pub(crate) struct StreamPlan {
    mode: Mode,
    settings: Settings,
}

pub(crate) fn spoilt() -> Error {
    Error::invalid("an earlier change of this transaction failed or was left unfinished")
}

impl Transaction {
    /// Waits for the writers' turn at the store file `path`. If there is none, the commit creates
    /// it.
    pub fn begin(path: impl AsRef<Path>, options: &WriteOptions) -> Result<Self> {
        let path = path.as_ref();
        MemoryBudget::check(options)?;
        let (writer, base) = FileWriter::begin(path, &options.wait_policy())?;
        let collections = base.as_ref().map(catalog::read).transpose()?.unwrap_or_default();
        Ok(Transaction {
            path: path.to_owned(),
            workspace: Workspace::new(writer, options),
            stored: collections
                .into_iter()
                .map(|collection| (collection.name.clone(), collection))
                .collect(),
            pending: BTreeMap::new(),
            filling: Vec::new(),
            is_spoilt: false,
            is_changed: base.is_none(),
        })
    }

    /// Adds a collection of `records`, numbered from 1. They are streamed, and indexed on other
    /// threads while the caller goes on to the next collection.
    pub fn add(
        &mut self,
        name: impl AsRef<[u8]>,
        records: impl IntoIterator<Item: AsRef<[u8]>>,
        options: &AddOptions,
    ) -> Result<Added> {
        let mut writer = self.writer(name, options)?;
        records.into_iter().try_for_each(|record| writer.push(record))?;
        writer.finish()
    }

    /// Adds a collection record by record, for sources that can fail and records with ids.
    pub fn writer(
        &mut self,
        name: impl AsRef<[u8]>,
        options: &AddOptions,
    ) -> Result<RecordWriter<'_>> {
        let name = name.as_ref();
        let plan = self.check_stream(name, options)?;
        self.is_spoilt = true;
        self.open_for_stream(name, plan)?;
        let pending = self.pending.get_mut(name).ok_or_else(spoilt)?;
        let head =
            Part { starts_input: true, next_number: pending.next_number(&[]), ..Part::default() };
        let filler =
            DraftFiller::begin(pending, &mut self.workspace, Cuts::default(), Kind::Text, head)?;
        Ok(RecordWriter::new(filler, &mut self.is_spoilt))
    }

    /// Drops a collection, and gives the number of its records.
    pub fn remove(&mut self, name: impl AsRef<[u8]>) -> Result<u64> {
        self.check_usable()?;
        let name = name.as_ref();
        self.drop_collection(name).ok_or_else(|| self.missing("collection", name))
    }

    /// Drops one file of a collection, by its full label, and gives the number of its records.
    pub fn remove_label(&mut self, name: impl AsRef<[u8]>, label: impl AsRef<[u8]>) -> Result<u64> {
        let (name, label) = (name.as_ref(), label.as_ref());
        let inside = self.open_label(name, label)?;
        self.is_changed = true;
        Ok(self.pending.get_mut(name).ok_or_else(spoilt)?.remove_label(inside))
    }

    /// Drops some records of a label, and gives their number. The others keep their ids. If a
    /// selection finds no record, none is dropped.
    pub fn remove_records(
        &mut self,
        name: impl AsRef<[u8]>,
        label: impl AsRef<[u8]>,
        records: &[Selection],
    ) -> Result<u64> {
        let (name, label) = (name.as_ref(), label.as_ref());
        let inside = self.open_label(name, label)?;
        self.change(Transaction::finish_building)?;
        let count = self.pending.get_mut(name).ok_or_else(spoilt)?.remove_records(
            inside,
            records,
            &self.workspace,
        )?;
        self.is_changed |= count > 0;
        Ok(count)
    }

    /// Copies in the collections of `other`, without sorting them again. Their records keep their
    /// ids, even when appended under a label that exists. [`Mode::Update`] replaces.
    pub fn merge(&mut self, other: &Snapshot, mode: Mode) -> Result<()> {
        let mode = if mode == Mode::Update { Mode::Replace } else { mode };
        for collection in other.corpus().iter() {
            self.check_addition(&collection.name, mode, &AddOptions::default())?;
        }
        self.change(|this| {
            this.workspace
                .expect(Some(other.corpus().iter().map(|collection| collection.input_bytes).sum()));
            other.corpus().iter().try_for_each(|collection| {
                this.open_for_adding(&collection.name, mode, collection.settings)?;
                this.pending
                    .get_mut(&collection.name)
                    .ok_or_else(spoilt)?
                    .copy_from(collection, &mut this.workspace)?;
                this.workspace.advance(collection.input_bytes)
            })
        })
    }

    /// Finishes building, and publishes every change at once and durably.
    pub fn commit(mut self) -> Result<()> {
        self.check_usable()?;
        if !self.is_changed {
            return Ok(());
        }
        self.finish_building()?;
        self.workspace.make_room_for_reading();
        for pending in self.pending.values_mut() {
            maintain::settle(pending, &mut self.workspace)?;
        }
        self.publish()
    }

    /// Writes the whole store again into a new file, which takes the old one's place.
    pub(crate) fn compact(mut self, profile: Option<Profile>) -> Result<()> {
        if self.is_changed {
            return Err(Error::new(ErrorKind::NotFound, "no such store").at(self.path.display()));
        }
        self.workspace.start_afresh()?;
        self.workspace.make_room_for_reading();
        for (name, collection) in std::mem::take(&mut self.stored) {
            let mut pending = PendingCollection::of(&collection, &mut self.workspace)?;
            pending.forget_stored_sources();
            let new_profile = profile.filter(|&profile| profile != collection.settings.profile);
            if let Some(profile) = new_profile {
                pending.set_settings(Settings { profile, sample_rate: None });
            }
            maintain::compact(&mut pending, &mut self.workspace, new_profile.is_some())?;
            self.pending.insert(name, pending);
        }
        self.publish()
    }

    fn publish(mut self) -> Result<()> {
        self.workspace.wait_for_all()?;
        for (name, pending) in self.pending {
            self.stored.insert(name, pending.finish(&mut self.workspace, &self.path)?);
        }
        let catalog = catalog::to_bytes(self.stored.into_values().collect());
        self.workspace.commit(&catalog)
    }

    pub(crate) fn workspace(&mut self) -> &mut Workspace {
        &mut self.workspace
    }

    /// A collection that has been opened, and the workspace to change it in.
    pub(crate) fn opened(
        &mut self,
        name: &[u8],
    ) -> Result<(&mut PendingCollection, &mut Workspace)> {
        Ok((self.pending.get_mut(name).ok_or_else(spoilt)?, &mut self.workspace))
    }

    fn check_usable(&self) -> Result<()> {
        if self.is_spoilt { Err(spoilt()) } else { Ok(()) }
    }

    fn missing(&self, what: &str, name: &[u8]) -> Error {
        not_found(what, name).at(self.path.display())
    }

    /// Runs a change. If it fails, the transaction is spoilt and can only be dropped.
    pub(crate) fn change<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.is_spoilt = true;
        let result = change(self)?;
        self.is_spoilt = false;
        Ok(result)
    }

    /// The settings that `name` will have, if it may be added to in this way.
    pub(crate) fn check_addition(
        &self,
        name: &[u8],
        mode: Mode,
        options: &AddOptions,
    ) -> Result<Settings> {
        self.check_usable()?;
        if name.is_empty() {
            return Err(Error::invalid("a collection's name cannot be empty"));
        }
        let stored = self.stored.get(name).map(|collection| collection.settings);
        match (mode, stored.or_else(|| self.pending.get(name).map(PendingCollection::settings))) {
            (Mode::New, Some(_)) => {
                let (path, name) = (self.path.display(), quoted(name));
                let message = format!(
                    "{path}: the collection {name} exists; use --append, --replace or --update"
                );
                Err(Error::new(ErrorKind::AlreadyExists, message))
            }
            (Mode::Replace, _) => options.settings(None),
            (_, existing) => options.settings(existing),
        }
    }

    /// A stream has no files to compare, so updating replaces what earlier streams gave, and
    /// nothing else.
    pub(crate) fn check_stream(&mut self, name: &[u8], options: &AddOptions) -> Result<StreamPlan> {
        self.check_usable()?;
        let mut mode = options.mode;
        if mode == Mode::Update && self.open(name)? {
            let pending = &self.pending[name];
            if let Some(file) = pending.sources().claims(&[]).find_map(|claim| claim.source.path())
            {
                return Err(pending.other_source(&[], file.display(), "a stream"));
            }
            if pending.labels().all(Vec::is_empty) && pending.sources().paths().next().is_none() {
                mode = Mode::Replace;
            }
        }
        Ok(StreamPlan { mode, settings: self.check_addition(name, mode, options)? })
    }

    pub(crate) fn open_for_stream(&mut self, name: &[u8], plan: StreamPlan) -> Result<()> {
        self.open_for_adding(name, plan.mode, plan.settings)?;
        self.is_changed = true;
        self.workspace.expect(None);
        let pending = self.pending.get_mut(name).ok_or_else(spoilt)?;
        if plan.mode == Mode::Update {
            pending.remove_label(&[]);
        }
        pending.sources_mut().insert(&[], Source::Stream);
        Ok(())
    }

    /// Puts `name` among the pending collections, and makes it the one that may have a draft.
    pub(crate) fn open_for_adding(
        &mut self,
        name: &[u8],
        mode: Mode,
        settings: Settings,
    ) -> Result<()> {
        if mode == Mode::Replace {
            self.drop_collection(name);
        }
        if self.filling != name {
            self.flush()?;
            self.filling = name.to_vec();
        }
        if !self.open(name)? {
            self.pending.insert(name.to_vec(), PendingCollection::new(name, settings));
            self.is_changed = true;
        }
        self.is_changed |= mode != Mode::Update;
        Ok(())
    }

    pub(crate) fn has(&self, name: &[u8]) -> bool {
        self.stored.contains_key(name) || self.pending.contains_key(name)
    }

    /// The sources of the collection `name`. They are empty if they cannot be read, so that a
    /// damaged collection can still be replaced.
    pub(crate) fn sources_of(&self, name: &[u8]) -> Sources {
        let stored = || Sources::read(&self.stored.get(name)?.sources).ok();
        self.pending
            .get(name)
            .map(|pending| pending.sources().clone())
            .or_else(stored)
            .unwrap_or_default()
    }

    pub(crate) fn mark_changed(&mut self) {
        self.is_changed = true;
    }

    /// Puts `name` among the pending collections, if there is such a collection.
    pub(crate) fn open(&mut self, name: &[u8]) -> Result<bool> {
        if let Some(collection) = self.stored.get(name) {
            self.pending
                .insert(name.to_vec(), PendingCollection::of(collection, &mut self.workspace)?);
            self.stored.remove(name);
        }
        Ok(self.pending.contains_key(name))
    }

    /// Makes the collection `name` pending, and gives `label` without that name at its front.
    fn open_label<'l>(&mut self, name: &[u8], label: &'l [u8]) -> Result<&'l [u8]> {
        self.check_usable()?;
        if !self.open(name)? {
            return Err(self.missing("collection", name));
        }
        let inside =
            label.strip_prefix(name).filter(|inside| self.pending[name].piece_count(inside) > 0);
        inside.ok_or_else(|| self.missing("label", label))
    }

    fn drop_collection(&mut self, name: &[u8]) -> Option<u64> {
        let (count, pending) = match self.stored.remove(name) {
            Some(collection) => (
                collection.record_count(),
                PendingCollection::of_segments(&collection, &mut self.workspace),
            ),
            None => self.pending.remove(name).map(|pending| (pending.record_count(), pending))?,
        };
        pending.discard(&mut self.workspace);
        self.is_changed = true;
        Some(count)
    }

    fn flush(&mut self) -> Result<()> {
        self.pending
            .get_mut(&self.filling)
            .map_or(Ok(()), |pending| pending.flush(&mut self.workspace))
    }

    fn finish_building(&mut self) -> Result<()> {
        self.flush()?;
        self.workspace.wait_for_all()
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("path", &self.path).finish_non_exhaustive()
    }
}
