//! The stored list of a store's collections.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::collection::{Collection, Span, StoredSources};
use crate::segment::{Segment, SegmentEntry, Settings};
use crate::storage::{FileReader, PageSource, Stream, StreamId, StreamRef, Table, decode, encode};

#[derive(Serialize, Deserialize)]
struct CollectionEntry {
    name: Vec<u8>,
    settings: Settings,
    input_bytes: u64,
    segments: Vec<SegmentEntry>,
    spans: Vec<Span>,
    /// The id under which its sources are stored, and their stream. Queries never read them.
    sources: Option<(u64, StreamRef)>,
}

/// In the order of their names.
pub(super) fn read(file: &Arc<FileReader>) -> Result<Vec<Collection>> {
    let source: Arc<dyn PageSource> = file.clone();
    let bytes = Stream::Paged(Arc::clone(&source), file.root().catalog()).to_vec()?;
    if bytes.is_empty() {
        return Ok(Vec::new());
    }
    let entries: Vec<CollectionEntry> =
        decode(&bytes).map_err(|error| error.at(file.path().display()))?;
    let store: Arc<Path> = file.path().into();
    let collection = |entry: CollectionEntry| {
        let segments =
            entry.segments.into_iter().map(|entry| Segment::new(entry, &source)).collect();
        let sources = entry.sources.map(|(owner, stored)| StoredSources {
            pages: Arc::clone(&source),
            id: StreamId { table: Table::Catalog, owner, stored },
            store: Arc::clone(&store),
        });
        Collection::new(entry.name, segments, entry.spans).described(
            entry.settings,
            entry.input_bytes,
            Vec::from_iter(sources),
        )
    };
    Ok(entries.into_iter().map(collection).collect())
}

pub(super) fn to_bytes(collections: Vec<Collection>) -> Vec<u8> {
    let entry = |collection: Collection| CollectionEntry {
        segments: collection.segments.iter().map(|segment| segment.full_entry()).collect(),
        name: collection.name,
        settings: collection.settings,
        input_bytes: collection.input_bytes,
        spans: collection.spans,
        sources: collection.sources.first().map(|sources| (sources.id.owner, sources.id.stored)),
    };
    encode(&collections.into_iter().map(entry).collect::<Vec<_>>())
}
