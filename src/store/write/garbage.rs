//! What a commit deletes.

use super::registry::SegmentRegistry;
use crate::collection::StoredSources;
use crate::storage::{FileWriter, Stream, Table};
use crate::{Cancel, ErrorKind, Result};

#[derive(Default)]
pub(super) struct Garbage {
    /// By id, since a segment may be discarded while it is still being built.
    segments: Vec<u64>,
    sources: Vec<StoredSources>,
}

impl Garbage {
    pub(super) fn add_segment(&mut self, id: u64) {
        self.segments.push(id);
    }

    pub(super) fn add_sources(&mut self, sources: StoredSources) {
        self.sources.push(sources);
    }

    /// Deletes nothing if some of it is damaged. The writer refuses to touch a damaged page, so a
    /// damaged collection could otherwise never be removed. The pages stay until compaction, which
    /// does not copy them.
    pub(super) fn delete(
        &self,
        registry: &SegmentRegistry,
        writer: &FileWriter,
        cancel: &Cancel,
    ) -> Result<()> {
        let of_segment = |&id: &u64| Table::OF_SEGMENTS.map(|table| registry.get(id).stream(table));
        let of_sources = self.sources.iter().map(StoredSources::stream);
        let streams: Vec<Stream> =
            self.segments.iter().flat_map(of_segment).chain(of_sources).collect();
        for stream in &streams {
            cancel.check()?;
            match stream.check() {
                Err(error) if error.kind() == ErrorKind::Damaged => return Ok(()),
                checked => checked?,
            }
        }
        for stream in &streams {
            cancel.check()?;
            if let Stream::Paged(_, id) = stream {
                writer.delete(id)?;
            }
        }
        Ok(())
    }
}
