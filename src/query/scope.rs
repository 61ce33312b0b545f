//! What a snapshot covers: some stores, and all their collections or a selection of them.
//!
//! Nothing is read before it is needed. Counting in a whole store needs no collection at all.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use super::corpus::Corpus;
use crate::catalog::Catalog;
use crate::collection::Collection;
use crate::counting::{CountTerms, Weighted};
use crate::segment::Segment;
use crate::threads::cached::cached;
use crate::{Diagnostic, Result};

/// What a fresh snapshot has in place of the stored collections.
#[derive(Clone, Default)]
pub(crate) struct Overlay {
    /// By the number of their store, and their name.
    pub collections: HashMap<(usize, Vec<u8>), Arc<Collection>>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Default)]
pub(crate) struct Scope {
    catalogs: Vec<Arc<Catalog>>,
    /// The names of the selected collections, or `None` if all are selected.
    names: Option<BTreeSet<Vec<u8>>>,
    overlay: Option<Arc<Overlay>>,
    shares: OnceLock<Corpus>,
    corpus: OnceLock<Corpus>,
    segments: OnceLock<Vec<Arc<Segment>>>,
    terms: OnceLock<CountTerms>,
    /// The tallies that have been built in memory for `Terms::rest`, the records that no stored index counts.
    pub(super) rest_indexes: OnceLock<Vec<Weighted>>,
}

impl Scope {
    pub(crate) fn new(catalogs: Vec<Arc<Catalog>>) -> Self {
        Scope { catalogs, ..Scope::default() }
    }

    /// A scope over the same stores that selects just the collections in `names`.
    pub(crate) fn only(&self, names: BTreeSet<Vec<u8>>) -> Self {
        Scope {
            names: Some(names),
            overlay: self.overlay.clone(),
            ..Scope::new(self.catalogs.clone())
        }
    }

    /// This scope with `overlay` in place of any that it has. `names` are those of all its collections.
    pub(crate) fn overlaid(&self, overlay: Overlay, names: BTreeSet<Vec<u8>>) -> Self {
        // The shortcuts for a whole store go by what its catalogue says.
        let names = Some(names).filter(|_| !(self.is_whole() && overlay.collections.is_empty()));
        Scope { names, overlay: Some(Arc::new(overlay)), ..Scope::new(self.catalogs.clone()) }
    }

    pub(crate) fn overlay(&self) -> Option<&Overlay> {
        self.overlay.as_deref()
    }

    fn share_in(&self, store: usize, name: &[u8]) -> Result<Option<Arc<Collection>>> {
        let laid_over = self.overlay().and_then(|it| it.collections.get(&(store, name.to_vec())));
        laid_over
            .map_or_else(|| self.catalogs[store].collection(name), |it| Ok(Some(Arc::clone(it))))
    }

    /// The same scope, with a replacement for each of its [`Scope::segments`].
    pub(crate) fn with_segments(&self, replacements: Vec<Arc<Segment>>) -> Result<Self> {
        let addresses = self.segments()?.iter().map(Segment::address);
        let by_address = addresses.zip(replacements.iter().cloned()).collect();
        let catalogs = self.catalogs.iter().map(|it| Arc::new(it.replacing(&by_address))).collect();
        let mut overlay = self.overlay().cloned();
        for collection in overlay.iter_mut().flat_map(|it| it.collections.values_mut()) {
            let segments = collection
                .segments
                .iter()
                .map(|it| Arc::clone(by_address.get(&it.address()).unwrap_or(it)));
            let replaced = Collection::new(
                collection.name.clone(),
                segments.collect(),
                collection.spans.clone(),
            );
            *collection = Arc::new(replaced.with_summary(collection.summary.clone()));
        }
        Ok(Scope {
            overlay: overlay.map(Arc::new),
            names: self.names.clone(),
            segments: replacements.into(),
            ..Scope::new(catalogs)
        })
    }

    pub(crate) fn catalogs(&self) -> &[Arc<Catalog>] {
        &self.catalogs
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.names.is_none()
    }

    fn covers(&self, name: &[u8]) -> bool {
        self.names.as_ref().is_none_or(|names| names.contains(name))
    }

    /// The names of the scope's collections that start with `prefix` and are `wanted`.
    pub(crate) fn names(
        &self,
        prefix: &[u8],
        wanted: impl Fn(&[u8]) -> bool,
    ) -> Result<Vec<Vec<u8>>> {
        let mut names = Vec::new();
        for catalog in &self.catalogs {
            names.append(&mut catalog.names(prefix)?);
        }
        names.retain(|name| self.covers(name) && wanted(name));
        Ok(names)
    }

    /// The collection `name` as each store has it, not joined.
    pub(crate) fn shares_of(&self, name: &[u8]) -> Result<Vec<Arc<Collection>>> {
        let stores = (0..self.catalogs.len()).filter(|_| self.covers(name));
        stores.filter_map(|store| self.share_in(store, name).transpose()).collect()
    }

    /// The scope's collections in the order of their names. One that is in several stores appears once for each.
    pub(crate) fn shares(&self) -> Result<&Corpus> {
        cached(&self.shares, || {
            let mut shares = Vec::new();
            for (store, catalog) in self.catalogs.iter().enumerate() {
                let Some(names) = &self.names else {
                    shares.append(&mut catalog.collections()?);
                    continue;
                };
                for name in names {
                    shares.extend(self.share_in(store, name)?);
                }
            }
            shares.sort_by(|a, b| a.name.cmp(&b.name));
            Ok(shares.into())
        })
    }

    /// The scope's collections, with those of the same name in several stores joined into one. Joining reads all their
    /// labels.
    pub(crate) fn corpus(&self) -> Result<&Corpus> {
        cached(&self.corpus, || {
            let join = |same_name: &[Arc<Collection>]| match same_name {
                [only] => Ok(Arc::clone(only)),
                several => Collection::joined(several).map(Arc::new),
            };
            self.shares()?.chunk_by(|a, b| a.name == b.name).map(join).collect()
        })
    }

    pub(crate) fn collection(&self, name: &[u8]) -> Result<Option<Arc<Collection>>> {
        let mut shares = self.shares_of(name)?;
        if shares.len() < 2 {
            return Ok(shares.pop());
        }
        let corpus = self.corpus()?;
        let found = corpus.binary_search_by(|collection| collection.name[..].cmp(name));
        Ok(found.ok().map(|at| Arc::clone(&corpus[at])))
    }

    /// The segments that the scope's collections use, each listed once.
    pub(crate) fn segments(&self) -> Result<&[Arc<Segment>]> {
        let list = || {
            let mut segments = Vec::new();
            if self.is_whole() {
                for catalog in &self.catalogs {
                    segments.append(&mut catalog.segments()?);
                }
            } else {
                let (all, mut seen) =
                    (self.shares()?.iter().flat_map(|it| &it.segments), HashSet::new());
                segments.extend(all.filter(|segment| seen.insert(segment.address())).cloned());
            }
            Ok(segments)
        };
        cached(&self.segments, list).map(Vec::as_slice)
    }

    pub(super) fn terms(&self) -> Result<&CountTerms> {
        cached(&self.terms, || {
            if !self.is_whole() {
                return Ok(CountTerms::of(self.shares()?));
            }
            let mut terms = CountTerms::default();
            for segment in self.segments()? {
                terms.add(segment, &Vec::from_iter(segment.holders.formulas()));
            }
            Ok(terms)
        })
    }
}
