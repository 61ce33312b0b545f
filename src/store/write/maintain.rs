//! Keeps a collection's segments few and mostly live: merging, purging and compacting.

use std::sync::Arc;

use super::draft_filler::{Cuts, DraftFiller};
use super::pending::{PendingCollection, Slot};
use super::pipeline::{LARGE_SEGMENT_BYTES, Pipeline, USUAL_SEGMENT_BYTES, even_share};
use crate::collection::{Collection, Piece, Span};
use crate::path_bytes::quoted;
use crate::query::RecordStream;
use crate::segment::{Draft, Kind, Part, Segment, Settings};
use crate::{Profile, Result};

/// Building a segment of this size again costs about as little as any other way of removing.
const CHEAP_SEGMENT_BYTES: u64 = 256 << 10;

/// Every query reads every span, so a segment may have one for this much text, and a few more.
/// Building it again then costs each removal that led there no more than this.
const BYTES_PER_SPAN: u64 = 2 << 10;
const FREE_SPANS: u64 = 64;

/// Bulk reading of a self-index takes four bytes a row, which sets its segments a lower limit.
const LARGE_COMPACT_SEGMENT_BYTES: usize = 128 << 20;

/// Whether a segment of `older` bytes is merged into newer ones of `newer`. Sizes then fall
/// geometrically, so there are few segments, and each record is built again only a few times.
fn is_same_tier(older: u64, newer: u64) -> bool {
    2 * older <= 3 * newer
}

/// What the live pieces say of one slot.
#[derive(Clone, Copy, Default)]
struct Usage {
    spans: u64,
    live_bytes: u64,
}

pub(super) struct Maintainer<'a> {
    pending: &'a mut PendingCollection,
    pipeline: &'a mut Pipeline,
    bulk_memory: usize,
    /// For the slots that there were at the start.
    segments: Vec<Arc<Segment>>,
    usage: Vec<Usage>,
}

impl<'a> Maintainer<'a> {
    /// All of the pending's segments must be built.
    pub(super) fn new(
        pending: &'a mut PendingCollection,
        pipeline: &'a mut Pipeline,
        bulk_memory: usize,
    ) -> Result<Self> {
        let segments = pending.segments(pipeline);
        let mut usage = vec![Usage::default(); segments.len()];
        for piece in pending.labels.values().flatten() {
            usage[piece.segment as usize].live_bytes +=
                piece.text_bytes(&segments[piece.segment as usize])?;
        }
        for span in Collection::of_pieces(&[], Vec::new(), pending.labels.values().flatten()).spans
        {
            usage[span.segment as usize].spans += 1;
        }
        Ok(Maintainer { pending, pipeline, bulk_memory, segments, usage })
    }

    /// The slots that some piece is in, of one kind.
    fn used_slots(&self, kind: Kind) -> Vec<usize> {
        let is_used =
            |&slot: &usize| self.usage[slot].spans > 0 && self.segments[slot].entry.kind == kind;
        (0..self.segments.len()).filter(is_used).collect()
    }

    fn live_bytes(&self, slots: &[usize]) -> u64 {
        slots.iter().map(|&slot| self.usage[slot].live_bytes).sum()
    }

    fn removed_bytes(&self, slot: usize) -> u64 {
        let entry = &self.segments[slot].entry;
        if entry.record_count == 0 { 0 } else { u64::from(entry.len) - self.usage[slot].live_bytes }
    }

    /// What a commit does: each segment is kept, kept with an index of its removed records, built
    /// again with others, or dropped.
    pub(super) fn settle(&mut self) -> Result<()> {
        let largest = self.pipeline.largest_segment(USUAL_SEGMENT_BYTES);
        let mut is_kept = vec![false; self.segments.len()];
        for kind in Kind::ALL {
            let (mut rewritten, mut others): (Vec<usize>, Vec<usize>) = self
                .used_slots(kind)
                .into_iter()
                .partition(|&slot| self.is_worn(slot, largest as u64));
            let merged = self.newest_tier(&others, largest as u64);
            others.retain(|slot| !merged.contains(slot));
            rewritten.extend(merged);
            self.rewrite(&rewritten, kind, largest)?;
            for slot in others {
                self.index_removed(slot)?;
                is_kept[slot] = true;
            }
        }
        let dropped = self.pending.slots.iter().zip(is_kept).filter(|(_, is_kept)| !is_kept);
        dropped.for_each(|(slot, _)| slot.discard(self.pipeline));
        Ok(())
    }

