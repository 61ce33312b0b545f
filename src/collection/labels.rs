//! A collection's labels. They are stored in the parts of its segments, and are decoded only where needed.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::{Collection, Piece};
use crate::Result;
use crate::segment::SegmentReader;
use crate::threads::cached::cached;

/// After this many single lookups, decoding all the labels once is cheaper.
const FEW_LOOKUPS: u32 = 400;

/// Identifies a piece by the index of its span and the number of its part. Keys sort in the order of their labels.
type PieceKey = (usize, u32);

/// Reads single pieces of a collection.
pub(crate) struct PieceReader<'a> {
    collection: &'a Collection,
    readers: Vec<Option<Box<SegmentReader<'a>>>>,
}

impl<'a> PieceReader<'a> {
    pub(crate) fn new(collection: &'a Collection) -> Self {
        PieceReader { collection, readers: collection.segments.iter().map(|_| None).collect() }
    }

    fn reader(&mut self, span: usize) -> Result<&mut SegmentReader<'a>> {
        let segment = self.collection.spans[span].segment;
        Ok(match &mut self.readers[segment as usize] {
            Some(reader) => reader,
            unopened => unopened.insert(Box::new(self.collection.segment(segment).reader()?)),
        })
    }

    pub(crate) fn at(&mut self, (span, part_number): PieceKey) -> Result<Piece> {
        let mut part = self.reader(span)?.part(part_number)?;
        let span = &self.collection.spans[span];
        if span.relabel.is_some() {
            part.label = span.label_of(&part).concat();
        }
        let records = span.records_of(&part);
        let (segment, relabel) = (span.segment, span.relabel.clone());
        Ok(Piece { segment, part_number, part: Arc::new(part), records, relabel })
    }

    /// The piece of `span` that has `record`.
    pub(crate) fn holding(&mut self, span: usize, record: u32) -> Result<Piece> {
        let part_number = self.reader(span)?.part_number_of(record)?;
        self.at((span, part_number))
    }

    /// The key of the first piece whose label does not sort before `label`. It may be just past the end of a span.
    fn seek(&mut self, label: &[u8]) -> Result<PieceKey> {
        let spans = &self.collection.spans;
        let mut is_before = |place: PieceKey| Ok(&self.at(place)?.part.label[..] < label);
        let after = bisect(0, spans.len(), |span| is_before((span, spans[span].parts.start)))?;
        let Some(span) = after.checked_sub(1) else { return Ok((0, 0)) };
        let [first, end] =
            [spans[span].parts.start + 1, spans[span].parts.end].map(|it| it as usize);
        Ok((span, bisect(first, end, |part| is_before((span, part as u32)))? as u32))
    }

    /// The pieces from `start` on, for as long as their labels are `wanted`.
    fn read_on(
        &mut self,
        start: PieceKey,
        mut wanted: impl FnMut(&[u8]) -> bool,
    ) -> Result<Vec<Piece>> {
        let mut pieces = Vec::new();
        for (number, span) in self.collection.spans.iter().enumerate().skip(start.0) {
            for part in
                span.parts.start.max(if number == start.0 { start.1 } else { 0 })..span.parts.end
            {
                let piece = self.at((number, part))?;
                if !wanted(&piece.part.label) {
                    return Ok(pieces);
                }
                pieces.push(piece);
            }
        }
        Ok(pieces)
    }

    /// Returns every piece, in the collection's order. The pieces are read in the order of their segments and then
    /// sorted, since spans that jump back and forth would each unpack a chunk of parts.
    fn read_all(&mut self) -> Result<Vec<Piece>> {
        let spans = &self.collection.spans;
        let mut order = Vec::from_iter(0..spans.len());
        order.sort_by_key(|&span| (spans[span].segment, spans[span].parts.start));
        let mut pieces = Vec::new();
        for span in order {
            for part in spans[span].parts.clone() {
                pieces.push((span, self.at((span, part))?));
            }
        }
        pieces.sort_by_key(|&(span, _)| span);
        Ok(pieces.into_iter().map(|(_, piece)| piece).collect())
    }
}

/// The least label that sorts after all those under `directory`.
fn past_directory(directory: &[u8]) -> Vec<u8> {
    [directory, &[b'/' + 1]].concat()
}

pub(super) fn bisect(
    mut low: usize,
    mut high: usize,
    mut is_before: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    while low < high {
        let middle = low.midpoint(high);
        if is_before(middle)? { low = middle + 1 } else { high = middle }
    }
    Ok(low)
}

pub(super) struct PieceStart {
    ordinal: u64,
    /// The bytes of text in the earlier pieces of the same label.
    bytes: u64,
}

impl Collection {
    /// Every piece, in order. This reads all the labels.
    pub(crate) fn pieces(&self) -> Result<&[Piece]> {
        cached(&self.pieces, || PieceReader::new(self).read_all()).map(Vec::as_slice)
    }

    fn prefers_single_lookup(&self) -> bool {
        self.pieces.get().is_none() && self.lookups.fetch_add(1, Relaxed) < FEW_LOOKUPS
    }

    /// The pieces from the label `first` on, for as long as their labels are `wanted`. Both `first` and the labels
    /// given to `wanted` lack the collection's name at the front.
    pub(crate) fn pieces_from(
        &self,
        first: &[u8],
        mut wanted: impl FnMut(&[u8]) -> bool,
    ) -> Result<Vec<Piece>> {
        if self.prefers_single_lookup() {
            let mut reader = PieceReader::new(self);
            let start = reader.seek(first)?;
            return reader.read_on(start, wanted);
        }
        let pieces = self.pieces()?;
        let from = &pieces[pieces.partition_point(|piece| &piece.part.label[..] < first)..];
        Ok(from.iter().take_while(|piece| wanted(&piece.part.label)).cloned().collect())
    }

