//! One file or stream that is being read, either to skip the records that are stored already or to fill drafts.

use std::collections::HashSet;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::classifier::Classifier;
use super::digester::Digester;
use super::indexer::Fault;
use super::listing::ListedFile;
use crate::DiagnosticKind::{Reading, Repeated};
use crate::collection::Piece;
use crate::input::{Format, Reader};
use crate::segment::Ids;
use crate::segment::{Fingerprint, Kind};
use crate::store::sources::{FileState, Removal, RemovalFinder};
use crate::store::write::building::draft_filler::DraftFiller;
use crate::store::write::building::workspace::Workspace;
use crate::store::write::report::AddReport;
use crate::{Id, Molecule, Record, Result};

/// So many of a FASTA file's ids are remembered, to tell when one comes again.
const REMEMBERED_IDS: usize = 1 << 18;

pub(crate) struct Input<'r> {
    pub reader: Reader<'r>,
    /// Set if the file's records may be shared with an equal file.
    pub(super) digester: Option<Digester>,
    /// Set if records were removed from this file earlier, so that they can be left out again.
    pub(super) removals: Option<RemovalFinder>,
    /// The input's name in messages.
    shown: String,
    classifier: Classifier,
    /// The hashes of a FASTA file's ids, kept until one repeats. Regions are asked for by id, so a repeat needs a
    /// warning.
    ids: Option<HashSet<u64>>,
    repeated_id: Option<String>,
    /// What is added to ids that count lines.
    shift: u64,
    /// `None` unless the input is a table or JSON; then whether any row so far could be parsed.
    has_good_row: Option<bool>,
    /// The kind of the last record read, or before the first, the kind to expect.
    pub kind: Kind,
    /// Whether the last record is still to be put into a draft.
    has_spare_record: bool,
    records: u64,
    /// The records and bytes at the start of a grown file that the store had already.
    kept_records: u64,
    kept_bytes: u64,
    /// The bytes counted towards progress so far: `raw_bytes` before decompression, `plain_bytes` after.
    raw_bytes: u64,
    plain_bytes: u64,
}

impl<'r> Input<'r> {
    pub(crate) fn new(reader: Reader<'r>, shown: &str, molecule: Option<Molecule>) -> Self {
        let classifier = Classifier::new(&reader, shown, molecule);
        Input {
            kind: classifier.usual_kind(),
            ids: (reader.format() == Format::Fasta).then(HashSet::new),
            has_good_row: reader.format().has_fields().then_some(false),
            reader,
            digester: None,
            removals: None,
            shown: shown.to_owned(),
            repeated_id: None,
            shift: 0,
            classifier,
            has_spare_record: false,
            records: 0,
            kept_records: 0,
            kept_bytes: 0,
            raw_bytes: 0,
            plain_bytes: 0,
        }
    }

    pub(super) fn of_file(reader: Reader<'r>, file: &ListedFile) -> Self {
        Input::new(reader, &file.path.to_string_lossy(), file.root.flags.molecule())
    }

