//! Changes to a store, published together or not at all.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::building::budget::MemoryBudget;
use super::building::draft_filler::DraftFiller;
use super::building::workspace::Workspace;
use super::collections::Collections;
use super::pending::PendingCollection;
use super::publish::publish;
use super::sharing::known_files::KnownFiles;
use super::upkeep::maintain;
use crate::catalog::Catalog;
use crate::collection::Collection;
use crate::diagnostics::{Message, Setting, message};
use crate::segment::{Kind, Part, Settings};
use crate::storage::{FileWriter, Link, StoreLocation};
use crate::store::sources::{SavedSource, Sources};
use crate::store::{AddOptions, Added, Mode, RecordWriter, WriteOptions, not_found};
use crate::values::path_bytes::quoted;
use crate::{Error, ErrorKind, Result, Selection};

/// Changes to one store. Nobody sees them before [`Transaction::commit`], and dropping the
/// transaction drops them. Other writers wait while it lives; readers do not.
///
/// A call that is refused outright, say for a name that exists, changes nothing. After a call that
/// fails half way, the transaction can only be dropped.
pub struct Transaction {
    pub(super) workspace: Workspace,
    pub(super) collections: Collections,
    pub(super) known_files: KnownFiles,
    /// The name of the collection being filled, which is the only one that may have an unshared draft open.
    filling: Vec<u8>,
    is_spoilt: bool,
    pub(super) is_changed: bool,
}

/// A collection that has been opened, and what it takes to add to it.
pub(crate) struct Opened<'a> {
    pub pending: &'a mut PendingCollection,
    pub workspace: &'a mut Workspace,
    pub known_files: &'a mut KnownFiles,
}

