//! A store at one moment, and the questions that it answers.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use globset::{Candidate, Glob};

use super::resident;
use crate::catalog::Catalog;
use crate::collection::Collection;
use crate::query::{self, Collected, LabelFilter, OnDisk, Question, Scope, Side};
use crate::storage::{FileReader, StoreLocation};
use crate::store::directory::stores_at;
use crate::store::not_found;
use crate::{Cancel, Coverage, Cursor, Error, Hits, Matches, Overlap, Query, Result};

/// A store as it was at one moment. It is cheap to open and to clone, and threads may share it.
///
/// It stays valid whatever writers do, but keeps them from using again the space that they free,
/// so [`refresh`](Snapshot::refresh) a long-lived one now and then. Parallel work runs on the
/// current rayon pool, or on the [query's](Query::pool).
///
/// Results come in a fixed order: by collection name, then label, then record, then offset.
#[derive(Clone)]
pub struct Snapshot {
    recipe: Arc<Recipe>,
    files: Arc<[Arc<FileReader>]>,
    pub(super) scope: Arc<Scope>,
}

/// How to make the snapshot again.
#[derive(Clone, Default)]
struct Recipe {
    places: Vec<StoreLocation>,
    /// A collection must match one glob of each list.
    selections: Vec<Vec<Vec<u8>>>,
    budget: Option<resident::Allowance>,
}

/// The names in `scope` that match `glob`. A name that is equal to the glob always passes, even if it
/// holds special characters.
fn names_matching(scope: &Scope, glob: &[u8]) -> Result<Vec<Vec<u8>>> {
    let special = glob.iter().position(|byte| b"*?[{\\".contains(byte));
    let parsed = special.and_then(|_| Glob::new(str::from_utf8(glob).ok()?).ok());
    let (Some(special), Some(parsed)) = (special, parsed) else {
        return Ok(scope.shares_of(glob)?.iter().map(|share| share.name.clone()).collect());
    };
    let matcher = parsed.compile_matcher();
    // The slash before `**` may match nothing.
    let prefix = glob[..special].strip_suffix(b"/").unwrap_or(&glob[..special]);
    scope.names(prefix, |name| {
        name == glob || matcher.is_match_candidate(&Candidate::from_bytes(name))
    })
}

