//! A collection while a transaction changes it.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::sync::Arc;

use super::building::draft_filler::Cuts;
use super::building::slots::Provenance;
use super::building::workspace::Workspace;
use crate::catalog::Catalog;
use crate::collection::{Collection, Piece, Selection, Selector, Summary};
use crate::diagnostics::{Setting, message, unless_damaged};
use crate::query::RecordStream;
use crate::segment::{Fingerprint, Kind, Settings};
use crate::storage::Changes;
use crate::store::sources::{Inventory, Removal, Removals, Sources};
use crate::values::path_bytes::quoted;
use crate::{Error, Result};

const MANY_LABELS: usize = 10_000;

/// A collection that a transaction is changing. Its labels lack the collection's name.
pub(crate) struct PendingCollection {
    name: Vec<u8>,
    settings: Settings,
    /// The pieces of each label. Their `segment` is a slot of the workspace.
    labels: BTreeMap<Vec<u8>, Vec<Piece>>,
    sources: Sources,
    /// The sources as the store has them, if this goes on from a stored collection.
    saved_sources: Option<Sources>,
    /// What replaces the stored inventory. That holds only for as long as no label gains or loses records.
    new_inventory: Option<Option<Inventory>>,
}

/// The pieces of `collection`, with the slots of their segments.
pub(super) fn adopt_pieces(
    collection: &Collection,
    provenance: Provenance,
    workspace: &mut Workspace,
) -> Result<Vec<Piece>> {
    let slots =
        Vec::from_iter(collection.segments.iter().map(|it| workspace.adopt(it, provenance)));
    let in_slot = |piece: &Piece| Piece { segment: slots[piece.segment as usize], ..piece.clone() };
    Ok(collection.pieces()?.iter().map(in_slot).collect())
}

/// A collection of `pieces`, whose segments must all be built.
pub(super) fn collection_of<'a>(
    name: &[u8],
    pieces: impl IntoIterator<Item = &'a Piece>,
    workspace: &Workspace,
) -> Collection {
    let (mut collection, mut numbers) =
        (Collection::of_pieces(name, Vec::new(), pieces), HashMap::new());
    for span in &mut collection.spans {
        span.segment = *numbers.entry(span.segment).or_insert_with(|| {
            collection.segments.push(Arc::clone(workspace.slots.segment(span.segment)));
            collection.segments.len() as u32 - 1
        });
    }
    collection
}

/// The hashes by which the records of `pieces` are recognised, and left out, when their file is read again.
fn removals_of(pieces: &[Piece], workspace: &Workspace) -> Result<Vec<Removal>> {
    let collection = collection_of(&[], pieces, workspace);
    let (count, mut removals) = (collection.record_count(), Removals::default());
    let mut records = RecordStream::new(collection, workspace.budget().reading_memory());
    for _ in 0..count {
        removals.push(records.take()?);
    }
    Ok(removals.runs)
}

impl Extend<Piece> for PendingCollection {
    /// Puts each piece last under its label.
    fn extend<I: IntoIterator<Item = Piece>>(&mut self, pieces: I) {
        for piece in pieces {
            let of_label = self.labels.entry(piece.part.label.clone());
            of_label.or_insert_with(|| Vec::with_capacity(1)).push(piece);
        }
    }
}

impl PendingCollection {
    pub(super) fn new(name: &[u8], settings: Settings) -> Self {
        let (labels, sources) = Default::default();
        PendingCollection {
            name: name.to_vec(),
            settings,
            labels,
            sources,
            saved_sources: None,
            new_inventory: Some(None),
        }
    }

    pub(super) fn of(
        collection: &Collection,
        catalog: &Catalog,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        PendingCollection::with_pieces(
            collection,
            catalog,
            &adopt_pieces(collection, Provenance::Stored, workspace)?,
        )
    }

    /// A pending collection with the given `pieces`. If those are the stored collection's own, and so do not name
    /// slots, the result can be compared with its sources but not committed.
    pub(crate) fn with_pieces(
        collection: &Collection,
        catalog: &Catalog,
        pieces: &[Piece],
    ) -> Result<Self> {
        let with_label = |pieces: &[Piece]| (pieces[0].part.label.clone(), pieces.to_vec());
        let sources = Sources::read(catalog, &collection.name)?;
        Ok(PendingCollection {
            labels: Piece::by_label(pieces).map(with_label).collect(),
            saved_sources: Some(sources.clone()),
            new_inventory: None,
            sources,
            ..PendingCollection::new(&collection.name, collection.summary.settings)
        })
    }

