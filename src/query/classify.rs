//! Tells DNA, RNA and protein apart in unclassified segments, for queries on both strands or with IUPAC codes.

use std::sync::Arc;

use super::corpus::Corpus;
use super::scope::Scope;
use crate::Result;
use crate::collection::{Collection, Piece};
use crate::query::question::Question;
use crate::segment::Kind;

pub(super) fn needs_classifying(scope: &Scope, question: &Question) -> Result<bool> {
    Ok(question.pattern.needs_molecules()
        && scope.segments()?.iter().any(|it| it.entry.kind == Kind::Unclassified))
}

/// `corpus` with every sequence classified as DNA, RNA or protein, if `question` needs to know that.
///
/// An unclassified segment that holds several kinds of molecule appears once for each kind, with the spans of that
/// kind.
pub(super) fn classified(corpus: &Corpus, question: &Question) -> Result<Corpus> {
    let is_unclear = |collection: &Arc<Collection>| {
        collection.segments.iter().any(|segment| segment.entry.kind == Kind::Unclassified)
    };
    if !question.pattern.needs_molecules() || !corpus.iter().any(is_unclear) {
        return Ok(Arc::clone(corpus));
    }
    let each =
        |one: &Arc<Collection>| if is_unclear(one) { classify(one) } else { Ok(Arc::clone(one)) };
    corpus.iter().map(each).collect()
}

fn classify(collection: &Collection) -> Result<Arc<Collection>> {
    let (mut segments, mut pieces) = (Vec::new(), Vec::new());
    let mut numbers = vec![[None; Kind::ALL.len()]; collection.segments.len()];
    for piece in collection.pieces()? {
        let segment = collection.segment(piece.segment);
        let mut runs = vec![(piece.records.clone(), segment.entry.kind)];
        if segment.entry.kind == Kind::Unclassified {
            let molecules = segment.molecules(&piece.part, piece.records.clone())?.into_iter();
            runs = molecules.map(|(records, molecule)| (records, molecule.into())).collect();
        }
        for (records, kind) in runs {
            let number = numbers[piece.segment as usize][kind as usize].get_or_insert_with(|| {
                segments.push(segment.with_kind(kind));
                segments.len() as u32 - 1
            });
            pieces.push(Piece { segment: *number, records, ..piece.clone() });
        }
    }
    Ok(Arc::new(Collection::of_pieces(&collection.name, segments, &pieces)))
}
