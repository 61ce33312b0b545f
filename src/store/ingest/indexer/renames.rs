//! Keeps the records of a file that was renamed and can no longer be read, as happens to logs.

use std::ops::RangeInclusive;

use super::{Indexer, Missed};
use crate::DiagnosticKind::Stale;
use crate::Result;
use crate::collection::Piece;
use crate::diagnostics::{Setting, message};
use crate::segment::Fingerprint;
use crate::store::ingest::decision::{BINARY, Decision};
use crate::store::ingest::evidence;
use crate::store::ingest::listing::{ListedFile, Listing};
use crate::store::ingest::successors::{Predecessors, are_akin, likely_predecessor, record_count};

/// A file this short may have no finished line to be recognised by, so its bytes are looked for. Fewer would be
/// found by chance.
const ONE_LINE_BYTES: RangeInclusive<u64> = 4..=256;

impl Indexer<'_> {
    /// A file that cannot be read whole, or does not look like text, may be one that was renamed, as a log is when
    /// it is rotated. The records that were dropped under its old name must then not be lost.
    pub(super) fn follow_renames<'l>(
        &mut self,
        listing: &Listing,
        missed: &mut Missed<'l>,
    ) -> Result<()> {
        let mut predecessors = Predecessors::default();
        let mut find = |this: &Self, file: &ListedFile| {
            predecessors.find(file, &this.dropped, |at| this.is_lost(at), this.workspace)
        };
        let mut stale = Vec::from_iter(missed.unreadable.iter().map(|(file, _)| *file));
        // Restoring one file's records drops those that its label had, which may be another file's.
        let (mut unreadable, mut tried) = (stale.clone(), 0);
        while tried < self.dropped.len() {
            tried = self.dropped.len();
            for file in std::mem::take(&mut unreadable) {
                match self
                    .with_start_of(file, 1..=u64::MAX)
                    .map_or_else(|| find(self, file), |at| Ok(Some(at)))?
                {
                    Some(at) => self.restore(listing, file, at),
                    None => unreadable.push(file),
                }
            }
        }
        for file in unreadable {
            self.drop_if_rotated_away(listing, file);
            if !self.pending.has_records(&file.label)
                && let Some(at) = likely_predecessor(file, &self.dropped, |at| self.is_lost(at))
            {
                self.restore(listing, file, at);
            }
        }
        for file in std::mem::take(&mut missed.broken_off) {
            let read = record_count(self.pending.pieces_of(&file.label));
            if let Some(at) = find(self, file)?.filter(|&at| record_count(&self.dropped[at]) > read)
            {
                self.restore(listing, file, at);
                stale.push(file);
            }
        }
        for file in std::mem::take(&mut missed.guessed) {
            let was_plain = |&at: &usize| self.dropped[at][0].part.origin.is_empty();
            if let Some(at) = self.with_start_of(file, 1..=u64::MAX).filter(was_plain) {
                self.restore(listing, file, at);
                stale.push(file);
            }
        }
        let binary = missed.not_text.iter().filter(|(_, format)| *format == BINARY);
        for file in Vec::from_iter(binary.map(|(file, _)| *file)) {
            let is_successor =
                find(self, file)?.is_some() || self.with_start_of(file, ONE_LINE_BYTES).is_some();
            if is_successor && !self.pending.has_label(&file.label) {
                missed.not_text.retain(|(other, _)| other.label != file.label);
                self.report.unskip_binary(&file.path);
                let decision = file
                    .open_records()
                    .map_or_else(Decision::Unreadable, |it| Decision::Read(it, None));
                self.apply(std::slice::from_ref(file), decision, missed)?;
            }
        }
        stale.iter().for_each(|file| self.warn_if_stale(file));
        Ok(())
    }

    /// Drops the records of the unreadable `file` if this update has found them under a name like its own. They
    /// would otherwise be there twice.
    fn drop_if_rotated_away(&mut self, listing: &Listing, file: &ListedFile) {
        let (label, files) = (&file.label, std::slice::from_ref(file));
        let Some(first) = self.pending.pieces_of(label).first() else { return };
        let has_them =
            |other: &Vec<u8>| self.pending.pieces_of(other).iter().any(|it| it.is_same_part(first));
        if self.reused.iter().any(|it| it != label && are_akin(it, label) && has_them(it))
            && let Ok(alone) = evidence::of_other_sources(self.pending, listing, label, files)
        {
            self.release(label, evidence::of_other_start(alone));
        }
    }

    /// Whether no label has taken over the records of the dropped file `at`.
    fn is_lost(&self, at: usize) -> bool {
        let Some(first) = self.dropped[at].first() else { return false };
        let is_same =
            |it: &Piece| (it.segment, it.part_number) == (first.segment, first.part_number);
        !self.pending.by_label().flatten().any(is_same)
    }

    /// The index in `dropped` of the file of one of these `sizes` that `file` starts with. If `file` cannot be
    /// opened, a dropped file of the same size is taken.
    fn with_start_of(&self, file: &ListedFile, sizes: RangeInclusive<u64>) -> Option<usize> {
        let dropped = self.dropped.iter().enumerate();
        let dropped = dropped.filter_map(|(at, it)| Some((at, Piece::fingerprint_of(it)?)));
        let (numbers, known): (Vec<_>, Vec<_>) = dropped
            .filter(|(_, known)| known.digest.is_some_and(|it| sizes.contains(&it.file_bytes)))
            .unzip();
        let has_its_size =
            |it: &Fingerprint| it.digest.is_some_and(|it| it.file_bytes == file.bytes);
        let found = file.state().longest_start(&known).unwrap_or_else(|_| {
            known.iter().position(has_its_size).filter(|_| !self.pending.has_label(&file.label))
        });
        found.map(|at| numbers[at])
    }

    /// Gives the label of `file` the records of the dropped file `at`, in place of its own.
    fn restore(&mut self, listing: &Listing, file: &ListedFile, at: usize) {
        let (label, files) = (&file.label, std::slice::from_ref(file));
        if let Ok(alone) = evidence::of_other_sources(self.pending, listing, label, files) {
            let pieces =
                Vec::from_iter(self.dropped[at].iter().map(|piece| piece.relabelled(label)));
            self.release(label, evidence::of_other_start(alone));
            self.put(label, pieces, None);
        }
    }

    fn warn_if_stale(&mut self, file: &ListedFile) {
        if self.pending.has_label(&file.label) {
            let remark = message!(
                "it cannot be read now, so its old text stays; other options go to ",
                Setting::AddFiles,
                ", with the paths and ",
                Setting::UpdateMode
            );
            self.report.remark(Stale, file.path.display(), remark);
        }
    }
}