    /// Reads the next record, if there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        let Some(record) = self.reader.next_record()? else { return Ok(false) };
        (self.kind, self.records) = (self.classifier.kind_of(record.text), self.records + 1);
        if let Some(digester) = &mut self.digester {
            digester.push(self.kind, record);
        }
        if let Some(removals) = &mut self.removals {
            removals.push(Record { id: shifted(record.id, self.shift), ..record });
        }
        if let Some(has_good_row) = &mut self.has_good_row {
            *has_good_row |= !record.field.is_empty();
        }
        if let (Some(ids), Id::Name(name)) = (&mut self.ids, record.id) {
            let hash = xxh3_64(name);
            if if ids.len() < REMEMBERED_IDS { !ids.insert(hash) } else { ids.contains(&hash) } {
                (self.ids, self.repeated_id) = (None, Some(record.id.to_string()));
            }
        }
        Ok(true)
    }

    /// Reads up to record number `last`, or for `u64::MAX` to the end, and says whether it could. Nothing
    /// is stored, and a fault is left for a second reading to report.
    pub(super) fn skip_to(&mut self, last: u64, workspace: &Workspace) -> Result<bool> {
        while self.records < last {
            workspace.check_cancel()?;
            match self.advance() {
                Ok(true) => {}
                Ok(false) => return Ok(last == u64::MAX),
                Err(_) => return Ok(false),
            }
        }
        Ok(true)
    }

    /// If this file starts with the records of `earlier`, which are those of one file, it reads past them and
    /// gives the pieces to keep. The last record is left out if it has changed, as an unfinished line does.
    pub(super) fn skip_earlier(
        &mut self,
        earlier: &[Piece],
        workspace: &Workspace,
    ) -> Result<Option<Vec<Piece>>> {
        let Some(digest) = Piece::fingerprint_of(earlier).and_then(|it| it.digest) else {
            return Ok(None);
        };
        if !self.skip_to(digest.records, workspace)?
            || self.reader.origin() != earlier[0].part.origin
        {
            return Ok(None);
        }
        let prefixes = digest.prefix.zip(self.digester.as_ref().map(Digester::prefix));
        let Some((then, now)) = prefixes.filter(|(then, now)| then.but_last == now.but_last) else {
            return Ok(None);
        };
        let mut kept = earlier.to_vec();
        self.has_spare_record = then.all != now.all;
        if let Some(last) = kept.iter_mut().rfind(|piece| !piece.records.is_empty()) {
            // If records were removed, only its line number can show that the last stored record was the file's last.
            let is_last = Piece::digest_of(earlier).is_some()
                || (last.part.ids == Ids::Counted
                    && last.part.counted_id(last.records.end - 1) == digest.records);
            if self.has_spare_record && !is_last {
                return Ok(None);
            }
            last.records.end -= u32::from(self.has_spare_record);
        }
        while kept.pop_if(|last| last.records.is_empty()).is_some() {}
        for piece in &kept {
            let Some(text_bytes) = workspace.text_bytes(piece)? else { return Ok(None) };
            self.kept_bytes += piece.input_bytes(text_bytes);
        }
        self.kept_records = self.records - u64::from(self.has_spare_record);
        (self.raw_bytes, self.plain_bytes) = (self.reader.raw_bytes(), self.kept_bytes);
        Ok(Some(kept))
    }

    /// The bytes of the file that [`Input::skip_earlier`] has read past.
    pub(super) fn skipped_bytes(&self) -> u64 {
        self.raw_bytes
    }

    /// Puts the remaining records into drafts, with `shift` added to ids that count lines.
    pub(super) fn fill(&mut self, filler: &mut DraftFiller, shift: u64) -> Result<(), Fault> {
        let mut has_origin = false;
        self.shift = if self.counts_lines() { shift } else { 0 };
        filler.count_on_from(self.kept_records + 1);
        loop {
            let has_record = std::mem::take(&mut self.has_spare_record)
                || self.advance().map_err(Fault::Input)?;
            if !std::mem::replace(&mut has_origin, true) {
                filler.set_origin(self.reader.origin());
            }
            if has_record {
                let record = self.reader.last_record();
                filler.set_kind(self.kind)?;
                filler.push(Record { id: shifted(record.id, self.shift), ..record })?;
            }
            let (raw, plain) =
                (self.reader.raw_bytes(), self.reader.plain_bytes().max(self.plain_bytes));
            filler.add_input_bytes(plain - std::mem::replace(&mut self.plain_bytes, plain));
            filler.advance(raw - std::mem::replace(&mut self.raw_bytes, raw))?;
            if !has_record {
                return Ok(());
            }
        }
    }

    /// Whether the input's numeric ids are positions, which continue the label's numbering when it is appended.
    pub(crate) fn counts_lines(&self) -> bool {
        !matches!(self.reader.format(), Format::Bracket | Format::Bwt)
    }

    /// The fingerprint of the file, which must have been read to its end. `state` is how it was before the reading.
    pub(super) fn fingerprint(&mut self, state: &FileState) -> Result<Fingerprint> {
        let known = state.fingerprint(self.reader.content_hash())?;
        Ok(Fingerprint {
            digest: self.digester.take().map(|it| it.finish(&self.reader, known)),
            ..known
        })
    }

    /// Whether the input has rows and none could be parsed. Call it after the last record.
    pub(super) fn has_only_bad_rows(&self) -> bool {
        self.has_good_row == Some(false) && self.records + self.reader.skipped_rows() > 0
    }

    /// Cuts out of `pieces` the records that had been removed from this file before, and returns the rest with the
    /// removals that were found again. Call it after the last record.
    pub(super) fn without_removed(&mut self, pieces: Vec<Piece>) -> (Vec<Piece>, Vec<Removal>) {
        let Some(finder) = self.removals.take() else { return (pieces, Vec::new()) };
        let (runs, removals): (Vec<Range<u64>>, _) = finder.found.into_iter().unzip();
        // Pieces kept from an earlier file may lack records already, so positions in the others are counted from the
        // end.
        let lacking =
            self.records - pieces.iter().map(|piece| piece.records.len() as u64).sum::<u64>();
        let (first, mut start) = (if lacking > 0 { self.kept_records } else { 0 }, lacking);
        let runs = &runs[runs.partition_point(|run| run.start < first)..];
        let gaps_of = |piece: &Piece| {
            let own = start..start + piece.records.len() as u64;
            start = own.end;
            let record =
                |at: u64| piece.records.start + (at.clamp(own.start, own.end) - own.start) as u32;
            let meeting = runs[runs.partition_point(|run| run.end <= own.start)..].iter();
            meeting
                .take_while(|run| run.start < own.end)
                .map(|run| record(run.start)..record(run.end))
                .collect()
        };
        let gaps = Vec::from_iter(pieces.iter().map(gaps_of));
        (Piece::without(&pieces, &gaps), removals)
    }

    /// Adds the input's counts and remarks to `report`. Call it after the last record.
    pub(crate) fn report(&self, report: &mut AddReport) {
        for remark in self.reader.remarks().into_iter().chain(self.classifier.remark()) {
            report.remark(Reading, &self.shown, remark);
        }
        if 2 * self.reader.missing_fields() > self.records {
            report.remark(
                Reading,
                &self.shown,
                "most records are empty, as their field is missing or null",
            );
        }
        if let Some(id) = &self.repeated_id {
            let remark = format!(
                "the id '{id}' is there twice, so its regions and places may be either sequence's"
            );
            report.remark(Repeated, &self.shown, remark);
        }
        self.reader.broken_off().inspect(|&error| {
            report.warn_unreadable(&error.clone().adding("the records before that are taken"))
        });
        if self.records > 0 {
            report.note_absent_kept(&self.shown, self.reader.absent_kept());
        }
        let added = &mut report.added;
        added.missing_fields += self.reader.missing_fields();
        added.skipped_rows += self.reader.skipped_rows();
        added.files += 1;
        added.records += self.records - self.kept_records;
        added.input_bytes += self.reader.plain_bytes().saturating_sub(self.kept_bytes);
    }
}

#[inline]
pub(crate) fn shifted(id: Id, shift: u64) -> Id {
    if let Id::Number(number) = id { Id::Number(number.wrapping_add(shift)) } else { id }
}
