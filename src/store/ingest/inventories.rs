//! How a listing uses a collection's inventory, and gives it the next one.

use std::collections::HashMap;

use super::listing::{ListedFile, Listing};
use crate::Result;
use crate::input::{joined, parent_and_name};
use crate::store::sources::{Inventory, Unchanged, has_bytes_of};
use crate::store::write::building::workspace::Workspace;
use crate::store::write::pending::PendingCollection;

/// An update that changes nothing else still commits a new inventory, if that spares later ones so many directories.
const WORTH_A_COMMIT: usize = 64;

#[derive(Default)]
pub(super) struct TreeState {
    /// The directories that are left out of the listing, since the collection has their files as they are.
    pub unchanged: Option<Unchanged>,
    /// The tree as it was listed, before the collection's files were compared with it.
    pub inventory: Option<Inventory>,
    /// The collection's inventory when it was listed, whether or not it could be used.
    pub stored: Option<Inventory>,
}

impl TreeState {
    /// The number of files that are left out, and their bytes.
    pub(super) fn spared(&self) -> (u64, u64) {
        let directories = self.unchanged.iter().flat_map(|it| &it.directories);
        directories.fold((0, 0), |(files, bytes), it| (files + it.files, bytes + it.bytes))
    }

    pub(super) fn is_worth_a_commit(&self) -> bool {
        let Some(inventory) = &self.inventory else { return false };
        inventory.directories_described_anew(&self.stored) >= WORTH_A_COMMIT
    }
}

impl Listing {
    /// Whether the file of `label` is left out because its directory has not changed.
    pub(super) fn spares(&self, label: &[u8]) -> bool {
        let (Some(unchanged), [root]) = (&self.tree.unchanged, &self.roots[..]) else {
            return false;
        };
        let inside = label.strip_prefix(&root.label[..]).and_then(|it| it.strip_prefix(b"/"));
        inside.is_some_and(|it| unchanged.changed.is_unchanged(parent_and_name(it).0))
    }

    /// The inventory for `pending`, which has just been brought in line with this listing. There is none if it has
    /// anything that the tree does not.
    pub(super) fn inventory_of(
        &self,
        pending: &PendingCollection,
        workspace: &Workspace,
    ) -> Result<Option<Inventory>> {
        let (Some(mut inventory), Some(_), None) = (
            self.tree.inventory.clone(),
            pending.sources().only_directory(),
            self.unlisted(pending).next(),
        ) else {
            return Ok(None);
        };
        let is_current = self.to_read(Some(pending)).into_iter().map(|it| it.is_none());
        let current = self.files.iter().zip(is_current).filter(|it| it.1);
        let current = HashMap::<&[u8], &ListedFile>::from_iter(
            current.filter_map(|(it, _)| Some((it.inside.as_deref()?, it))),
        );
        for directory in &mut inventory.directories {
            if self
                .tree
                .unchanged
                .as_ref()
                .is_some_and(|it| it.changed.is_unchanged(&directory.inside))
            {
                continue;
            }
            directory.is_settled = true;
            for name in std::mem::take(&mut directory.uncovered) {
                let file = current.get(&joined(&directory.inside, &name)[..]);
                directory.is_settled &= file.is_some();
                let has_bytes = |it: &&ListedFile| {
                    has_bytes_of(pending.pieces_of(&it.label), it.bytes, |piece| {
                        workspace.built_segment(piece)
                    })
                };
                if file.map(has_bytes).transpose()? != Some(true) {
                    directory.uncovered.push(name);
                }
            }
        }
        Ok(Some(inventory))
    }

    /// The labels of `pending` that the listing has no file for, though it has looked.
    pub(super) fn unlisted<'a>(
        &'a self,
        pending: &'a PendingCollection,
    ) -> impl Iterator<Item = &'a Vec<u8>> {
        let mut listed = self.files.iter().map(|file| &file.label).peekable();
        pending.labels().filter(move |label| {
            while listed.next_if(|listed| listed < label).is_some() {}
            listed.next_if_eq(label).is_none() && !self.spares(label)
        })
    }
}
