//! Where one file ends and the next begins, under a label that joins several.
//!
//! A label joins files when several stores have it, or when a file was appended to it. What a stream or a program
//! appends belongs to the same file, as long as its record numbers do not start again.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use super::one_match::Match;
use super::previous::Previous;
use crate::collection::Piece;
use crate::diagnostics::DiagnosticKind::MayMiss;
use crate::input::LineLengths;
use crate::query::corpus::Corpus;
use crate::segment::{Ids, Part};
use crate::threads::poison::DespitePoison;
use crate::{Diagnostic, Error, Id, Result};

/// Whether `later`, which comes right after `earlier` under one label, starts another file.
fn starts_file(earlier: &Part, later: &Part) -> bool {
    let counts_anew = !later.exports_as_json && later.first_number < earlier.next_number;
    later.starts_input && (earlier.fingerprint.is_some() || counts_anew)
}

/// Whether `part` holds plain lines, with the default origin. Only such parts are joined when a segment is rebuilt.
fn has_plain_lines(part: &Part) -> bool {
    part.origin.is_empty() && !part.exports_as_json
}

/// Whether several files may have become this one part, so that only their line numbers tell them apart.
pub(super) fn may_hide_files(part: &Part) -> bool {
    has_plain_lines(part) && part.ids != Ids::Counted
}

/// Whether `later`, which is the record after `earlier` under one label, is of the same file.
pub(super) fn continues(corpus: &Corpus, earlier: &Match, later: &Match) -> Result<bool> {
    let is_same_piece = earlier.piece().ordinals.start == later.piece().ordinals.start;
    if is_same_piece && !may_hide_files(later.part()) {
        return Ok(true);
    }
    let collection = &corpus[later.collection_number()];
    let segment_of = |found: &Match| collection.spans[found.piece().key.span].segment;
    let stored_at = |found: &Match| (segment_of(found), found.part().first_record);
    // A file that was joined to its own copy has the same part twice.
    let stays_in_part =
        stored_at(earlier) == stored_at(later) && earlier.record_number() < later.record_number();
    let counts_anew = match (earlier.id(), later.id()) {
        _ if !has_plain_lines(later.part()) => false,
        // Equal numbers are one line that a hole has cut in two, if the earlier record's layout says so. Otherwise a
        // new file has begun.
        (Id::Number(one), Id::Number(next)) if next == one => {
            let mut reader = collection.segment(segment_of(earlier)).reader()?;
            let layout = reader.layout(earlier.record_number())?;
            let goes_on =
                |lengths: Option<LineLengths>| lengths.map_or(Ok(false), |it| it.goes_on(layout));
            !LineLengths::of(&earlier.part().origin).and_then(goes_on).map_err(Error::damaged)?
        }
        (Id::Number(one), Id::Number(next)) => next < one,
        _ => false,
    };
    Ok(!counts_anew && (stays_in_part || !starts_file(earlier.part(), later.part())))
}

/// Whether the collection of `found` has a record at `ordinal`, and that record has the same label as `found`.
pub(super) fn has_label_at(corpus: &Corpus, found: &Match, ordinal: u64) -> Result<bool> {
    let collection = &corpus[found.collection_number()];
    let label = &found.label()[collection.name.len()..];
    Ok(collection.piece_with(ordinal)?.is_some_and(|(piece, _)| piece.part.label == label))
}

/// Whether the label of `found` joins several files. All of the label's pieces are read only if a neighbouring piece
/// has the same label.
fn joins_files(corpus: &Corpus, found: &Match) -> Result<bool> {
    let hides_files = |part: &Part| has_plain_lines(part) && part.ids == Ids::Unordered;
    let (collection, own) = (&corpus[found.collection_number()], found.piece_ordinals());
    let (span, records) = (&collection.spans[found.piece().key.span], &found.piece().records);
    let is_beside_namesake =
        found.results.parts_next_to_same_label.binary_search(&found.part().first_record).is_ok();
    let goes_on = is_beside_namesake
        || (records.end == span.records.end && has_label_at(corpus, found, own.end)?)
        || (records.start == span.records.start
            && own.start > 0
            && has_label_at(corpus, found, own.start - 1)?);
    if !goes_on {
        return Ok(hides_files(found.part()));
    }
    let pieces = collection.pieces_of(found.label())?;
    let is_border = |[earlier, later]: &[Piece; 2]| {
        !(later.is_same_part(earlier) && earlier.records.end <= later.records.start)
            && starts_file(&earlier.part, &later.part)
    };
    Ok(pieces.array_windows().any(is_border) || pieces.iter().any(|it| hides_files(&it.part)))
}

/// The labels among the results that have been seen to join files. Clones share one set.
#[derive(Clone, Default)]
pub(super) struct JoinedLabels(Arc<Mutex<BTreeSet<Vec<u8>>>>);

impl JoinedLabels {
    /// A stage that passes `matches` on unchanged, and notes each label among them that joins several files.
    pub(super) fn watching<I: Iterator<Item = Result<Match>>>(
        &self,
        corpus: Corpus,
        matches: I,
    ) -> impl Iterator<Item = Result<Match>> + use<I> {
        let (joined, mut previous) = (self.clone(), Previous::default());
        matches.map(move |found| {
            let found = found?;
            if !previous.has_label_of(&found) && joins_files(&corpus, &found)? {
                joined.0.lock().despite_poison().insert(found.label().to_vec());
            }
            previous.set(&found);
            Ok(found)
        })
    }

    pub(super) fn notice(&self) -> Option<Diagnostic> {
        let labels = self.0.lock().despite_poison();
        let remark = "the label joins several files, and context stays within each";
        let places = labels.iter().map(|label| String::from_utf8_lossy(label));
        (!labels.is_empty()).then(|| Diagnostic::new(MayMiss, remark).at(places))
    }
}
