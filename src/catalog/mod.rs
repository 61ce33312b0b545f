//! The catalogue of one store file: its collections and segments, each read when it is asked for.

pub(crate) mod rows;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rows::{CollectionRow, SegmentRow};
use serde::Deserialize;

use crate::collection::{Collection, Summary};
use crate::counting::Ledger;
use crate::segment::{Digest, Hint, Segment};
use crate::storage::{
    FileReader, Link, PageSource, SortedMap, StoreLocation, decode, where_it_belongs,
};
use crate::threads::poison::DespitePoison;
use crate::{Error, Result};

pub(crate) struct Catalog {
    map: Arc<SortedMap>,
    source: Arc<dyn PageSource>,
    place: StoreLocation,
    directory: OnceLock<PathBuf>,
    /// The segments opened so far, by id. Each is opened once, so that collections share it in memory as in the file.
    segments: Mutex<HashMap<u64, Arc<Segment>>>,
    collections: Mutex<HashMap<Vec<u8>, Arc<Collection>>>,
}

impl Catalog {
    pub(crate) fn open(file: &Arc<FileReader>) -> Result<Self> {
        Catalog::new(file.clone(), file.root().catalog, file.place())
    }

    /// The default `root` gives an empty catalogue.
    pub(crate) fn new(
        source: Arc<dyn PageSource>,
        root: Link,
        place: &StoreLocation,
    ) -> Result<Self> {
        let map = Arc::new(SortedMap::open(Arc::clone(&source), root)?);
        let (directory, segments, collections) = Default::default();
        Ok(Catalog { map, source, place: place.clone(), directory, segments, collections })
    }

    /// A copy of the catalogue in which some segments are replaced, for example by versions loaded into memory.
    /// `replacements` is keyed by the address of the segment that each one replaces.
    pub(crate) fn replacing(&self, replacements: &HashMap<usize, Arc<Segment>>) -> Self {
        let replace = |(&id, old): (&u64, &Arc<Segment>)| {
            Some((id, Arc::clone(replacements.get(&old.address())?)))
        };
        Catalog {
            map: Arc::clone(&self.map),
            source: Arc::clone(&self.source),
            place: self.place.clone(),
            segments: Mutex::new(
                self.segments.lock().despite_poison().iter().filter_map(replace).collect(),
            ),
            collections: Mutex::default(),
            directory: self.directory.clone(),
        }
    }

    pub(crate) fn place(&self) -> &StoreLocation {
        &self.place
    }

    /// The directory that the store is in, with links resolved; empty for one in memory.
    pub(crate) fn directory(&self) -> &Path {
        self.directory.get_or_init(|| {
            let Some(file) = self.place.file() else { return PathBuf::new() };
            let file = file.canonicalize().unwrap_or_else(|_| where_it_belongs(file));
            let parent = file.parent().filter(|parent| *parent != "");
            parent.unwrap_or(Path::new(".")).canonicalize().unwrap_or_default()
        })
    }

    pub(crate) fn map(&self) -> &SortedMap {
        &self.map
    }

    fn damaged(&self, what: &str) -> Error {
        Error::damaged(what).in_file(self.place.name())
    }

    fn decode<'a, T: Deserialize<'a>>(&self, row: &'a [u8]) -> Result<T> {
        decode(row).map_err(|error| error.in_file(self.place.name()))
    }

    fn required(&self, key: &[u8]) -> Result<Vec<u8>> {
        self.map.get(key)?.ok_or_else(|| self.damaged("a row of the catalogue is missing"))
    }

    pub(crate) fn collection(&self, name: &[u8]) -> Result<Option<Arc<Collection>>> {
        if let Some(known) = self.collections.lock().despite_poison().get(name) {
            return Ok(Some(Arc::clone(known)));
        }
        let Some(row) = self.map.get(&rows::collection_key(name))? else { return Ok(None) };
        let collection = self.collection_of(name, &row)?;
        self.collections.lock().despite_poison().insert(name.to_vec(), Arc::clone(&collection));
        Ok(Some(collection))
    }

    /// Every collection, in the order of their names.
    pub(crate) fn collections(&self) -> Result<Vec<Arc<Collection>>> {
        let mut found = Vec::new();
        self.map.scan(&rows::collection_key(&[]), &mut |key, row| {
            found.push(self.collection_of(&key[1..], row)?);
            Ok(true)
        })?;
        Ok(found)
    }

    pub(crate) fn names(&self, prefix: &[u8]) -> Result<Vec<Vec<u8>>> {
        Ok(self.key_ends(&rows::collection_key(prefix), 1)?.into_iter().collect())
    }

