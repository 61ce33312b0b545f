//! Changes that copy collections: from other stores, or into a new file.

use std::collections::HashMap;
use std::sync::Arc;

use super::building::slots::Provenance;
use super::collections::Collections;
use super::pending::adopt_pieces;
use super::publish::publish;
use super::sharing::known_files::KnownFiles;
use super::transaction::{Opened, Transaction};
use super::upkeep::maintain;
use crate::catalog::Catalog;
use crate::collection::{Collection, Piece};
use crate::diagnostics::{Setting, message};
use crate::segment::Settings;
use crate::storage::Link;
use crate::store::sources::{Inventory, Sources};
use crate::store::{AddOptions, Mode, Snapshot};
use crate::{Error, ErrorKind, Profile, Result};

impl Transaction {
    /// Copies in the collections of `other`. Only small ones, and those that share a segment with
    /// collections that are left out, are sorted again. Their records keep their
    /// ids, even when appended under a label that exists. [`Mode::Update`] replaces.
    ///
    /// Unless `other` is a selection, its notes are copied too. They overwrite notes of the same keys only in the modes
    /// that replace collections. A new store is no more readable than the stores of `other`.
    pub fn merge(&mut self, other: &Snapshot, mode: Mode) -> Result<()> {
        let mode = if mode == Mode::Update { Mode::Replace } else { mode };
        let shares = other.scope().shares()?;
        for share in shares.iter() {
            if mode == Mode::New && self.has(&share.name)? {
                return Err(
                    self.exists(&share.name, message!(Setting::Append, " or ", Setting::Replace))
                );
            }
            self.check_addition(&share.name, mode, &AddOptions::default())?;
        }
        let notes = if other.scope().is_whole() { other.notes()? } else { Default::default() };
        self.change(|this| {
            for catalog in other.scope().catalogs() {
                this.workspace.writer().keep_to(catalog.place().readers())?;
            }
            for (key, value) in notes {
                if mode == Mode::Replace || this.collections.note(&key)?.is_none() {
                    this.put_note(key, Some(value));
                }
            }
            for same_name in shares.chunk_by(|a, b| a.name == b.name) {
                this.open_for_adding(&same_name[0].name, mode, same_name[0].summary.settings)?;
                this.copy_in(same_name, other.scope().catalogs())?;
            }
            let mut held = HashMap::<u32, u64>::new();
            for share in shares.iter() {
                for (segment, bytes) in share.segments.iter().zip(&share.summary.held_bytes) {
                    *held.entry(this.workspace.slots.of(segment)).or_default() += bytes;
                }
            }
            for (slot, bytes) in held {
                let holders = Arc::clone(&this.workspace.slots.segment(slot).holders);
                this.workspace.slots[slot].has_unselected_records = bytes < holders.held_bytes;
                this.workspace.expect(Some(holders.live_bytes));
            }
            Ok(())
        })
    }

    /// Appends what `catalogs` have of one collection to the pending one of that name. Files that are
    /// known already are shared.
    fn copy_in(&mut self, shares: &[Arc<Collection>], catalogs: &[Arc<Catalog>]) -> Result<()> {
        let (mut pieces, mut sources) = (Vec::new(), Sources::default());
        let Opened { pending, workspace, known_files } = self.opened(&shares[0].name)?;
        for share in shares {
            workspace.check_cancel()?;
            for own in Piece::by_label(&adopt_pieces(share, Provenance::Foreign, workspace)?) {
                let (settings, label) = (share.summary.settings, &own[0].part.label);
                let find = |digest| known_files.find((digest, settings), label, false, workspace);
                let known = Piece::digest_of(own).map(find).transpose()?.flatten();
                known_files.remember(own, settings);
                pieces.extend(known.unwrap_or_else(|| own.to_vec()));
            }
        }
        for catalog in catalogs {
            sources.absorb(Sources::read(catalog, &shares[0].name)?);
        }
        pending.append(pieces, sources);
        Ok(())
    }

    /// Writes the whole store again into a new file, which takes the old one's place.
    pub(crate) fn compact(self, profile: Option<Profile>) -> Result<()> {
        // A transaction starts as changed only if there is no file.
        if self.is_changed {
            return Err(Error::new(ErrorKind::NotFound, "no such store").in_file(self.path()));
        }
        self.workspace.pool().run(|| self.copy_afresh(profile))
    }

    fn copy_afresh(mut self, profile: Option<Profile>) -> Result<()> {
        let old = self.start_afresh()?;
        self.workspace.make_room_for_reading();
        self.collections
            .notes
            .extend(old.notes()?.into_iter().map(|(key, value)| (key, Some(value))));
        let converted = |settings: Settings| match profile {
            Some(profile) if profile != settings.profile => Settings { profile, sample_rate: None },
            _ => settings,
        };
        for segment in old.segments()? {
            let slot = self.workspace.adopt(&segment, Provenance::Foreign);
            self.workspace.slots[slot].settings = converted(segment.holders.settings);
            self.workspace.expect(Some(segment.holders.live_bytes));
        }
        for collection in old.collections()? {
            self.open_for_adding(
                &collection.name,
                Mode::New,
                converted(collection.summary.settings),
            )?;
            self.copy_in(std::slice::from_ref(&collection), std::slice::from_ref(&old))?;
            let inventory = Inventory::read(&old, &collection.name)?;
            self.opened(&collection.name)?.pending.set_inventory(inventory);
        }
        drop(self.known_files);
        let accounts = maintain::compact(&mut self.collections, &mut self.workspace)?;
        publish(self.collections, accounts, &mut self.workspace)
    }

    /// Commits a new file that holds what `other` has, and nothing else.
    pub(crate) fn replace_with(mut self, other: &Snapshot) -> Result<()> {
        self.start_afresh()?;
        self.merge(other, Mode::New)?;
        self.commit()
    }

    /// Goes on in an empty file, and gives the catalogue of the old one.
    fn start_afresh(&mut self) -> Result<Arc<Catalog>> {
        self.workspace.start_afresh()?;
        let (writer, place) = (self.workspace.writer().clone(), self.collections.catalog.place());
        let new = Arc::new(Catalog::new(writer, Link::default(), place)?);
        (self.known_files, self.is_changed) = (KnownFiles::new(Arc::clone(&new)), true);
        Ok(std::mem::replace(&mut self.collections, Collections::new(new)).catalog)
    }
}
