//! Turns a draft into the streams of a segment, and writes them.

pub(crate) mod draft;
pub(crate) mod shape;

use super::components::name_index::NameIndex;
use super::components::text_copy::{TextCompressor, TextCopyLayout};
use super::components::zstd_frames::{Aim, FrameWriter};
use super::components::{boundaries, sketch};
use super::contents::SegmentHeader;
use super::entry::SegmentEntry;
use super::settings::{Profile, SMALL_SEGMENT_BYTES, Settings};
use crate::spare_threads::SpareThreads;
use crate::storage::{FileWriter, StreamRef, Table, encode};
use crate::{Result, fm};
use draft::Draft;
use shape::SegmentShape;

impl Draft {
    /// `input_bytes` is what its records took in the input, before decompression.
    pub(crate) fn build(
        mut self,
        settings: Settings,
        input_bytes: u64,
        segment_id: u64,
        writer: &FileWriter,
        spare_threads: &SpareThreads,
    ) -> Result<SegmentEntry> {
        let record_count = self.record_count();
        if record_count == 0 {
            // An index needs at least one row, so a segment of empty files gets a lone separator.
            self.push_text(&[]);
        }
        let indexes_names =
            settings.indexes_names(record_count as usize, self.weight(), self.grain);
        let Draft { kind, grain, text, separators, parts, ids, layouts, .. } = self;
        let len = text.len();
        let mut streams = [StreamRef::default(); Table::OF_SEGMENTS.len()];
        let mut put = |table: Table, bytes: Vec<u8>| -> Result<usize> {
            streams[table as usize] = writer.put(table, segment_id, &bytes, grain.page_bytes)?;
            Ok(bytes.len())
        };

        let mut frame_writer = FrameWriter::new(&[], Aim::Size)?;
        let mut records = Vec::new();
        let boundaries = boundaries::write(&separators, grain.boundary_shift, &mut records);
        let parts = parts.write(&mut frame_writer, &mut records)?;
        let names = indexes_names
            .then(|| {
                NameIndex::write(ids.values(), separators.len(), grain.name_shift, &mut records)
            })
            .flatten();
        let ids = ids.write(&mut frame_writer, &mut records)?;
        let record_bytes = put(Table::Records, records)?;
        put(Table::Sketches, sketch::write(&text))?;

        let has_copy = settings.profile == Profile::Default && !kind.is_sequence();
        let compressor = has_copy.then(|| TextCompressor::new(&text, grain.text_shift));
        let was_compressed = 5 * input_bytes < 4 * len as u64;
        let SegmentShape { index: shape, aim } =
            settings.shape(len, compressor.as_ref(), was_compressed, grain)?;
        let copy = compressor.map(|compressor| compressor.write(aim, spare_threads)).transpose()?;
        let put_text = |copy: Option<(TextCopyLayout, Vec<u8>)>| -> Result<_> {
            let (copy, stream) = copy.unzip();
            let mut stream = stream.unwrap_or_default();
            let layouts = layouts.write(&mut frame_writer, &mut stream)?;
            put(Table::Text, stream).map(|_| (copy, layouts))
        };

        let ((copy, layouts), index) = if copy.is_some() && shape.anchor_shift.is_some() {
            // Text that hardly compresses does without its copy, to stay smaller than it was.
            let index = fm::build(text, separators, shape, spare_threads)?;
            let others = index.occ.len() + index.samples.len() + record_bytes;
            let allowed =
                if len < SMALL_SEGMENT_BYTES { len + len / 5 + 4096 } else { len - len / 32 };
            (put_text(copy.filter(|(_, stream)| others + stream.len() <= allowed))?, index)
        } else {
            // The copy is written first, so that it takes no memory while suffixes are sorted.
            (put_text(copy)?, fm::build(text, separators, shape, spare_threads)?)
        };
        put(Table::Occ, index.occ)?;
        put(Table::Samples, index.samples)?;
        let header =
            SegmentHeader { index: index.layout, boundaries, parts, ids, names, copy, layouts };
        put(Table::CTable, encode(&header))?;
        let len = len as u32;
        Ok(SegmentEntry { segment_id, len, record_count, kind, streams, removed: Vec::new() })
    }
}