    fn collection_of(&self, name: &[u8], row: &[u8]) -> Result<Arc<Collection>> {
        let CollectionRow { settings, input_bytes, is_pooled, segments, spans } =
            self.decode(row)?;
        let held_bytes = segments.iter().map(|&(_, bytes)| bytes).collect();
        let segments = segments.iter().map(|&(id, _)| self.segment(id)).collect::<Result<_>>()?;
        let summary = Summary { settings, input_bytes, is_pooled, held_bytes, is_trial: false };
        Ok(Arc::new(Collection::new(name.to_vec(), segments, spans).with_summary(summary)))
    }

    fn segment(&self, id: u64) -> Result<Arc<Segment>> {
        let known = self.segments.lock().despite_poison().get(&id).cloned();
        known.map_or_else(|| self.segment_of(&self.required(&rows::segment_key(id))?), Ok)
    }

    pub(crate) fn segments(&self) -> Result<Vec<Arc<Segment>>> {
        let mut found = Vec::new();
        self.map.scan(&[rows::SEGMENT], &mut |_, row| {
            found.push(self.segment_of(row)?);
            Ok(true)
        })?;
        Ok(found)
    }

    fn segment_of(&self, row: &[u8]) -> Result<Arc<Segment>> {
        let SegmentRow { entry, tallies, holders } = self.decode(row)?;
        let open = |entry| Segment::new(entry, &self.source);
        let mut segment = open(entry);
        segment.holders = Arc::new(holders);
        segment.tallies = tallies.into_iter().map(open).map(Arc::new).collect();
        let id = segment.entry.segment_id;
        Ok(Arc::clone(
            self.segments.lock().despite_poison().entry(id).or_insert_with(|| Arc::new(segment)),
        ))
    }

    pub(crate) fn note(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.map.get(&rows::note_key(key))
    }

    pub(crate) fn notes(&self) -> Result<BTreeMap<Vec<u8>, Vec<u8>>> {
        let mut notes = BTreeMap::new();
        self.map.scan(&rows::note_key(&[]), &mut |key, value| {
            notes.insert(key[1..].to_vec(), value.to_vec());
            Ok(true)
        })?;
        Ok(notes)
    }

    pub(crate) fn ledger(&self, segment: &Segment) -> Result<Ledger> {
        self.decode(&self.required(&rows::ledger_key(segment.entry.segment_id))?)
    }

    /// The keys that start with `prefix`, each without its first `skipped` bytes.
    fn key_ends(&self, prefix: &[u8], skipped: usize) -> Result<BTreeSet<Vec<u8>>> {
        let mut ends = BTreeSet::new();
        self.map.scan(prefix, &mut |key, _| {
            ends.insert(key.get(skipped..).unwrap_or_default().to_vec());
            Ok(true)
        })?;
        Ok(ends)
    }

    /// The names of the pooled collections that hold `part` of `segment`, or any part.
    pub(crate) fn pooled_in(
        &self,
        segment: &Segment,
        part: Option<u32>,
    ) -> Result<BTreeSet<Vec<u8>>> {
        let id = segment.entry.segment_id;
        let prefix = part.map_or(rows::pool_prefix(id), |part| rows::part_prefix(id, part));
        self.key_ends(&prefix, rows::part_prefix(id, 0).len())
    }

    /// The keys of the two reverse indexes, for `verify`: from parts to the pooled collections that hold them, and from
    /// file digests to collections.
    pub(crate) fn reverse_index_keys(&self) -> Result<[BTreeSet<Vec<u8>>; 2]> {
        Ok([self.key_ends(&[rows::POOLED], 0)?, self.key_ends(&[rows::DIGEST], 0)?])
    }

    pub(crate) fn has_hint(&self, hint: Hint) -> Result<bool> {
        let mut has_row = false;
        self.map.scan(&rows::hint_prefix(hint), &mut |_, _| {
            has_row = true;
            Ok(false)
        })?;
        Ok(has_row)
    }

    /// Calls `visit` with the name of each collection that may have a file with `digest`, until `visit` returns false.
    pub(crate) fn with_digest(
        &self,
        digest: &Digest,
        visit: &mut dyn FnMut(&[u8]) -> Result<bool>,
    ) -> Result<()> {
        let prefix = rows::digest_key(&rows::short_digest(digest), &[]);
        self.map.scan(&prefix, &mut |key, _| visit(&key[prefix.len()..]))
    }
}
