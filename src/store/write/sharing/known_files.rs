//! Finds the records of a file that the store already has, so that they can be shared.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::Result;
use crate::catalog::Catalog;
use crate::collection::Piece;
use crate::diagnostics::unless_damaged;
use crate::segment::{Digest, Fingerprint, Hint, Settings};
use crate::store::sources::{SavedSource, Sources};
use crate::store::write::building::slots::Provenance;
use crate::store::write::building::workspace::Workspace;
use crate::store::write::pending::adopt_pieces;

/// The files of this transaction, and those of the store as it was at its start. Whatever the
/// transaction removes stays until the commit, so a file that is renamed is found under its old name.
pub(crate) struct KnownFiles {
    catalog: Arc<Catalog>,
    pieces: HashMap<(Digest, Settings), Box<[Piece]>>,
    hints: HashSet<Hint>,
    /// The stored collections whose files are in `pieces`.
    listed: HashSet<Vec<u8>>,
    /// The files of revisions, by the stamp of their blob and the hash of their read options.
    blobs: HashMap<(u64, u64, Settings), Box<[Piece]>>,
    /// The stored collections that may be revisions and are not in `blobs` yet. `None` until a blob is first asked for.
    unlisted_revisions: Option<Vec<Vec<u8>>>,
}

impl KnownFiles {
    pub(in crate::store::write) fn new(catalog: Arc<Catalog>) -> Self {
        KnownFiles {
            catalog,
            pieces: HashMap::new(),
            hints: HashSet::new(),
            listed: HashSet::new(),
            blobs: HashMap::new(),
            unlisted_revisions: None,
        }
    }

    pub(crate) fn may_have(&self, hint: Hint) -> Result<bool> {
        Ok(self.hints.contains(&hint) || self.catalog.has_hint(hint)?)
    }

    /// Remembers the `pieces` of one label, if they are a whole file.
    pub(crate) fn remember(&mut self, pieces: &[Piece], settings: Settings) {
        if let Some(digest) = Piece::digest_of(pieces) {
            self.hints.insert(digest.hint);
            self.pieces.entry((digest, settings)).or_insert_with(|| pieces.into());
        }
    }

    /// The pieces of the file with `digest`, relabelled as `label`, if a collection with these `settings` has it.
    /// Unless `skips_page_check` is set, a damaged copy is passed over, so that adding the file again mends it.
    pub(crate) fn find(
        &mut self,
        (digest, settings): (Digest, Settings),
        label: &[u8],
        skips_page_check: bool,
        workspace: &mut Workspace,
    ) -> Result<Option<Vec<Piece>>> {
        let key = (digest, settings);
        if !self.pieces.contains_key(&key) {
            Arc::clone(&self.catalog).with_digest(&digest, &mut |name| {
                unless_damaged(self.list(name, settings, workspace))?;
                Ok(!self.pieces.contains_key(&key))
            })?;
        }
        let Some(pieces) = self.pieces.get(&key) else { return Ok(None) };
        let found = if_sound(pieces, label, skips_page_check, workspace)?;
        if found.is_none() {
            self.pieces.remove(&key);
        }
        Ok(found)
    }

    /// Remembers the `pieces` of a file of a revision, if they are all of it. `known` has the stamp of its blob.
    pub(crate) fn remember_blob(
        &mut self,
        known: Option<Fingerprint>,
        pieces: &[Piece],
        settings: Settings,
    ) {
        if let (Some(Fingerprint { stamp: Some(stamp), options, .. }), Some(_)) =
            (known, Piece::digest_of(pieces))
        {
            self.blobs.entry((stamp, options, settings)).or_insert_with(|| pieces.into());
        }
    }

    /// As [`KnownFiles::find`], by the stamp of a blob and the hash of the read options, so that it need not be read.
    pub(crate) fn find_blob(
        &mut self,
        key: (u64, u64, Settings),
        label: &[u8],
        skips_page_check: bool,
        workspace: &mut Workspace,
    ) -> Result<Option<Vec<Piece>>> {
        if self.unlisted_revisions.is_none() {
            let names = self.catalog.names(&[])?.into_iter().filter(|name| name.contains(&b'@'));
            self.unlisted_revisions = Some(names.collect());
        }
        while !self.blobs.contains_key(&key)
            && let Some(name) = self.unlisted_revisions.as_mut().and_then(Vec::pop)
        {
            unless_damaged(self.list_blobs(&name, workspace))?;
        }
        self.blobs
            .get(&key)
            .map_or(Ok(None), |pieces| if_sound(pieces, label, skips_page_check, workspace))
    }

    fn list_blobs(&mut self, name: &[u8], workspace: &mut Workspace) -> Result<()> {
        let sources = Sources::read(&self.catalog, name)?;
        let is_revision = sources.all().any(|(_, it)| matches!(it, SavedSource::Repository { .. }));
        let Some(stored) = self.catalog.collection(name)?.filter(|_| is_revision) else {
            return Ok(());
        };
        for pieces in Piece::by_label(&adopt_pieces(&stored, Provenance::Stored, workspace)?) {
            let known = Piece::fingerprint_of(pieces)
                .map(|it| sources.restamped(&pieces[0].part.label, it));
            self.remember_blob(known, pieces, stored.summary.settings);
        }
        Ok(())
    }

    fn list(&mut self, name: &[u8], settings: Settings, workspace: &mut Workspace) -> Result<()> {
        if let Some(stored) = self.catalog.collection(name)?
            && stored.summary.settings == settings
            && self.listed.insert(name.to_vec())
        {
            let pieces = adopt_pieces(&stored, Provenance::Stored, workspace)?;
            Piece::by_label(&pieces).for_each(|pieces| self.remember(pieces, settings));
        }
        Ok(())
    }
}

/// `pieces` under `label`, unless their pages are checked and some are damaged.
fn if_sound(
    pieces: &[Piece],
    label: &[u8],
    skips_page_check: bool,
    workspace: &mut Workspace,
) -> Result<Option<Vec<Piece>>> {
    for piece in pieces.iter().filter(|_| !skips_page_check) {
        if !workspace.is_sound(piece.segment)? {
            return Ok(None);
        }
    }
    Ok(Some(pieces.iter().map(|piece| piece.relabelled(label)).collect()))
}
