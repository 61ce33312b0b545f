//! Moves the live records of some segments into new ones.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;

use super::merge_policy::SegmentUsage;
use crate::Result;
use crate::collection::Piece;
use crate::query::RecordStream;
use crate::segment::{Kind, Part, Settings};
use crate::store::write::building::budget::even_share;
use crate::store::write::building::draft_filler::{Cuts, DraftFiller};
use crate::store::write::building::workspace::Workspace;
use crate::store::write::collections::Collections;
use crate::store::write::pending::collection_of;
use crate::store::write::transaction::spoilt;
use crate::values::path_bytes::quoted;

pub(in crate::store::write) struct Rewrite {
    kind: Kind,
    /// The live bytes of each slot whose records are moved.
    moved: BTreeMap<u32, u64>,
    cuts: Cuts,
}

/// The slot, part and records of each piece of a run. Runs that are the same stay shared.
type RunKey = Vec<(u32, u32, Range<u32>)>;

fn key_of(run: &[Piece]) -> RunKey {
    run.iter().map(|piece| (piece.segment, piece.part_number, piece.records.clone())).collect()
}

impl Rewrite {
    /// Plans to move the records of the `moved` slots into new segments of at most `largest` bytes.
    pub(in crate::store::write) fn new(
        kind: Kind,
        settings: Settings,
        moved: Vec<(u32, SegmentUsage)>,
        largest: usize,
    ) -> Self {
        let moved = BTreeMap::from_iter(moved.into_iter().map(|(slot, it)| (slot, it.live_bytes)));
        let bytes: u64 = moved.values().sum();
        let count = bytes.div_ceil(largest as u64).max(1);
        // Ids and layouts add to a draft's weight, so equal shares of the text alone would spill
        // into one more segment. Sequences have many of both.
        let is_uneven = count == 1 || kind.is_sequence();
        let segment_bytes = if is_uneven { largest } else { largest.min(even_share(bytes, count)) };
        Rewrite { kind, moved, cuts: Cuts::for_rewrite(settings, segment_bytes) }
    }

    pub(in crate::store::write) fn has_work(&self) -> bool {
        !self.moved.is_empty()
    }

    pub(in crate::store::write) fn slots(&self) -> impl Iterator<Item = u32> {
        self.moved.keys().copied()
    }

    fn moves(&self, piece: &Piece) -> bool {
        self.moved.contains_key(&piece.segment)
    }