    /// The pieces of the files that lie in `directories` themselves, and not further down, in order. Each directory is
    /// given as the start of its files' labels, without the collection's name or a last slash.
    pub(crate) fn pieces_directly_in(
        &self,
        directories: impl Iterator<Item = Vec<u8>>,
    ) -> Result<Vec<Piece>> {
        let mut pieces = Vec::new();
        for directory in directories {
            let start = [&directory[..], b"/"].concat();
            let mut next = Some(start.clone());
            while let Some(from) = next.take() {
                pieces.extend(self.pieces_from(&from, |label| {
                    let Some(rest) = label.strip_prefix(&start[..]) else { return false };
                    next = memchr::memchr(b'/', rest)
                        .map(|at| past_directory(&label[..start.len() + at]));
                    next.is_none()
                })?);
            }
        }
        pieces.sort_by(|a, b| a.part.label.cmp(&b.part.label));
        Ok(pieces)
    }

    /// The part of the collection whose labels lie under `directory`, which lacks the collection's name.
    #[cfg(feature = "grep")]
    pub(crate) fn under(&self, directory: &[u8]) -> Result<Collection> {
        if directory.is_empty() {
            return Ok(Collection::new(
                self.name.clone(),
                self.segments.clone(),
                self.spans.clone(),
            ));
        }
        let mut reader = PieceReader::new(self);
        let (start, end) =
            (reader.seek(&[directory, b"/"].concat())?, reader.seek(&past_directory(directory))?);
        let mut spans = Vec::new();
        for (number, span) in self.spans.iter().enumerate().take(end.0 + 1).skip(start.0) {
            let first =
                if number == start.0 { start.1.max(span.parts.start) } else { span.parts.start };
            let parts = first..if number == end.0 { end.1 } else { span.parts.end };
            if !parts.is_empty() {
                let records = reader.at((number, first))?.records.start
                    ..reader.at((number, parts.end - 1))?.records.end;
                spans.push(super::Span { parts, records, ..span.clone() });
            }
        }
        Ok(Collection::new(self.name.clone(), self.segments.clone(), spans))
    }

    /// The pieces of the full label `label`; none if the collection lacks it.
    pub(crate) fn pieces_of(&self, label: &[u8]) -> Result<Vec<Piece>> {
        match label.strip_prefix(&self.name[..]) {
            Some(inside @ ([] | [b'/', ..])) => self.pieces_from(inside, |label| label == inside),
            _ => Ok(Vec::new()),
        }
    }

    /// The piece of `span` that has `record`, and the bytes of live text before it under its label.
    pub(crate) fn piece_at(&self, span: usize, record: u32) -> Result<(Piece, u64)> {
        if self.prefers_single_lookup() {
            let mut reader = PieceReader::new(self);
            let piece = reader.holding(span, record)?;
            let (mut place, mut bytes) = ((span, piece.part_number), 0);
            while let Some(before) = self.place_before(place)
                && let earlier = reader.at(before)?
                && earlier.part.label == piece.part.label
            {
                self.lookups.fetch_add(1, Relaxed);
                (place, bytes) =
                    (before, bytes + earlier.text_bytes(self.segment(earlier.segment))?);
            }
            return Ok((piece, bytes));
        }
        let (piece, start) = self.listed_piece(self.ordinal(span, record))?;
        Ok((piece.clone(), start.bytes))
    }

    /// The piece that contains the record with `ordinal`, and the ordinal of that piece's first record. `None` if
    /// `ordinal` is past the end of the collection.
    pub(crate) fn piece_with(&self, ordinal: u64) -> Result<Option<(Piece, u64)>> {
        let Some((span, record)) = self.at_ordinal(ordinal) else { return Ok(None) };
        if self.prefers_single_lookup() {
            let piece = PieceReader::new(self).holding(span, record)?;
            let first = self.ordinal(span, piece.records.start);
            return Ok(Some((piece, first)));
        }
        let (piece, start) = self.listed_piece(ordinal)?;
        Ok(Some((piece.clone(), start.ordinal)))
    }

    fn listed_piece(&self, ordinal: u64) -> Result<(&Piece, &PieceStart)> {
        let starts = self.piece_starts()?;
        let at = starts.partition_point(|start| start.ordinal <= ordinal) - 1;
        Ok((&self.pieces()?[at], &starts[at]))
    }

    fn place_before(&self, (span, part): PieceKey) -> Option<PieceKey> {
        if part > self.spans[span].parts.start {
            return Some((span, part - 1));
        }
        let span = span.checked_sub(1)?;
        Some((span, self.spans[span].parts.end.checked_sub(1)?))
    }

    fn piece_starts(&self) -> Result<&Vec<PieceStart>> {
        cached(&self.piece_starts, || {
            let (mut starts, mut ordinal) = (Vec::new(), 0);
            for label in Piece::by_label(self.pieces()?) {
                let mut bytes = 0;
                for piece in label {
                    starts.push(PieceStart { ordinal, bytes });
                    ordinal += piece.records.len() as u64;
                    bytes += piece.text_bytes(self.segment(piece.segment))?;
                }
            }
            Ok(starts)
        })
    }
}
