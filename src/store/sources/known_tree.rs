//! Which directories of a collection's tree have changed since it was indexed. Updates, `--check`, fresh queries and
//! `grep` all start here.

use std::path::PathBuf;
use std::sync::Arc;

use super::ignore_rules::outer_rules;
use super::inventory::{Directory, Inventory, Overview, Tree};
use super::{SavedSource, Sources, watch_report};
use crate::Result;
use crate::catalog::Catalog;
use crate::input::{ChangedDirectories, Inside};

/// A collection whose inventory was taken under the rules that hold now.
pub(crate) struct KnownTree<'a> {
    catalog: &'a Catalog,
    name: &'a [u8],
    pub tree: Tree,
    pub overview: Overview,
}

/// What a listing need not look at again.
pub(crate) struct Unchanged {
    /// The [`Overview::id`] of the inventory that this goes by.
    #[cfg_attr(not(feature = "watch"), expect(dead_code))]
    pub inventory_id: u64,
    pub changed: Arc<ChangedDirectories>,
    pub directories: Vec<Directory>,
}

impl Sources {
    /// The collection's one source with its label, if that is a directory.
    pub(crate) fn only_directory(&self) -> Option<(&[u8], &SavedSource)> {
        let mut all = self.all();
        all.next().filter(|(_, source)| {
            matches!(source, SavedSource::Directory { .. }) && all.next().is_none()
        })
    }
}

impl<'a> KnownTree<'a> {
    pub(crate) fn of(
        catalog: &'a Catalog,
        name: &'a [u8],
        sources: &Sources,
    ) -> Result<Option<Self>> {
        let Some((_, SavedSource::Directory { path, flags, .. })) = sources.only_directory() else {
            return Ok(None);
        };
        let Some(overview) = Inventory::overview(catalog, name)? else { return Ok(None) };
        let is_as_it_was = |root: &PathBuf| outer_rules(root, flags) == Some(overview.outer_rules);
        let root = path.canonicalize().ok().filter(is_as_it_was);
        let tree = root.map(|root| Tree { root, store: catalog.place().resolved() });
        Ok(tree.map(|tree| KnownTree { catalog, name, tree, overview }))
    }

    /// The paths that may have changed since the inventory was taken, if a watch is running that can tell.
    pub(crate) fn touched(&self) -> Option<Vec<Inside>> {
        let report = watch_report::ask(&self.tree.store, self.name)?;
        (report.inventory_id == self.overview.id).then_some(report.touched)
    }

    pub(crate) fn directories(&self) -> Result<Vec<Directory>> {
        Inventory::directories(self.catalog, self.name)
    }

    /// The directories that a survey can pass over.
    pub(crate) fn unchanged(&self, asks_watch: bool) -> Result<Unchanged> {
        let (touched, mut directories) =
            (asks_watch.then(|| self.touched()).flatten(), self.directories()?);
        let changed = self.tree.changed(&directories, touched.as_deref(), |it| !it.is_settled);
        directories.retain(|it| changed.is_unchanged(&it.inside));
        Ok(Unchanged { inventory_id: self.overview.id, changed: Arc::new(changed), directories })
    }
}
