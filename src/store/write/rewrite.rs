//! Moves the live records of some segments into new ones.

use std::collections::HashMap;
use std::sync::Arc;

use super::budget::{MemoryBudget, even_share};
use super::draft_filler::{Cuts, DraftFiller};
use super::merge_policy::Fate;
use super::pending::{PendingCollection, SlotGroup};
use super::workspace::Workspace;
use crate::Result;
use crate::collection::{Collection, Piece};
use crate::path_bytes::quoted;
use crate::query::RecordStream;
use crate::segment::{Kind, Part, Segment};

pub(super) struct Rewrite<'a> {
    kind: Kind,
    /// The segment in each slot that the collection had at the start.
    segments: &'a [Arc<Segment>],
    /// The live bytes of each slot whose records are moved.
    moved: HashMap<u32, u64>,
}

impl<'a> Rewrite<'a> {
    pub(super) fn new(group: &SlotGroup, fates: &[Fate], segments: &'a [Arc<Segment>]) -> Self {
        let chosen = (0..fates.len()).filter(|&at| fates[at] == Fate::Rewrite);
        let moved = chosen.map(|at| (group.slots[at] as u32, group.usage[at].live_bytes)).collect();
        Rewrite { kind: group.kind, segments, moved }
    }

    fn moves(&self, piece: &Piece) -> bool {
        self.moved.contains_key(&piece.segment)
    }

    fn segment_of(&self, piece: &Piece) -> &Segment {
        &self.segments[piece.segment as usize]
    }

    /// The new segments have at most `largest` bytes.
    pub(super) fn run(
        self,
        pending: &mut PendingCollection,
        workspace: &mut Workspace,
        largest: usize,
    ) -> Result<()> {
        if self.moved.is_empty() {
            return Ok(());
        }
        let (budget, moved) = (workspace.budget(), || pending.pieces().filter(|it| self.moves(it)));
        self.check_memory(moved(), budget).map_err(|error| error.at(quoted(pending.name())))?;
        let source = Collection::of_pieces(&[], self.segments.to_vec(), moved());
        let mut records = RecordStream::new(source, budget.reading_memory());

        let bytes: u64 = self.moved.values().sum();
        let count = bytes.div_ceil(largest as u64).max(1);
        // Ids and layouts add to a draft's weight, so equal shares of the text alone would spill
        // into one more segment. Sequences have many of both.
        let is_uneven = count == 1 || self.kind.is_sequence();
        let mut cuts = Cuts::for_rewrite(if is_uneven {
            largest
        } else {
            largest.min(even_share(bytes, count))
        });
        let first_new_slot = pending.slot_count();
        for pieces in pending.take_labels() {
            // A fingerprint is trusted only if its label has a single input. Merging parts can hide
            // that there were several: the last input may begin in a part that is merged with
            // earlier inputs, and end in a part that is not moved. The fingerprint in that last
            // part would then seem to cover all the inputs.
            let last_input = pieces.iter().rposition(|piece| piece.part.starts_input).unwrap_or(0);
            let joins_inputs = pieces[last_input..].iter().all(|piece| self.moves(piece));
            let is_run = |a: &Piece, b: &Piece| {
                self.moves(a) && self.moves(b) && can_share_a_part(a, b, joins_inputs)
            };
            for run in pieces.chunk_by(is_run) {
                if self.moves(&run[0]) {
                    cuts = self.move_run(run, &mut records, pending, workspace, cuts)?;
                } else {
                    pending.push_piece(run[0].clone());
                }
            }
        }
        pending.discard_unused(first_new_slot, workspace);
        pending.flush(workspace)
    }

    /// Makes one part of `run`, whose records are the next of `records`.
    fn move_run(
        &self,
        run: &[Piece],
        records: &mut RecordStream,
        pending: &mut PendingCollection,
        workspace: &mut Workspace,
        cuts: Cuts,
    ) -> Result<Cuts> {
        let Part { label, origin, starts_input, exports_as_json, .. } = Part::clone(&run[0].part);
        let head = Part { label, origin, starts_input, exports_as_json, ..Part::default() };
        let is_unclassified = self.kind == Kind::Unclassified;
        let usual = is_unclassified
            .then(|| self.segment_of(&run[0]).usual_molecule(&run[0].part))
            .transpose()?;
        let mut filler = DraftFiller::begin(
            pending,
            workspace,
            cuts,
            usual.map_or(self.kind, Kind::from),
            head,
        )?;
        for piece in run {
            for _ in piece.records.clone() {
                let record = records.take()?;
                if let Some(usual) = usual {
                    filler.set_kind(usual.or_as_spelt(record.text).into())?;
                }
                filler.push(record.id, record.text, record.layout)?;
                filler.advance(record.text.len() as u64 + 1)?;
            }
            filler.add_input_bytes(piece.input_bytes(self.segment_of(piece))?);
            filler.count_on_from(piece.part.next_number);
        }
        Ok(filler.finish(Piece::fingerprint_of(run)))
    }

    /// Refuses to move `pieces` if that would overrun the memory, or crawl through an index on
    /// disk.
    fn check_memory<'p>(
        &self,
        pieces: impl Iterator<Item = &'p Piece>,
        budget: MemoryBudget,
    ) -> Result<()> {
        // A segment with no more text than the largest record is read quickly enough, even a page
        // at a time.
        let harmless = budget.max_record_bytes();
        let (mut record_bytes, mut index_bytes) = (0, 0);
        for piece in pieces {
            let segment = self.segment_of(piece);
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
/// without changing what is exported.
fn can_share_a_part(piece: &Piece, next: &Piece, joins_inputs: bool) -> bool {
    let (part, next_part) = (&piece.part, &next.part);
    part.exports_as_json == next_part.exports_as_json
        && (piece.is_same_part(next)
            || !next_part.starts_input
            || (joins_inputs && part.origin.is_empty() && next_part.origin.is_empty()))
}