    /// Groups the `pieces` of one label. A piece that stays is a group by itself; moved ones form runs, each of which
    /// becomes one part.
    fn runs<'p>(&self, pieces: &'p [Piece]) -> impl Iterator<Item = &'p [Piece]> {
        // A fingerprint is trusted only if its label has a single input. Merging parts can hide
        // that there were several: the last input may begin in a part that is merged with
        // earlier inputs, and end in a part that is not moved. The fingerprint in that last
        // part would then seem to cover all the inputs.
        let last_input = pieces.iter().rposition(|piece| piece.part.starts_input).unwrap_or(0);
        let joins_inputs = pieces[last_input..].iter().all(|piece| self.moves(piece));
        pieces.chunk_by(move |a, b| {
            self.moves(a) && self.moves(b) && can_share_a_part(a, b, joins_inputs)
        })
    }

    /// Moves the records. `names` must be all the collections that hold a part of the segments, and all be pending.
    pub(in crate::store::write) fn run(
        self,
        names: &BTreeSet<Vec<u8>>,
        collections: &mut Collections,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (mut labels, mut seen, mut sources) = (Vec::new(), HashSet::new(), Vec::new());
        for name in names {
            let pending = collections.pending.get_mut(name).ok_or_else(spoilt)?;
            labels.push(pending.take_labels(|piece| self.moves(piece)));
            let runs = labels[labels.len() - 1].iter().flat_map(|pieces| self.runs(pieces));
            let first = sources.len();
            sources.extend(
                runs.filter(|run| self.moves(&run[0]) && seen.insert(key_of(run)))
                    .flatten()
                    .cloned(),
            );
            self.check_memory(&sources[first..], workspace)
                .map_err(|error| error.at(quoted(name)))?;
        }
        let source = collection_of(&[], &sources, workspace);
        drop((seen, sources));
        let mut records = RecordStream::new(source, workspace.budget().reading_memory());

        let mut done = HashMap::<RunKey, Vec<Piece>>::new();
        for (name, labels) in names.iter().zip(labels) {
            let pending = collections.pending.get_mut(name).ok_or_else(spoilt)?;
            for run in labels.iter().flat_map(|pieces| self.runs(pieces)) {
                if !self.moves(&run[0]) {
                    pending.extend([run[0].clone()]);
                    continue;
                }
                let moved = match done.entry(key_of(run)) {
                    Entry::Occupied(moved) => moved.into_mut(),
                    Entry::Vacant(place) => {
                        place.insert(self.move_run(run, &mut records, workspace)?)
                    }
                };
                pending.extend(moved.iter().map(|piece| piece.relabelled(&run[0].part.label)));
            }
        }
        // Free the memory that was used to read the old segments before the last draft is built.
        drop(records);
        workspace.flush()
    }

    /// Makes one part of `run`, whose records are the next of `records`.
    fn move_run(
        &self,
        run: &[Piece],
        records: &mut RecordStream,
        workspace: &mut Workspace,
    ) -> Result<Vec<Piece>> {
        let Part { label, origin, starts_input, exports_as_json, .. } = Part::clone(&run[0].part);
        let head = Part { label, origin, starts_input, exports_as_json, ..Part::default() };
        let is_unclassified = self.kind == Kind::Unclassified;
        let segment_of = |piece: &Piece| workspace.slots.segment(piece.segment);
        let usual = is_unclassified
            .then(|| segment_of(&run[0]).usual_molecule(&run[0].part))
            .transpose()?;
        let input_bytes =
            |piece: &Piece| Ok(piece.input_bytes(piece.text_bytes(segment_of(piece))?));
        let input_bytes = run.iter().map(input_bytes).sum::<Result<u64>>()?;
        let mut filler =
            DraftFiller::begin(workspace, self.cuts, usual.map_or(self.kind, Kind::from), head)?;
        for piece in run {
            for _ in piece.records.clone() {
                let record = records.take()?;
                if let Some(usual) = usual {
                    filler.set_kind(usual.classify_sequence(record.text).into())?;
                }
                filler.push(record)?;
                filler.advance(record.text.len() as u64 + 1)?;
            }
            filler.count_on_from(piece.part.next_number);
        }
        filler.add_input_bytes(input_bytes);
        Ok(filler.finish(Piece::fingerprint_of(run)).0)
    }

    /// Refuses to move `pieces` if that would overrun the memory, or crawl through an index on
    /// disk.
    fn check_memory(&self, pieces: &[Piece], workspace: &Workspace) -> Result<()> {
        let budget = workspace.budget();
        // A segment with no more text than the largest record is read quickly enough, even a page
        // at a time.
        let harmless = budget.max_record_bytes();
        let (mut record_bytes, mut index_bytes) = (0, 0);
        for piece in pieces {
            let segment = workspace.slots.segment(piece.segment);
            if self.moved[&piece.segment] > harmless as u64 && segment.facts()?.copy.is_none() {
                index_bytes = index_bytes.max(segment.index_bytes());
            }
            if piece.part.text_bytes as usize > harmless {
                let mut reader = segment.reader()?;
                for record in piece.records.clone() {
                    record_bytes = record_bytes.max(reader.record(record)?.positions().len());
                }
            }
        }
        budget.check_room(record_bytes, index_bytes)
    }
}

/// Whether `piece` and `next`, which follows it under one label, can be joined into one part
/// without changing what is exported. A file keeps its end, at which context lines stop.
fn can_share_a_part(piece: &Piece, next: &Piece, joins_inputs: bool) -> bool {
    let (part, next_part) = (&piece.part, &next.part);
    let is_plain_stream = |part: &Part| part.origin.is_empty() && part.fingerprint.is_none();
    part.exports_as_json == next_part.exports_as_json
        && (piece.is_same_part(next)
            || !next_part.starts_input
            || (joins_inputs && is_plain_stream(part) && is_plain_stream(next_part)))
}