impl Snapshot {
    /// Opens a store file, or all the `*.fm` files of a directory as one store.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Snapshot::open_all(&[path])
    }

    /// Opens several stores as one. Collections of the same name become one collection.
    pub fn open_all(paths: &[impl AsRef<Path>]) -> Result<Self> {
        Snapshot::of(paths.iter().map(StoreLocation::of).collect())
    }

    pub(crate) fn of(places: Vec<StoreLocation>) -> Result<Self> {
        Snapshot::from_recipe(Arc::new(Recipe { places, ..Recipe::default() }))
    }

    fn from_recipe(recipe: Arc<Recipe>) -> Result<Self> {
        let (mut files, mut catalogs) = (Vec::new(), Vec::new());
        for place in &recipe.places {
            for file in stores_at(place)? {
                let file = Arc::new(FileReader::open(&file)?);
                catalogs.push(Arc::new(Catalog::open(&file)?));
                files.push(file);
            }
        }
        let mut scope = Scope::new(catalogs);
        for globs in &recipe.selections {
            let names = globs.iter().map(|glob| names_matching(&scope, glob));
            scope = scope.only(names.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        }
        Ok(Snapshot { recipe, files: files.into(), scope: Arc::new(scope) })
    }

    /// Moves on to the store's present state, with the same selection and memory budget. Segments
    /// that are in memory and have not changed are not read again.
    pub fn refresh(&mut self) -> Result<()> {
        let mut fresh = Snapshot::from_recipe(Arc::clone(&self.recipe))?;
        if let Some(budget) = self.recipe.budget {
            fresh.scope = resident::load(&fresh.scope, budget, &self.scope)?;
        }
        *self = fresh;
        Ok(())
    }

    /// The [`Store::generation`](crate::Store::generation) that this snapshot shows.
    pub fn generation(&self) -> u64 {
        self.files.iter().map(|file| file.generation()).sum()
    }

    /// What was last given to [`Transaction::set_note`](crate::Transaction::set_note) for `key`. Of several
    /// stores, the first that has such a note answers.
    pub fn note(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.scope.catalogs().iter().find_map(|it| it.note(key.as_ref()).transpose()).transpose()
    }

    /// All the notes, by their keys.
    pub fn notes(&self) -> Result<BTreeMap<Vec<u8>, Vec<u8>>> {
        let mut notes = BTreeMap::new();
        for catalog in self.scope.catalogs().iter().rev() {
            notes.append(&mut catalog.notes()?);
        }
        Ok(notes)
    }

    /// The same snapshot with only the collections whose names match one of `globs`. Fails with
    /// [`NotFound`](crate::ErrorKind::NotFound) if a glob matches none.
    pub fn select(&self, globs: &[impl AsRef<[u8]>]) -> Result<Snapshot> {
        let globs: Vec<Vec<u8>> = globs.iter().map(|glob| glob.as_ref().to_vec()).collect();
        let mut names = BTreeSet::new();
        for glob in &globs {
            let matching = names_matching(&self.scope, glob)?;
            if matching.is_empty() {
                return Err(self.missing("collection that matches", glob));
            }
            names.extend(matching);
        }
        let (mut recipe, scope) = (Recipe::clone(&self.recipe), Arc::new(self.scope.only(names)));
        recipe.selections.push(globs);
        Ok(Snapshot { recipe: Arc::new(recipe), scope, ..self.clone() })
    }

    /// The same snapshot with up to `budget` bytes of it in memory, where searches read no page.
    ///
    /// For as long as they fit, it loads the indexes, then tables of short prefixes, then record
    /// boundaries and ids, then the compressed text, and last the tables that make a search several times as fast:
    /// one byte for each base of DNA, and two for each letter of proteins. The rest is still read from the file.
    pub fn resident(&self, budget: usize) -> Result<Snapshot> {
        self.within(resident::Allowance::of(budget))
    }

    fn within(&self, budget: resident::Allowance) -> Result<Snapshot> {
        let recipe = Arc::new(Recipe { budget: Some(budget), ..Recipe::clone(&self.recipe) });
        Ok(Snapshot {
            recipe,
            scope: resident::load(&self.scope, budget, &self.scope)?,
            ..self.clone()
        })
    }

    /// For a caller that asks `batch` after batch: once one is large enough to repay it, this becomes
    /// [resident](Snapshot::resident) in half of the free memory. Otherwise each call loads what it needs again.
    pub fn prepare_for(&mut self, batch: &Query) -> Result<()> {
        if self.recipe.budget.is_none()
            && let Some(budget) = resident::Allowance::for_batch(batch)
        {
            *self = self.within(budget)?;
        }
        Ok(())
    }

    /// The bytes that [`Snapshot::resident`] holds in memory.
    pub fn resident_bytes(&self) -> usize {
        resident::bytes(&self.scope)
    }

    /// The pages of 4 KiB that this snapshot and its clones have read from their files.
    pub fn pages_read(&self) -> u64 {
        self.files.iter().map(|file| file.pages_read()).sum()
    }

    /// The number of occurrences of the query's patterns, overlapping ones included. The time
    /// depends on the patterns' length and the number of segments, not on the count. Hits are located or
    /// scanned for only where a selection or a copied file takes part of a segment, and where they have to be tested:
    /// for whole words or records, other terms or fields.
    pub fn count(&self, query: impl Into<Query>) -> Result<u64> {
        Ok(self.count_many(query)?.iter().sum())
    }

    /// The occurrences of each pattern. The searches advance together and on all threads, and a
    /// batch that is large enough to repay it loads the indexes for the length of the call.
    pub fn count_many(&self, query: impl Into<Query>) -> Result<Vec<u64>> {
        self.ask(query, Collected::Counts, |scope, question, filter| {
            if !question.pattern.spans_lines {
                return query::count_each(scope, question, filter);
            }
            let (_, counts) = query::count_across_lines(scope, &question, filter)?;
            Ok(counts.iter().map(|each| each.iter().sum()).collect())
        })
    }

    /// Each collection's name with the occurrences in it.
    pub fn count_by_collection(&self, query: impl Into<Query>) -> Result<Vec<(Vec<u8>, u64)>> {
        self.ask(query, Collected::Counts, |scope, question, filter| {
            if !question.pattern.spans_lines {
                return query::count_by_collection(scope, question, filter);
            }
            let (names, counts) = query::count_across_lines(scope, &question, filter)?;
            let total = |at: usize| counts.iter().map(|each| each[at]).sum();
            Ok(names.into_iter().enumerate().map(|(at, name)| (name, total(at))).collect())
        })
    }

    /// Every occurrence of the query's patterns, in the fixed order.
    pub fn locate(&self, query: impl Into<Query>) -> Result<Hits> {
        self.ask(query, Collected::Hits, |scope, question, filter| {
            Hits::new(scope, question, filter, false)
        })
    }

    /// The occurrences of the first pattern in the fixed order, then those of the second, and so
    /// on. It is to [`Snapshot::locate`] what [`Snapshot::count_many`] is to counting.
    pub fn locate_many(&self, query: impl Into<Query>) -> Result<Hits> {
        self.ask(query, Collected::Hits, |scope, question, filter| {
            Hits::new(scope, question, filter, true)
        })
    }

    /// The records that match, in the fixed order. The empty pattern matches them all.
    pub fn search(&self, query: impl Into<Query>) -> Result<Matches> {
        self.ask(query, Collected::Records, Matches::new)
    }

    /// The labels that the query selects and that have no match, as pairs of collection name and label.
    pub fn labels_without_match(&self, query: impl Into<Query>) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
        let (query, mut labels) = (query.into(), BTreeSet::new());
        let question = query.clone().unchecked();
        let selected = self.selected_by(&question)?;
        let filter = selected.label_filter(&question)?;
        for collection in selected.scope.corpus()?.iter() {
            let all = || collection.pieces().map(Vec::from_iter);
            let pieces = filter.as_ref().map_or_else(all, |filter| filter.allowed(collection))?;
            labels.extend(
                pieces.iter().map(|it| (collection.name.clone(), collection.full_label(&it.part))),
            );
        }
        for found in selected.search(query.ids_only(true).max_per_label(1).limit(u64::MAX))? {
            found.map(|found| {
                labels.remove(&(found.collection().to_vec(), found.label().to_vec()))
            })?;
        }
        Ok(labels.into_iter().collect())
    }

    /// Each character that follows the pattern in some record, with how often it does; the most
    /// frequent first. A byte that is not UTF-8 counts as a character.
    pub fn next(&self, query: impl Into<Query>) -> Result<Vec<(Vec<u8>, u64)>> {
        self.ask(query, Collected::Neighbours, |scope, it, filter| {
            query::neighbours(scope, it, filter, Side::After)
        })
    }

    /// As [`Snapshot::next`], for the characters that precede the pattern.
    pub fn previous(&self, query: impl Into<Query>) -> Result<Vec<(Vec<u8>, u64)>> {
        self.ask(query, Collected::Neighbours, |scope, it, filter| {
            query::neighbours(scope, it, filter, Side::Before)
        })
    }

    /// The maximal stretches of `probe`, of at least `min_length` bytes, that occur in some record;
    /// from left to right. They may overlap each other.
    pub fn overlap(
        &self,
        probe: &[u8],
        min_length: usize,
        cancel: &Cancel,
    ) -> Result<Vec<Overlap>> {
        Ok(self.coverage(Query::new(probe).cancel(cancel), min_length)?.swap_remove(0).overlaps)
    }

    /// As [`Snapshot::overlap`], for each of the query's patterns and on all threads. The query may ignore case
    /// or take both strands. To see where a stretch is, [`locate`](Snapshot::locate) it with the same options.
    /// A selection that takes part of a segment has that part indexed for the length of the call.
    pub fn coverage(&self, probes: impl Into<Query>, min_length: usize) -> Result<Vec<Coverage>> {
        self.ask(probes, Collected::Overlaps, |scope, it, filter| {
            query::coverage(scope, &it, filter, min_length)
        })
    }

    /// The name of a pattern that is `NAME<TAB>SEQUENCE`, to show in its place. `None` for any other, and
    /// where there are no sequences.
    pub fn pattern_name<'p>(&self, pattern: &'p [u8]) -> Result<Option<&'p [u8]>> {
        query::pattern_name(&self.scope, pattern)
    }

    /// A match of the empty string, to be extended one byte at a time.
    pub fn cursor(&self) -> Result<Cursor> {
        Cursor::new(&self.scope)
    }

    pub(crate) fn scope(&self) -> &Scope {
        &self.scope
    }

    /// Compiles `query`, and gives `answer` the question with what it selects, on its pool.
    fn ask<T: Send>(
        &self,
        query: impl Into<Query>,
        collected: Collected,
        answer: impl FnOnce(&Scope, Question, Option<LabelFilter>) -> Result<T> + Send,
    ) -> Result<T> {
        let question = query.into().compile(collected)?;
        question.running.pool.clone().run(|| {
            let selected = self.selected_by(&question)?;
            if collected != Collected::Overlaps && !question.running.has_checked_letters {
                query::check_sequence_patterns(&selected.scope, &question)?;
            }
            let mut scope = Arc::clone(&selected.scope);
            // A search plans its own loading, and checks its expressions as it compiles them.
            if collected != Collected::Records {
                query::check_expressions(&question)?;
                if self.recipe.budget.is_none() && question.pattern.len() > 1 {
                    scope = resident::load_for(&scope, &question)?;
                }
            }
            let filter = selected.label_filter(&question)?;
            answer(&scope, question, filter)
        })
    }

    pub(crate) fn with_scope(&self, scope: Scope) -> Snapshot {
        Snapshot { scope: Arc::new(scope), ..self.clone() }
    }

    /// The snapshot with only the collections that `question` selects, and fresh if it asks for that.
    pub(super) fn selected_by(&self, question: &Question) -> Result<Cow<'_, Snapshot>> {
        let selected = match &question.selection.collections[..] {
            [] => Cow::Borrowed(self),
            globs => Cow::Owned(self.select(globs)?),
        };
        let is_stale = question.selection.is_fresh && self.scope.overlay().is_none();
        if is_stale { selected.fresh().map(Cow::Owned) } else { Ok(selected) }
    }

    fn label_filter(&self, question: &Question) -> Result<Option<LabelFilter>> {
        let choice = &question.selection.labels;
        let mut on_disk = None;
        if !choice.paths.is_empty() || (choice.globs_match_paths && !choice.is_all()) {
            let files = self.source_files()?;
            let places =
                choice.paths.iter().map(|path| files.places(path)).collect::<Result<Vec<_>>>()?;
            on_disk = Some(OnDisk {
                working_directory: files.working_directory().to_owned(),
                places: places.concat(),
                locate: Box::new(move |name, label| files.files_of(name, label)),
            });
        }
        LabelFilter::new(choice, on_disk)
    }

    /// `names`, each of which must be a collection, or all if none is given.
    pub(crate) fn named_or_all(&self, names: &[impl AsRef<[u8]>]) -> Result<BTreeSet<Vec<u8>>> {
        if names.is_empty() {
            return Ok(self.scope().names(&[], |_| true)?.into_iter().collect());
        }
        let existing = |name: &[u8]| match self.scope().shares_of(name)?.is_empty() {
            true => Err(self.missing("collection", name)),
            false => Ok(name.to_vec()),
        };
        names.iter().map(|name| existing(name.as_ref())).collect()
    }

    pub(crate) fn missing(&self, what: &str, name: &[u8]) -> Error {
        match &self.recipe.places[..] {
            [place] => not_found(what, name).in_file(place.name()),
            _ => not_found(what, name),
        }
    }

    pub(super) fn collection(&self, name: &[u8]) -> Result<Arc<Collection>> {
        self.scope.collection(name)?.ok_or_else(|| self.missing("collection", name))
    }

    /// Whether `path` is one of the files being read.
    pub(super) fn is_own_file(&self, path: &Path) -> bool {
        self.files
            .iter()
            .filter_map(|file| file.place().file())
            .any(|own| same_file::is_same_file(own, path).unwrap_or(false))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("paths", &Vec::from_iter(self.recipe.places.iter().map(StoreLocation::name)))
            .finish_non_exhaustive()
    }
}
