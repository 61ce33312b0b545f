//! Keeps a query to the labels that some globs allow.

use std::sync::Arc;

use ignore::overrides::OverrideBuilder;

use super::corpus::Corpus;
use crate::collection::{Collection, Piece};
use crate::path_bytes::path_of;
use crate::{Error, Result};

pub(super) fn restrict(corpus: &Corpus, globs: &[String]) -> Result<Corpus> {
    if globs.is_empty() {
        return Ok(Arc::clone(corpus));
    }
    let mut builder = OverrideBuilder::new(".");
    for glob in globs {
        builder.add(glob).map_err(Error::invalid)?;
    }
    let globs = builder.build().map_err(Error::invalid)?;
    let restrict = |collection: &Arc<Collection>| {
        let is_allowed = |piece: &&Piece| {
            let label = path_of(&collection.full_label(&piece.part));
            // As when walking a directory tree, excluding a directory excludes all that is in it.
            let mut ancestors =
                label.ancestors().enumerate().filter(|(_, path)| path.file_name().is_some());
            !ancestors.any(|(depth, path)| globs.matched(path, depth > 0).is_ignore())
        };
        let pieces = collection.pieces()?.iter().filter(is_allowed);
        Ok(Arc::new(Collection::of_pieces(&collection.name, collection.segments.clone(), pieces)))
    };
    corpus.iter().map(restrict).collect()
}
