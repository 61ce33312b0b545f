//! Turns a draft into the streams of a segment, and writes them.

pub(crate) mod draft;
pub(crate) mod shape;

use std::sync::Arc;

use super::components::copy::writer::WrittenCopy;
use super::components::name_index::NameIndex;
use super::components::zstd_frames::FrameWriter;
use super::components::{boundaries, sketch};
use super::contents::SegmentHeader;
use super::entry::{Segment, SegmentEntry, SegmentFormat};
use super::settings::{SMALL_SEGMENT_BYTES, Settings};
use crate::Result;
use crate::fm::{self, Room, Workshop};
use crate::storage::{MemoryPages, PageSource, StreamRef, Table, encode};
use draft::Draft;
use shape::SegmentShape;

/// About the size of an empty store, which matters when a store holds one small segment.
const EMPTY_STORE_BYTES: usize = 80 << 10;

impl Draft {
    /// Builds the draft as a tally that is held only in memory, and not written to any store.
    pub(crate) fn build_in_memory(self) -> Result<Arc<Segment>> {
        let (mut pages, workshop) = (MemoryPages::default(), Workshop::new(1));
        let mut store = |table, bytes, _| Ok(pages.put(table, bytes));
        let entry = self.build(Settings::OF_TALLIES, 0, 0, &mut store, &workshop)?;
        Segment::new(entry, &(Arc::new(pages) as Arc<dyn PageSource>)).load_index()
    }

    /// Builds the segment, passing each finished stream to `store` with its table and page size. `input_bytes` is the
    /// size that the records had in the input, before decompression.
    pub(crate) fn build(
        mut self,
        settings: Settings,
        input_bytes: u64,
        segment_id: u64,
        store: &mut dyn FnMut(Table, Vec<u8>, u32) -> Result<StreamRef>,
        workshop: &Workshop,
    ) -> Result<SegmentEntry> {
        let record_count = self.record_count();
        if record_count == 0 {
            // An index needs at least one row, so a segment of empty files gets a lone separator.
            self.push_text(&[]);
        }
        let indexes_names =
            settings.indexes_names(record_count as usize, self.weight(), self.tuning);
        let Draft { kind, tuning, text, separators, parts, ids, fields, layouts, payloads, .. } =
            self;
        let len = text.len();
        let mut streams = [StreamRef::default(); Table::OF_SEGMENTS.len()];
        let mut put = |table: Table, bytes: Vec<u8>| -> Result<usize> {
            streams[table as usize] = store(table, bytes, tuning.page_bytes)?;
            Ok(streams[table as usize].len as usize)
        };

        let mut frame_writer = FrameWriter::new(&[])?;
        let mut records = Vec::new();
        let boundaries = boundaries::write(&separators, tuning.boundary_shift, &mut records);
        let part_counts = parts.counts();
        let parts = parts.write(&mut frame_writer, &mut records)?;
        let names = indexes_names
            .then(|| {
                NameIndex::write(ids.values(), separators.len(), tuning.name_shift, &mut records)
            })
            .flatten();
        let ids = ids.write(&mut frame_writer, &mut records)?;
        let fields = fields.write(&mut frame_writer, &mut records)?;
        let record_bytes = put(Table::Records, records)?;
        put(Table::Sketches, sketch::write(&text))?;

        let was_compressed = 5 * input_bytes < 4 * len as u64;
        let SegmentShape { index: mut shape, fits_marks, copy, bytes_in_zstd } =
            settings.shape(&text, separators.len(), kind, was_compressed, tuning)?;
        let copy = copy.map(|copy| copy.write(&workshop.threads)).transpose()?;
        // A segment should be smaller than its text, even with the overhead of pages and redb's tree. Small ones may be
        // larger.
        let allowed = if len < SMALL_SEGMENT_BYTES { len + len / 5 + 4096 } else { len - len / 40 };
        let copy_bytes = copy.as_ref().map_or(0, |copy| copy.stream.len());
        let room_beside = |copy_bytes: usize| allowed.saturating_sub(record_bytes + copy_bytes);
        if fits_marks {
            // Sizes are estimated, so the index aims a little lower.
            let [preferred, most] = [copy_bytes, bytes_in_zstd.unwrap_or(copy_bytes)]
                .map(|bytes| room_beside(bytes).saturating_sub(EMPTY_STORE_BYTES.max(len / 160)));
            shape.room = Some(Room { preferred, most });
        }
        let put_text = |copy: Option<WrittenCopy>| -> Result<_> {
            let WrittenCopy { layout, mut stream } = copy.unwrap_or_default();
            let layouts = layouts.write(&mut frame_writer, &mut stream)?;
            let payloads = payloads.write(&mut frame_writer, &mut stream)?;
            put(Table::Text, stream).map(|_| (layout, layouts, payloads))
        };

        let has_to_fit =
            copy.is_some() && (shape.anchor_shift.is_some() || bytes_in_zstd.is_some());
        let ((copy, layouts, payloads), index) = if has_to_fit {
            let index = fm::build(text, separators, shape, workshop)?;
            let copy = match copy {
                _ if index.occ.len() + index.samples.len() <= room_beside(copy_bytes) => copy,
                Some(copy) if bytes_in_zstd.is_some() => {
                    Some(copy.in_zstd(len as u32, tuning, &workshop.threads)?)
                }
                _ => None,
            };
            (put_text(copy)?, index)
        } else {
            // The copy is written first, so that it takes no memory while suffixes are sorted.
            (put_text(copy)?, fm::build(text, separators, shape, workshop)?)
        };
        put(Table::Occ, index.occ)?;
        put(Table::Samples, index.samples)?;
        let (index, marks) = (index.layout, index.marks);
        let header = SegmentHeader {
            index,
            boundaries,
            parts,
            ids,
            names,
            copy,
            layouts,
            marks,
            part_counts,
            fields,
            payloads,
        };
        put(Table::CTable, encode(&header))?;
        let (len, format) = (len as u32, SegmentFormat::Three);
        Ok(SegmentEntry { segment_id, len, record_count, kind, format, streams })
    }
}
