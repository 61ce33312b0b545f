//! Records by their label and id.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::collection::{Collection, Piece, Selector};
use crate::input::ReadOptions;
use crate::query::{RecordStream, bulk_threshold};
use crate::store::Snapshot;
use crate::store::sources::{FileState, FileSystem};
use crate::{Error, Id, Record, Result, Selection};

/// More records than this are read in parallel.
const FEW_RECORDS: usize = 16;

const WHOLE: Range<u64> = 0..u64::MAX;

impl Snapshot {
    /// The first record under `label` that has `id`.
    pub fn get<'i>(&self, label: impl AsRef<[u8]>, id: impl Into<Id<'i>>) -> Result<Vec<u8>> {
        self.extract(label, id, WHOLE)
    }

    /// Part of the first record under `label` that has `id`, read without the rest of it. The
    /// range may end past the record's end, but not start there.
    pub fn extract<'i>(
        &self,
        label: impl AsRef<[u8]>,
        id: impl Into<Id<'i>>,
        range: Range<u64>,
    ) -> Result<Vec<u8>> {
        let selected = self.select_records(label.as_ref(), &Selection::Id(id.into()))?;
        let (collection, pieces) = &selected[0];
        read_part(collection, &pieces[0], pieces[0].records.start, &range)
    }

    /// Gives `visit` the id and the bytes in `range` of each selected record under `label`, in
    /// order. The range `0..u64::MAX` is the whole record.
    pub fn read(
        &self,
        label: impl AsRef<[u8]>,
        records: &Selection,
        range: Range<u64>,
        mut visit: impl FnMut(Id, &[u8]) -> io::Result<()>,
    ) -> Result<()> {
        self.visit(label.as_ref(), records, range, false, &mut |record| {
            visit(record.id, record.text)
        })
    }

    /// As [`Snapshot::read`], with each record's field and payload too.
    pub fn read_records(
        &self,
        label: impl AsRef<[u8]>,
        records: &Selection,
        range: Range<u64>,
        mut visit: impl FnMut(Record) -> io::Result<()>,
    ) -> Result<()> {
        self.visit(label.as_ref(), records, range, true, &mut visit)
    }

    fn visit(
        &self,
        label: &[u8],
        records: &Selection,
        range: Range<u64>,
        has_payloads: bool,
        visit: &mut dyn FnMut(Record) -> io::Result<()>,
    ) -> Result<()> {
        let mut visit =
            |record: Record| visit(record).map_err(|cause| Error::io("writing a record", cause));
        for (collection, pieces) in self.select_records(label, records)? {
            let count: usize = pieces.iter().map(|piece| piece.records.len()).sum();
            if count > FEW_RECORDS {
                let source = Collection::of_pieces(&[], collection.segments.clone(), &pieces);
                let mut stream = if has_payloads {
                    RecordStream::new(source, usize::MAX)
                } else {
                    RecordStream::without_payloads(source)
                };
                for _ in 0..count {
                    let record = stream.take()?;
                    let within = clamp(&range, record.text.len() as u32)?;
                    visit(Record {
                        text: &record.text[within.start as usize..within.end as usize],
                        ..record
                    })?;
                }
                continue;
            }
            for piece in &pieces {
                let mut reader = collection.segment(piece.segment).reader()?;
                for number in piece.records.clone() {
                    let (text, field) = (
                        read_part(&collection, piece, number, &range)?,
                        reader.field(number)?.1.to_vec(),
                    );
                    let payload =
                        if has_payloads { reader.payload(number)?.1.to_vec() } else { Vec::new() };
                    visit(Record {
                        field: &field,
                        payload: &payload,
                        ..Record::new(reader.id(number)?, &text)
                    })?;
                }
            }
        }
        Ok(())
    }

    /// The labels of a collection, in order.
    pub fn labels(&self, name: impl AsRef<[u8]>) -> Result<Vec<Vec<u8>>> {
        let collection = self.collection(name.as_ref())?;
        let labels = Piece::by_label(collection.pieces()?);
        Ok(labels.map(|pieces| collection.full_label(&pieces[0].part)).collect())
    }

    /// Whether `label` was indexed from the file at `path` as it is now, with these options.
    pub fn is_current(
        &self,
        label: impl AsRef<[u8]>,
        path: impl AsRef<Path>,
        options: &ReadOptions,
    ) -> Result<bool> {
        let file = FileSystem::file(path.as_ref(), options)?;
        let state = FileState::new(&FileSystem, &file, options);
        let holders = self.with_label(label.as_ref())?;
        let mut known = holders.iter().filter_map(|(_, pieces)| Piece::fingerprint_of(pieces));
        Ok(known.any(|known| state.is_read_as(known) && state.has_content_of(known)))
    }

    /// The collections that have `label`, each with the label's pieces. A collection's name may hold a slash, so there
    /// can be several.
    pub(super) fn with_label(&self, label: &[u8]) -> Result<Vec<(Arc<Collection>, Vec<Piece>)>> {
        let mut found = Vec::new();
        for end in memchr::memchr_iter(b'/', label).chain([label.len()]) {
            if let Some(collection) = self.scope.collection(&label[..end])? {
                let pieces = collection.pieces_of(label)?;
                found.push((collection, pieces));
            }
        }
        found.retain(|(_, pieces)| !pieces.is_empty());
        Ok(found)
    }

    /// Pieces that hold just the selected records. There is at least one piece, and none is empty.
    fn select_records(
        &self,
        label: &[u8],
        records: &Selection,
    ) -> Result<Vec<(Arc<Collection>, Vec<Piece>)>> {
        let holders = self.with_label(label)?;
        if holders.is_empty() {
            return Err(self.missing("label", label));
        }
        let (mut selector, mut selected) =
            (Selector::new(std::slice::from_ref(records)), Vec::new());
        for (collection, pieces) in holders {
            let mut narrowed = Vec::new();
            for piece in pieces {
                let found = selector.find(&piece, collection.segment(piece.segment))?;
                narrowed
                    .extend(found.into_iter().map(|records| Piece { records, ..piece.clone() }));
            }
            selected.extend((!narrowed.is_empty()).then_some((collection, narrowed)));
        }
        selector.finish(label)?;
        Ok(selected)
    }
}

fn clamp(range: &Range<u64>, len: u32) -> Result<Range<u32>> {
    let Range { start, end } = *range;
    if start > end {
        return Err(Error::invalid(format_args!("the range {start}..{end} ends before it starts")));
    }
    if start > len.into() {
        return Err(Error::invalid(format_args!(
            "the range starts at {start}, not within a record of {len} bytes"
        )));
    }
    Ok(range.start as u32..range.end.min(len.into()) as u32)
}

fn read_part(
    collection: &Collection,
    piece: &Piece,
    record: u32,
    range: &Range<u64>,
) -> Result<Vec<u8>> {
    let segment = collection.segment(piece.segment);
    let mut reader = segment.reader()?;
    let place = reader.record(record)?;
    let within = clamp(range, place.end - place.start)?;
    let positions = place.start + within.start..place.start + within.end;
    if bulk_threshold(&segment.facts()?).is_some_and(|bytes| positions.len() as u64 >= bytes) {
        return segment.for_bulk_reading(usize::MAX)?.reader()?.read(positions);
    }
    reader.read(positions)
}
