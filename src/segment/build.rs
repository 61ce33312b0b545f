//! Turns a draft into the streams of a segment, and writes them.

use super::codec::{Aim, Packer};
use super::contents::Header;
use super::draft::Draft;
use super::handle::SegmentEntry;
use super::settings::{Profile, SMALL_SEGMENT_BYTES, Settings, Shape};
use super::text::Copier;
use super::{boundaries, sketch};
use crate::storage::{FileWriter, StreamRef, Table, encode};
use crate::{Result, fm};

impl Draft {
    /// `input_bytes` is what its records took in the input, before decompression.
    pub(crate) fn build(
        mut self,
        settings: Settings,
        input_bytes: u64,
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

        let mut packer = Packer::new(&[], Aim::Size)?;
        let mut records = Vec::new();
        let boundaries = boundaries::write(&separators, grain.boundary_shift, &mut records);
        let parts = parts.write(&mut packer, &mut records)?;
        let ids = ids.write(&mut packer, &mut records)?;
        let sketch = sketch::write(&text);
        let has_copy = settings.profile == Profile::Default && !is_sequence;
        let copier = has_copy.then(|| Copier::new(&text, grain.text_shift));
        let was_compressed = 5 * input_bytes < 4 * len as u64;
        let Shape { index: shape, aim } =
            settings.shape(len, copier.as_ref(), was_compressed, grain)?;
        let (mut copy, text_stream) = copier.map(|copier| copier.write(aim)).transpose()?.unzip();
        let mut text_stream = text_stream.unwrap_or_default();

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
