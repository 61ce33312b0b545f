//! One file or stream that is being read: past what the store has of it, or into drafts.

use super::classifier::Classifier;
use super::digester::Digester;
use crate::DiagnosticKind::Reading;
use crate::collection::Piece;
use crate::input::{Format, Reader};
use crate::segment::{Fingerprint, Kind};
use crate::store::fingerprint::FileState;
use crate::store::write::draft_filler::DraftFiller;
use crate::store::write::report::AddReport;
use crate::store::write::workspace::Workspace;
use crate::{Id, Molecule, Record, Result};

pub(crate) struct Input<'r> {
    pub reader: Reader<'r>,
    /// For a file that may be shared.
    pub(super) digester: Option<Digester>,
    shown: &'r str,
    classifier: Classifier,
    /// That of the last record, or the one to expect of the first.
    pub kind: Kind,
    /// Whether the last record is still to be put into a draft.
    has_spare_record: bool,
    records: u64,
    /// What the store had of it already, as it has only grown.
    kept_records: u64,
    kept_bytes: u64,
    /// The bytes that have been counted: before decompression, and after it.
    raw_bytes: u64,
    plain_bytes: u64,
}

impl<'r> Input<'r> {
    /// `shown` is its name in messages.
    pub(crate) fn new(reader: Reader<'r>, shown: &'r str, molecule: Option<Molecule>) -> Self {
        let classifier = Classifier::new(&reader, shown, molecule);
        Input {
            kind: classifier.usual_kind(),
            reader,
            digester: None,
            shown,
            classifier,
            has_spare_record: false,
            records: 0,
            kept_records: 0,
            kept_bytes: 0,
            raw_bytes: 0,
            plain_bytes: 0,
        }
    }

    /// Reads the next record, if there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        let Some(record) = self.reader.next_record()? else { return Ok(false) };
        (self.kind, self.records) = (self.classifier.kind_of(record.text), self.records + 1);
        if let Some(digester) = &mut self.digester {
            digester.push(self.kind, record);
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

    /// If this file starts with the records of `earlier`, which is a whole file, it reads past them and
    /// gives the pieces to keep. The last record is left out if it has changed, as an unfinished line does.
    pub(super) fn skip_earlier(
        &mut self,
        earlier: &[Piece],
        workspace: &mut Workspace,
    ) -> Result<Option<Vec<Piece>>> {
        let Some(digest) = Piece::digest_of(earlier) else { return Ok(None) };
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
            last.records.end -= u32::from(self.has_spare_record);
        }
        while kept.pop_if(|last| last.records.is_empty()).is_some() {}
        for piece in &kept {
            let Some(text_bytes) = workspace.text_bytes(piece)? else { return Ok(None) };
            self.kept_bytes += piece.input_bytes(text_bytes);
        }
        self.kept_records = self.records - u64::from(self.has_spare_record);
        (self.raw_bytes, self.plain_bytes) = (self.reader.raw_bytes(), self.kept_bytes);
        workspace.pass_over(self.raw_bytes).map(|()| Some(kept))
    }

    /// Puts the remaining records into drafts, with `shift` added to ids that count lines. The inner error
    /// is the input's, and the outer is the store's.
    pub(super) fn fill(&mut self, filler: &mut DraftFiller, shift: u64) -> Result<Result<()>> {
        let (shift, mut has_origin) = (if self.counts_lines() { shift } else { 0 }, false);
        filler.count_on_from(self.kept_records + 1);
        loop {
            let has_record = match std::mem::take(&mut self.has_spare_record) {
                true => true,
                false => match self.advance() {
                    Ok(has_record) => has_record,
                    Err(error) => return Ok(Err(error)),
                },
            };
            if !std::mem::replace(&mut has_origin, true) {
                filler.set_origin(self.reader.origin());
            }
            if has_record {
                let record = self.reader.last_record();
                filler.set_kind(self.kind)?;
                filler.push(Record { id: shifted(record.id, shift), ..record })?;
            }
            let (raw, plain) =
                (self.reader.raw_bytes(), self.reader.plain_bytes().max(self.plain_bytes));
            filler.add_input_bytes(plain - std::mem::replace(&mut self.plain_bytes, plain));
            filler.advance(raw - std::mem::replace(&mut self.raw_bytes, raw))?;
            if !has_record {
                return Ok(Ok(()));
            }
        }
    }

    /// Whether its numbers count on from those of a label that it is appended to.
    pub(crate) fn counts_lines(&self) -> bool {
        !matches!(self.reader.format(), Format::Bracket | Format::Bwt)
    }

    /// It has ended, and `state` is how its file was before it was read.
    pub(super) fn fingerprint(&mut self, state: &FileState) -> Result<Fingerprint> {
        let known = state.fingerprint(self.reader.content_hash())?;
        Ok(Fingerprint {
            digest: self.digester.take().map(|it| it.finish(&self.reader, known)),
            ..known
        })
    }

    /// It has ended.
    pub(crate) fn report(&self, report: &mut AddReport) {
        for remark in self.reader.remarks().into_iter().chain(self.classifier.remark()) {
            report.remark(Reading, self.shown, remark);
        }
        if 2 * self.reader.missing_fields() > self.records {
            report.remark(
                Reading,
                self.shown,
                "most records are empty, as their field is missing or null",
            );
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
