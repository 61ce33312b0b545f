//! Turns a draft into the streams of a segment, and writes them.

use super::codec::Packer;
use super::contents::Header;
use super::draft::Draft;
use super::handle::SegmentEntry;
use super::settings::{Profile, SMALL_SEGMENT_BYTES, Settings};
use super::{boundaries, sketch, text};
use crate::storage::{FileWriter, StreamRef, Table, encode};
use crate::{Result, fm};

impl Draft {
    pub(crate) fn build(
        mut self,
        settings: Settings,
        owner: u64,
        writer: &FileWriter,
    ) -> Result<SegmentEntry> {
        let record_count = self.record_count();
        if record_count == 0 {
            // An index needs one row, so a segment of empty files has a separator of no record.
            self.push_text(&[]);
        }
        let Draft { is_sequence, grain, text, separators, parts, ids, layouts, .. } = self;
        let len = text.len();

        let mut packer = Packer::new(&[])?;
        let mut records = Vec::new();
        let boundaries = boundaries::write(&separators, grain.boundary_shift, &mut records);
        let parts = parts.write(&mut packer, &mut records)?;
        let ids = ids.write(&mut packer, &mut records)?;
        let sketch = sketch::write(&text);
        let (mut copy, mut text_stream) = (None, Vec::new());
        if settings.profile == Profile::Default && !is_sequence {
            let written = text::write(&text, grain.text_shift)?;
            (copy, text_stream) = (Some(written.0), written.1);
        }

        let shape = settings.shape(len, copy.map(|_| text_stream.len()), grain);
        let index = fm::build(text, separators, shape)?;
        let total = index.occ.len() + index.samples.len() + records.len() + text_stream.len();
        let allowed = if len < SMALL_SEGMENT_BYTES { len + len / 5 + 4096 } else { len - len / 32 };
        if total > allowed && shape.anchor_shift.is_some() {
            // Text that hardly compresses does without its copy, to stay smaller than it was.
            (copy, text_stream) = (None, Vec::new());
        }
        let layouts = layouts.write(&mut packer, &mut text_stream)?;

        let header = Header { index: index.layout, boundaries, parts, ids, copy, layouts };
        let bytes = [encode(&header), index.occ, index.samples, records, text_stream, sketch];
        let mut streams = [StreamRef::default(); Table::OF_SEGMENTS.len()];
        for (table, bytes) in Table::OF_SEGMENTS.into_iter().zip(bytes) {
            streams[table as usize] = writer.put(table, owner, &bytes, grain.page_bytes)?;
        }
        let len = len as u32;
        Ok(SegmentEntry { owner, len, record_count, is_sequence, streams, removed: Vec::new() })
    }
}