    fn is_worn(&self, slot: usize, largest: u64) -> bool {
        let (Usage { spans, live_bytes }, removed_bytes) =
            (self.usage[slot], self.removed_bytes(slot));
        !self.pending.slots[slot].newly_removed.is_empty()
            && (removed_bytes > live_bytes.min(largest)
                || live_bytes < CHEAP_SEGMENT_BYTES.min(largest / 16)
                || spans > FREE_SPANS + live_bytes / BYTES_PER_SPAN)
    }

    /// This transaction's segments and the older ones that they absorb; none if there are no such.
    fn newest_tier(&self, slots: &[usize], largest: u64) -> Vec<usize> {
        let (mut tier, mut older): (Vec<usize>, Vec<usize>) =
            slots.iter().partition(|&&slot| self.pending.slots[slot].is_new);
        let (new_count, mut bytes) = (tier.len() as u64, self.live_bytes(&tier));
        older.sort_by_key(|&slot| self.usage[slot].live_bytes);
        for slot in older {
            let more = self.usage[slot].live_bytes;
            // Tiny segments all count as one tier, so that empty ones do not pile up.
            if new_count == 0
                || !is_same_tier(more, bytes.max(largest >> 16))
                || bytes + more > largest
            {
                break;
            }
            tier.push(slot);
            bytes += more;
        }
        let is_splintered =
            new_count > 1 && bytes / new_count < CHEAP_SEGMENT_BYTES.min(largest / 16);
        if tier.len() as u64 > new_count || is_splintered { tier } else { Vec::new() }
    }

    /// What `compact` does, into a new file: copies the segments that are good, and builds the rest
    /// again. `convert` means that none is good.
    pub(super) fn compact(&mut self, convert: bool) -> Result<()> {
        let is_compact = self.pending.settings.profile == Profile::Compact;
        let largest = self.pipeline.largest_segment(if is_compact {
            LARGE_COMPACT_SEGMENT_BYTES
        } else {
            LARGE_SEGMENT_BYTES
        });
        for kind in Kind::ALL {
            let slots = self.used_slots(kind);
            let convert = convert || kind == Kind::Unclassified;
            let is_clean = |&slot: &usize| !convert && self.removed_bytes(slot) == 0;
            let is_full =
                |slot: &usize| is_clean(slot) && self.usage[*slot].live_bytes > largest as u64 / 2;
            let (mut copied, mut rewritten): (Vec<usize>, Vec<usize>) =
                slots.iter().partition(|slot| is_full(slot));
            if rewritten.len() == 1 && is_clean(&rewritten[0]) {
                copied.append(&mut rewritten);
            }
            self.pipeline.expect(Some(self.live_bytes(&slots)));
            for slot in copied {
                self.pending.slots[slot] =
                    Slot::new(self.pipeline.copy(&self.segments[slot])?, kind, Vec::new(), false);
                self.pipeline.advance(self.usage[slot].live_bytes)?;
            }
            self.rewrite(&rewritten, kind, largest)?;
        }
        Ok(())
    }

