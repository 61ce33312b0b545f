//! Finds the records of a file that the store already has, so that they can be shared.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::Result;
use crate::catalog::Catalog;
use crate::collection::Piece;
use crate::diagnostics::unless_damaged;
use crate::segment::{Digest, Hint, Settings};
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
}

impl KnownFiles {
    pub(in crate::store::write) fn new(catalog: Arc<Catalog>) -> Self {
        KnownFiles {
            catalog,
            pieces: HashMap::new(),
            hints: HashSet::new(),
            listed: HashSet::new(),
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
        for piece in pieces.iter().filter(|_| !skips_page_check) {
            if !workspace.is_sound(piece.segment)? {
                self.pieces.remove(&key);
                return Ok(None);
            }
        }
        Ok(Some(pieces.iter().map(|piece| piece.relabelled(label)).collect()))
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
