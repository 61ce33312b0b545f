//! What a commit deletes.

use crate::diagnostics::unless_damaged;
use crate::segment::Segment;
use crate::storage::{FileWriter, Stream, Table};
use crate::{Cancel, Result};

#[derive(Default)]
pub(in crate::store::write) struct Garbage(pub Vec<Stream>);

impl Garbage {
    /// Marks the streams of `segment` for deletion, but not those of its tallies.
    pub(in crate::store::write) fn add(&mut self, segment: &Segment) {
        self.0.extend(Table::OF_SEGMENTS.map(|table| segment.stream(table)));
    }

    /// Deletes the streams, or none if any is damaged. The writer refuses to touch a damaged page, so a damaged
    /// collection could otherwise never be removed. The pages stay until compaction, which does not copy them.
    pub(in crate::store::write) fn delete(
        self,
        writer: &FileWriter,
        cancel: &Cancel,
    ) -> Result<()> {
        for stream in &self.0 {
            cancel.check()?;
            if unless_damaged(stream.check())?.is_none() {
                return Ok(());
            }
        }
        for stream in &self.0 {
            cancel.check()?;
            if let Stream::Paged(_, id) = stream {
                writer.delete(id)?;
            }
        }
        Ok(())
    }
}