impl Opened<'_> {
    pub(crate) fn reborrow(&mut self) -> Opened<'_> {
        Opened { pending: self.pending, workspace: self.workspace, known_files: self.known_files }
    }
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
        Transaction::begin_at(&StoreLocation::of(path), options)
    }

    pub(crate) fn begin_at(place: &StoreLocation, options: &WriteOptions) -> Result<Self> {
        MemoryBudget::check(options)?;
        let (writer, base) = FileWriter::begin(place, &options.wait_policy())?;
        let workspace = Workspace::new(writer, options);
        let catalog = Arc::new(match &base {
            Some(base) => Catalog::open(base)?,
            None => Catalog::new(workspace.writer().clone(), Link::default(), place)?,
        });
        Ok(Transaction {
            workspace,
            known_files: KnownFiles::new(Arc::clone(&catalog)),
            collections: Collections::new(catalog),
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
        let pending = self.collections.pending.get_mut(name).ok_or_else(spoilt)?;
        let head =
            Part { starts_input: true, next_number: pending.next_number(&[]), ..Part::default() };
        let cuts = pending.cuts(&self.workspace);
        let filler = DraftFiller::begin(&mut self.workspace, cuts, Kind::Text, head)?;
        Ok(RecordWriter::new(filler, pending, &mut self.is_spoilt))
    }

    /// Drops a collection, and gives the number of its records.
    pub fn remove(&mut self, name: impl AsRef<[u8]>) -> Result<u64> {
        self.check_usable()?;
        let name = name.as_ref();
        self.drop_collection(name)?.ok_or_else(|| self.missing("collection", name))
    }

    /// Drops one file of a collection, by its full label, and gives the number of its records.
    pub fn remove_label(&mut self, name: impl AsRef<[u8]>, label: impl AsRef<[u8]>) -> Result<u64> {
        let (name, label) = (name.as_ref(), label.as_ref());
        let inside = self.open_label(name, label)?;
        self.is_changed = true;
        Ok(self
            .collections
            .pending
            .get_mut(name)
            .ok_or_else(spoilt)?
            .take_label(inside)
            .iter()
            .map(|piece| piece.records.len() as u64)
            .sum())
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
        self.change(|this| this.workspace.finish_building())?;
        let count = self.collections.pending.get_mut(name).ok_or_else(spoilt)?.remove_records(
            inside,
            records,
            &self.workspace,
        )?;
        self.is_changed |= count > 0;
        Ok(count)
    }

    /// Finishes building, and publishes every change at once and durably.
    pub fn commit(mut self) -> Result<()> {
        self.check_usable()?;
        if !self.is_changed {
            return Ok(());
        }
        self.workspace.finish_building()?;
        self.workspace.make_room_for_reading();
        self.workspace.pool().run(|| {
            let accounts = maintain::settle(&mut self.collections, &mut self.workspace)?;
            drop(self.known_files);
            publish(self.collections, accounts, &mut self.workspace)
        })
    }

    pub(super) fn path(&self) -> &Path {
        self.collections.catalog.place().name()
    }

    pub(crate) fn workspace(&mut self) -> &mut Workspace {
        &mut self.workspace
    }

    pub(crate) fn opened(&mut self, name: &[u8]) -> Result<Opened<'_>> {
        let pending = self.collections.pending.get_mut(name).ok_or_else(spoilt)?;
        Ok(Opened { pending, workspace: &mut self.workspace, known_files: &mut self.known_files })
    }

    pub(crate) fn check_usable(&self) -> Result<()> {
        if self.is_spoilt { Err(spoilt()) } else { Ok(()) }
    }

    pub(crate) fn missing(&self, what: &str, name: &[u8]) -> Error {
        not_found(what, name).in_file(self.path())
    }

    pub(super) fn exists(&self, name: &[u8], modes: Message) -> Error {
        let message = message!("the collection ", quoted(name), " exists; use ", modes);
        Error::new(ErrorKind::AlreadyExists, message).in_file(self.path())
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
        match (mode, self.collections.settings(name)?) {
            (Mode::New, Some(_)) => Err(self.exists(
                name,
                message!(Setting::Append, ", ", Setting::Replace, " or ", Setting::UpdateMode),
            )),
            (Mode::Replace, _) => options.settings(None),
            (_, existing) => options.settings(existing),
        }
    }

    /// Checks that a stream may be added to `name`, and says how. A stream has no files to compare, so updating
    /// replaces what earlier streams gave, and nothing else.
    pub(crate) fn check_stream(&mut self, name: &[u8], options: &AddOptions) -> Result<StreamPlan> {
        self.check_usable()?;
        let mut mode = options.mode;
        if mode == Mode::Update && self.open(name)? {
            let pending = &self.collections.pending[name];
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
        let pending = self.collections.pending.get_mut(name).ok_or_else(spoilt)?;
        if plan.mode == Mode::Update {
            pending.take_label(&[]);
        }
        pending.sources_mut().insert(&[], SavedSource::Stream);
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
            self.drop_collection(name)?;
        }
        if self.filling != name {
            self.leave_filling()?;
            self.filling = name.to_vec();
        }
        if !self.open(name)? {
            self.collections.pending.insert(name.to_vec(), PendingCollection::new(name, settings));
            self.is_changed = true;
        }
        self.opened(name)?.pending.set_inventory(None);
        self.is_changed |= mode != Mode::Update;
        Ok(())
    }

    /// The collection `name` as the store has it, if this transaction has changed or dropped it.
    pub(crate) fn replaced(&self, name: &[u8]) -> Option<&Collection> {
        self.collections.replaced.get(name).map(Arc::as_ref)
    }

    /// The catalogue, if it has the collection `name` as this transaction does.
    pub(crate) fn catalog_of(&self, name: &[u8]) -> Option<Arc<Catalog>> {
        let Collections { catalog, replaced, pending, .. } = &self.collections;
        (!replaced.contains_key(name) && !pending.contains_key(name)).then(|| Arc::clone(catalog))
    }

    pub(crate) fn has(&self, name: &[u8]) -> Result<bool> {
        Ok(self.collections.settings(name)?.is_some())
    }

    /// The sources of the collection `name`, which exists. They are empty if they cannot be read, so that
    /// a damaged collection can still be replaced.
    pub(crate) fn sources_of(&self, name: &[u8]) -> Sources {
        self.read_sources(name).unwrap_or_default()
    }

    pub(crate) fn read_sources(&self, name: &[u8]) -> Result<Sources> {
        match self.collections.pending.get(name) {
            Some(pending) => Ok(pending.sources().clone()),
            None => Sources::read_without_stamps(&self.collections.catalog, name),
        }
    }

    /// Runs `work`, while another thread decodes the labels of the collection `name` if it is large.
    pub(crate) fn reading_labels_during<T>(
        &self,
        name: &[u8],
        work: impl FnOnce() -> T,
    ) -> Result<T> {
        let large = self.collections.untouched(name)?.filter(|it| !it.summary.is_pooled);
        Ok(std::thread::scope(|scope| {
            // An error is ignored here, since it comes again when the labels are needed.
            large.iter().for_each(|it| {
                drop(std::thread::Builder::new().spawn_scoped(scope, || it.pieces()))
            });
            work()
        }))
    }

    pub(crate) fn names(&self) -> Result<BTreeSet<Vec<u8>>> {
        self.collections.names()
    }

    /// Runs `update` on the collection `name`. If it returns false, for no change, a collection that was not pending
    /// before is closed again, so that the commit does not write it.
    pub(crate) fn with_existing(
        &mut self,
        name: &[u8],
        update: impl FnOnce(Opened) -> Result<bool>,
    ) -> Result<()> {
        let was_pending = self.collections.pending.contains_key(name);
        self.open_for_adding(name, Mode::Update, Settings::default())?;
        if update(self.opened(name)?)? {
            self.is_changed = true;
        } else if !was_pending {
            self.collections.close(name);
        }
        Ok(())
    }

    pub(crate) fn mark_changed(&mut self) {
        self.is_changed = true;
    }

    /// Puts `name` among the pending collections, if there is such a collection.
    pub(crate) fn open(&mut self, name: &[u8]) -> Result<bool> {
        self.collections.open(name, &mut self.workspace)
    }

    /// Makes the collection `name` pending, and gives `label` without that name at its front.
    fn open_label<'l>(&mut self, name: &[u8], label: &'l [u8]) -> Result<&'l [u8]> {
        self.check_usable()?;
        if !self.open(name)? {
            return Err(self.missing("collection", name));
        }
        self.opened(name)?.pending.set_inventory(None);
        let inside = label
            .strip_prefix(name)
            .filter(|inside| self.collections.pending[name].has_label(inside));
        inside.ok_or_else(|| self.missing("label", label))
    }

    fn drop_collection(&mut self, name: &[u8]) -> Result<Option<u64>> {
        let count = self.collections.remove(name)?;
        self.is_changed |= count.is_some();
        Ok(count)
    }

    /// Starts building the drafts of the collection that was being filled. Shared drafts stay open, unless the
    /// collection has turned out to be large.
    fn leave_filling(&mut self) -> Result<()> {
        let filled = self.collections.pending.get(&self.filling);
        let large = filled.filter(|pending| !pending.is_small(0, &self.workspace));
        self.workspace.flush_own(|slot| {
            large.is_some_and(|it| it.pieces().any(|piece| piece.segment == slot))
        })
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("path", &self.path()).finish_non_exhaustive()
    }
}
