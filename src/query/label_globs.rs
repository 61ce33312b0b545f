//! Keeps a query to the labels that some globs allow.

use std::collections::HashMap;
use std::sync::Arc;

use ignore::overrides::{Override, OverrideBuilder};

use super::corpus::Corpus;
use crate::collection::{Collection, Piece, PieceReader, Span};
use crate::path_bytes::path_of;
use crate::segment::Segment;
use crate::{Error, Result};

/// The records that may match, ascending, by the address of their segment.
pub(super) type CandidateRecords = HashMap<usize, Vec<u32>>;

pub(super) struct LabelGlobs(Override);

impl LabelGlobs {
    pub(super) fn new(globs: &[String]) -> Result<Option<Self>> {
        if globs.is_empty() {
            return Ok(None);
        }
        let mut builder = OverrideBuilder::new(".");
        for glob in globs {
            builder.add(glob).map_err(Error::invalid)?;
        }
        Ok(Some(LabelGlobs(builder.build().map_err(Error::invalid)?)))
    }

    fn allows(&self, collection: &Collection, piece: &Piece) -> bool {
        let label = path_of(&collection.full_label(&piece.part));
        // As when walking a directory tree, excluding a directory excludes all that is in it.
        let mut ancestors =
            label.ancestors().enumerate().filter(|(_, path)| path.file_name().is_some());
        !ancestors.any(|(depth, path)| self.0.matched(path, depth > 0).is_ignore())
    }

    /// With `candidates`, only their labels are read. Other labels stay, as they have no result.
    pub(super) fn restrict(
        &self,
        corpus: &Corpus,
        candidates: Option<&CandidateRecords>,
    ) -> Result<Corpus> {
        let restrict = |collection: &Arc<Collection>| {
            let (name, segments) = (&collection.name, collection.segments.clone());
            Ok(Arc::new(match candidates {
                Some(candidates) => {
                    Collection::new(name.clone(), segments, self.cut_spans(collection, candidates)?)
                }
                None => {
                    let pieces = collection.pieces()?.iter();
                    Collection::of_pieces(
                        name,
                        segments,
                        pieces.filter(|it| self.allows(collection, it)),
                    )
                }
            }))
        };
        corpus.iter().map(restrict).collect()
    }

    /// The spans of `collection`, less the pieces that have candidates and are not allowed.
    fn cut_spans(
        &self,
        collection: &Collection,
        candidates: &CandidateRecords,
    ) -> Result<Vec<Span>> {
        let of_segment = |segment: &Arc<Segment>| candidates.get(&segment.address());
        let by_segment = Vec::from_iter(collection.segments.iter().map(of_segment));
        let (mut reader, mut spans) = (PieceReader::new(collection), Vec::new());
        for (number, span) in collection.spans.iter().enumerate() {
            let records = by_segment[span.segment as usize].map_or(&[][..], Vec::as_slice);
            let (mut rest, mut from) = (span.clone(), span.records.start);
            while let Some(&record) = records.get(records.partition_point(|&it| it < from))
                && record < span.records.end
            {
                let piece = reader.holding(number, record)?;
                from = piece.records.end.max(record + 1);
                if !self.allows(collection, &piece) {
                    let parts = rest.parts.start..piece.part_number;
                    spans.push(Span {
                        parts,
                        records: rest.records.start..piece.records.start,
                        ..rest.clone()
                    });
                    (rest.parts.start, rest.records.start) = (piece.part_number + 1, from);
                }
            }
            spans.push(rest);
        }
        spans.retain(|span| !span.parts.is_empty());
        Ok(spans)
    }
}