    /// Appends `pieces` that came from `sources`, as those of another store do.
    pub(super) fn append(&mut self, pieces: Vec<Piece>, mut sources: Sources) {
        if !self.labels.is_empty() {
            self.sources.mark_unknown(self.labels.keys());
            sources.mark_unknown(pieces.iter().map(|piece| &piece.part.label));
        }
        self.sources.absorb(sources);
        self.extend(pieces);
    }

    pub(crate) fn set_inventory(&mut self, inventory: Option<Inventory>) {
        self.new_inventory = Some(inventory);
    }

    pub(crate) fn settings(&self) -> Settings {
        self.settings
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    pub(crate) fn sources_mut(&mut self) -> &mut Sources {
        &mut self.sources
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.labels.keys()
    }

    pub(crate) fn pieces_of(&self, label: &[u8]) -> &[Piece] {
        self.labels.get(label).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn has_label(&self, label: &[u8]) -> bool {
        self.labels.contains_key(label)
    }

    pub(crate) fn by_label(&self) -> impl Iterator<Item = &[Piece]> {
        self.labels.values().map(Vec::as_slice)
    }

    pub(super) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.labels.values().flatten()
    }

    /// Whether the collection would still be pooled with `more` bytes of text. Removed records may be counted.
    pub(crate) fn is_small(&self, more: u64, workspace: &Workspace) -> bool {
        let mut bytes = more;
        let is_still_small = |piece: &Piece| {
            bytes += u64::from(piece.part.text_bytes);
            bytes < workspace.tuning().pooled_bytes
        };
        more < workspace.tuning().pooled_bytes && self.pieces().all(is_still_small)
    }

    /// Takes out the pieces of each label that has a `wanted` one. The caller puts them back, or what
    /// replaces them.
    pub(super) fn take_labels(&mut self, wanted: impl Fn(&Piece) -> bool) -> Vec<Vec<Piece>> {
        let taken = self.labels.extract_if(.., |_, pieces| pieces.iter().any(&wanted));
        taken.map(|(_, pieces)| pieces).collect()
    }

    /// Gives an unknown source to each label that has none, unless it `is_excepted`.
    pub(crate) fn mark_unknown_sources(&mut self, is_excepted: impl Fn(&Vec<u8>) -> bool) {
        self.sources.mark_unknown(self.labels.keys().filter(|label| !is_excepted(label)));
    }

    pub(crate) fn full_label(&self, label: &[u8]) -> Vec<u8> {
        [&self.name[..], label].concat()
    }

    /// The kind of each piece of `label`.
    pub(crate) fn kinds(&self, label: &[u8], workspace: &Workspace) -> impl Iterator<Item = Kind> {
        let pieces = self.labels.get(label).into_iter().flatten();
        pieces.map(|piece| workspace.slots[piece.segment].kind)
    }

    /// The hash of the options that the last file under `label` was read with.
    pub(crate) fn last_read_options(&self, label: &[u8]) -> Option<u64> {
        Some(self.labels.get(label)?.last()?.part.fingerprint?.options)
    }

    /// The error for an update of `label` from `now`, when it came from `then`.
    pub(crate) fn other_source(
        &self,
        label: &[u8],
        then: impl Display,
        now: impl Display,
    ) -> Error {
        let label = quoted(&self.full_label(label));
        Error::invalid(message!(
            "{label} has records from {then}, which an update from {now} would drop; use ",
            Setting::Replace,
            " to drop them, or ",
            Setting::Name,
            " for another collection"
        ))
    }

    /// The fingerprint of the file under `label`, if the label holds one file and nothing more.
    pub(crate) fn fingerprint(&self, label: &[u8]) -> Option<Fingerprint> {
        Some(self.sources.restamped(label, Piece::fingerprint_of(self.labels.get(label)?)?))
    }

    /// Each label that has a [`PendingCollection::fingerprint`], with that fingerprint.
    pub(crate) fn fingerprints(&self) -> impl Iterator<Item = (&Vec<u8>, Fingerprint)> {
        self.labels.iter().filter_map(|(label, pieces)| {
            Some((label, self.sources.restamped(label, Piece::fingerprint_of(pieces)?)))
        })
    }

    pub(crate) fn has_new_sources(&self) -> bool {
        self.sources.differ_from(self.saved_sources.as_ref())
    }

    pub(crate) fn has_records(&self, label: &[u8]) -> bool {
        self.pieces_of(label).iter().any(|piece| !piece.records.is_empty())
    }

    /// Whether records were removed from the file of `label` before format 3, the first to note which they were.
    pub(crate) fn has_forgotten_removals(&self, label: &[u8]) -> bool {
        let pieces = self.pieces_of(label);
        Piece::fingerprint_of(pieces).is_some_and(|it| it.digest.is_some())
            && Piece::digest_of(pieces).is_none()
            && self.sources.removals(label).is_empty()
    }

    pub(super) fn record_count(&self) -> u64 {
        self.labels.values().flatten().map(|piece| piece.records.len() as u64).sum()
    }

    /// The number that the next line under `label` gets.
    pub(crate) fn next_number(&self, label: &[u8]) -> u64 {
        let pieces = self.labels.get(label).into_iter().flatten();
        pieces.map(|piece| piece.part.next_number).fold(1, u64::max)
    }

    /// Removes `label`, and gives its pieces.
    pub(crate) fn take_label(&mut self, label: &[u8]) -> Vec<Piece> {
        self.sources.forget_file(label);
        self.labels.remove(label).unwrap_or_default()
    }

    /// Removes records of `label`, or none if a selection finds nothing. All the collection's
    /// segments must be built.
    pub(super) fn remove_records(
        &mut self,
        label: &[u8],
        selections: &[Selection],
        workspace: &Workspace,
    ) -> Result<u64> {
        let mut selector = Selector::new(selections);
        let pieces = &self.labels[label];
        let segment = |piece: &Piece| workspace.slots.segment(piece.segment);
        let found = pieces
            .iter()
            .map(|piece| selector.find(piece, segment(piece)))
            .collect::<Result<Vec<_>>>()?;
        selector.finish(&self.full_label(label))?;

        let runs = pieces.iter().zip(&found).flat_map(|(piece, runs)| {
            runs.iter().map(|run| Piece { records: run.clone(), ..piece.clone() })
        });
        let (runs, kept) = (Vec::from_iter(runs), Piece::without(pieces, &found));
        // Note the removals only for a file, since only an update from one can bring the records back. If they are too
        // damaged to hash, they are removed all the same.
        if pieces.iter().any(|piece| piece.part.fingerprint.is_some()) {
            let removals = unless_damaged(removals_of(&runs, workspace))?.unwrap_or_default();
            self.sources.add_removals(label, removals);
        }
        self.labels.insert(label.to_vec(), kept);
        Ok(runs.iter().map(|run| run.records.len() as u64).sum())
    }

    /// The collection as the catalogue will have it. All its segments must be built.
    pub(super) fn to_collection(&self, workspace: &Workspace) -> Result<Collection> {
        let collection = collection_of(&self.name, self.pieces(), workspace);
        let (mut input_bytes, mut by_slot) = (0, BTreeMap::<u32, u64>::new());
        for piece in self.pieces() {
            let segment = workspace.slots.segment(piece.segment);
            let text_bytes = piece.text_bytes(segment)?;
            input_bytes += piece.input_bytes(text_bytes);
            *by_slot.entry(piece.segment).or_default() += text_bytes;
        }
        let held_bytes =
            collection.segments.iter().map(|it| by_slot[&workspace.slots.of(it)]).collect();
        let is_pooled = by_slot.values().sum::<u64>() < workspace.tuning().pooled_bytes;
        Ok(collection.with_summary(Summary {
            settings: self.settings,
            input_bytes,
            is_pooled,
            held_bytes,
            is_trial: false,
        }))
    }

    /// The cuts for input of unknown size that is added to this collection.
    pub(crate) fn cuts(&self, workspace: &Workspace) -> Cuts {
        Cuts::open_ended(self.settings(), self.is_small(0, workspace), workspace)
    }

    /// The catalogue rows of the collection's sources that have changed.
    pub(super) fn into_source_rows(mut self, catalog: &Catalog) -> Result<Changes> {
        self.sources.retain_labels(|label| self.labels.contains_key(label));
        let sources = std::mem::take(&mut self.sources);
        let mut rows = sources.into_rows(&self.name, self.saved_sources.as_ref(), catalog);
        if let Some(inventory) = &self.new_inventory {
            let had_one = || {
                unless_damaged(Inventory::overview(catalog, &self.name))
                    .map(|it| !matches!(it, Some(None)))
            };
            if inventory.is_some() || had_one()? {
                rows.extend(Inventory::rows(inventory.as_ref(), &self.name));
            }
        }
        self.discard();
        Ok(rows)
    }

    /// Drops the collection, on another thread if it is large: freeing the labels of a large tree takes longer than
    /// updating one.
    pub(super) fn discard(self) {
        if self.labels.len() > MANY_LABELS {
            drop(std::thread::Builder::new().spawn(move || drop(self)));
        }
    }
}