    /// Refuses to move `pieces` if that would overrun the memory, or crawl through an index on disk.
    fn check_memory<'p>(&self, pieces: impl Iterator<Item = &'p Piece>) -> Result<()> {
        // What fits as one record is soon read, wherever it is.
        let harmless = self.pipeline.max_record_bytes();
        let (mut record_bytes, mut index_bytes) = (0, 0);
        for piece in pieces {
            let slot = piece.segment as usize;
            let segment = &self.segments[slot];
            if self.usage[slot].live_bytes > harmless as u64
                && segment.open()?.copy_shape().is_none()
            {
                index_bytes = index_bytes.max(segment.index_bytes());
            }
            if piece.part.text_bytes as usize > harmless {
                let mut reader = segment.reader()?;
                for record in piece.records.clone() {
                    record_bytes = record_bytes.max(reader.record(record)?.positions().len());
                }
            }
        }
        let checked = self.pipeline.check_room(record_bytes, index_bytes);
        checked.map_err(|error| error.at(quoted(&self.pending.name)))
    }

    /// Moves the live records of `slots` into new segments of at most `largest` bytes.
    fn rewrite(&mut self, slots: &[usize], kind: Kind, largest: usize) -> Result<()> {
        if slots.is_empty() {
            return Ok(());
        }
        let mut is_moved = vec![false; self.pending.slots.len()];
        slots.iter().for_each(|&slot| is_moved[slot] = true);
        let is_moved = |piece: &Piece| is_moved[piece.segment as usize];
        let moved = self.pending.labels.values().flatten().filter(|piece| is_moved(piece));
        self.check_memory(moved.clone())?;
        let source = Collection::of_pieces(&[], self.segments.clone(), moved);
        let mut records = RecordStream::new(source, self.bulk_memory);

        let bytes = self.live_bytes(slots);
        let count = bytes.div_ceil(largest as u64).max(1);
        // Ids and layouts weigh too, so one segment gets all the room that there is.
        let segment_bytes = if count == 1 || kind.is_sequence() {
            largest
        } else {
            largest.min(even_share(bytes, count))
        };
        let mut cuts = Cuts { segment_bytes, expected: u64::MAX, done: 0, is_rewrite: true };
        for (label, pieces) in std::mem::take(&mut self.pending.labels) {
            // Joined to the inputs before it, the start of the last one would make the fingerprint
            // at its end, if that stays where it is, seem to cover them all.
            let last_input = pieces.iter().rposition(|piece| piece.part.starts_input).unwrap_or(0);
            let joins_inputs = pieces[last_input..].iter().all(is_moved);
            let is_run = |a: &Piece, b: &Piece| {
                is_moved(a) && is_moved(b) && can_share_a_part(a, b, joins_inputs)
            };
            for run in pieces.chunk_by(is_run) {
                if !is_moved(&run[0]) {
                    self.pending.labels.entry(label.clone()).or_default().push(run[0].clone());
                    continue;
                }
                let Part { origin, starts_input, exports_as_json, .. } = Part::clone(&run[0].part);
                let head = Part {
                    label: label.clone(),
                    origin,
                    starts_input,
                    exports_as_json,
                    ..Part::default()
                };
                let usual = match kind {
                    Kind::Unclassified => {
                        Some(self.segments[run[0].segment as usize].usual_molecule(&run[0].part)?)
                    }
                    _ => None,
                };
                let mut filler = DraftFiller::begin(
                    self.pending,
                    self.pipeline,
                    cuts,
                    usual.map_or(kind, Kind::from),
                    head,
                )?;
                for piece in run {
                    for _ in piece.records.clone() {
                        let (id, text, layout) = records.take()?;
                        filler
                            .set_kind(usual.map_or(kind, |usual| usual.or_as_spelt(text).into()))?;
                        filler.push(id, text, layout)?;
                        filler.pipeline.advance(text.len() as u64 + 1)?;
                    }
                    let part = &mut filler.part;
                    part.input_bytes +=
                        piece.input_bytes(&self.segments[piece.segment as usize])?;
                    part.next_number = part.next_number.max(piece.part.next_number);
                }
                filler.part.fingerprint = Piece::fingerprint_of(run);
                cuts = filler.finish();
            }
        }
        self.pending.flush(self.pipeline)
    }

    /// Builds the index of what this transaction removed from `slot`, merging earlier ones by tier.
    fn index_removed(&mut self, slot: usize) -> Result<()> {
        let Slot { removed, newly_removed, .. } = &mut self.pending.slots[slot];
        if newly_removed.is_empty() {
            return Ok(());
        }
        newly_removed.sort_unstable_by_key(|records| records.start);
        let segment = &self.segments[slot];
        let mut draft = Draft::new(segment.entry.kind, self.pipeline.options.grain);
        let mut source = (Arc::clone(segment), std::mem::take(newly_removed));
        loop {
            let spans =
                source.1.into_iter().map(|records| Span { segment: 0, parts: 0..0, records });
            let collection = Collection::new(Vec::new(), vec![source.0], spans.collect());
            let count = collection.record_count();
            let mut records = RecordStream::texts(collection, self.bulk_memory);
            for _ in 0..count {
                draft.push_text(records.take()?.1);
            }
            let is_small = |segment_id: &mut u64| {
                is_same_tier(self.pipeline.segment(*segment_id).len().into(), draft.weight() as u64)
            };
            let Some(segment_id) = removed.pop_if(is_small) else { break };
            let earlier = Arc::clone(self.pipeline.segment(segment_id));
            source =
                (Arc::clone(&earlier), std::iter::once(0..earlier.entry.record_count).collect());
            self.pipeline.discard(segment_id);
        }
        let segment_id = self.pipeline.writer.new_id();
        removed.push(segment_id);
        self.pipeline.submit(
            draft,
            Settings { profile: Profile::Compact, sample_rate: Some(64) },
            segment_id,
        )
    }
}

/// Whether `next`, which follows `piece` under one label, exports the same as part of the same part.
fn can_share_a_part(piece: &Piece, next: &Piece, joins_inputs: bool) -> bool {
    let (part, next_part) = (&piece.part, &next.part);
    part.exports_as_json == next_part.exports_as_json
        && (piece.is_same_part(next)
            || !next_part.starts_input
            || (joins_inputs && part.origin.is_empty() && next_part.origin.is_empty()))
}
