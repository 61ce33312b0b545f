//! The labels, ids, fields and payloads that a batch of results shares.

use std::ops::Range;

use crate::query::corpus::{Corpus, SpanKey};
use crate::segment::{Part, SegmentReader};
use crate::{Id, Result};

/// A result's label and id, as kept in [`Names`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tag {
    /// An index into `Names::labels`. Until the tag has been through [`Names::under`], it is instead the index of the
    /// record's part in `Names::parts`.
    pub label: u32,
    /// The index of the record's field and payload in `Names::extras`.
    extra: u32,
    /// The length of the id if it is a name.
    name_len: Option<u32>,
    /// The id if it is a number, or else the offset of the name in `Names::bytes`.
    number: u64,
}

/// The label of one piece.
#[derive(Debug)]
pub(crate) struct BatchLabel {
    bytes: Range<usize>,
    collection_len: usize,
    pub key: SpanKey,
    /// The index of the piece's part in `Names::parts`.
    part: u32,
    /// The piece's records in the segment, and their ordinals.
    pub records: Range<u32>,
    pub ordinals: Range<u64>,
}

#[derive(Debug, Default)]
pub(crate) struct Names {
    bytes: Vec<u8>,
    pub labels: Vec<BatchLabel>,
    pub parts: Vec<Part>,
    /// The last record that was tagged in the segment now being read.
    last: Option<(u32, Tag)>,
    extras: Vec<Extra>,
    pub has_payloads: bool,
}

/// Where a record's field and payload are in `Names::bytes`. Each range is paired with the first record of the run of
/// records that share the value, which identifies that run.
#[derive(Clone, Debug, PartialEq)]
struct Extra {
    field: (u32, Range<usize>),
    payload: (u32, Range<usize>),
}

impl Names {
    pub(crate) fn new(has_payloads: bool) -> Self {
        Names { has_payloads, ..Names::default() }
    }

    /// Stores the field and the payload of `record`, and returns their index in `extras`. Consecutive records with the
    /// same field or payload share one copy of it.
    #[inline]
    fn extra(&mut self, reader: &mut SegmentReader, record: u32) -> Result<u32> {
        let Names { bytes, extras, last, has_payloads, .. } = self;
        let last = extras.last().filter(|_| last.is_some());
        let mut place = |last: Option<&(u32, Range<usize>)>, (run, value): (u32, &[u8])| {
            last.filter(|last| (last.0, last.1.len()) == (run, value.len()))
                .cloned()
                .unwrap_or_else(|| {
                    bytes.extend_from_slice(value);
                    (run, bytes.len() - value.len()..bytes.len())
                })
        };
        let field = place(last.map(|last| &last.field), reader.field(record)?);
        let payload = if *has_payloads { reader.payload(record)? } else { Default::default() };
        let extra = Extra { field, payload: place(last.map(|last| &last.payload), payload) };
        if last != Some(&extra) {
            extras.push(extra);
        }
        Ok(extras.len() as u32 - 1)
    }

    #[inline]
    pub(crate) fn field(&self, tag: Tag) -> &[u8] {
        self.extras.get(tag.extra as usize).map_or(&[], |extra| &self.bytes[extra.field.1.clone()])
    }

    /// `None` unless payloads were asked for.
    #[inline]
    pub(crate) fn payload(&self, tag: Tag) -> Option<&[u8]> {
        self.has_payloads.then(|| &self.bytes[self.extras[tag.extra as usize].payload.1.clone()])
    }

    /// Forgets the last tagged record. Call this before tagging the records of another segment.
    pub(crate) fn leave_segment(&mut self) {
        self.last = None;
    }

    /// Stores the id, field and payload of `record`, and returns its tag. The tag has no label until it has been
    /// through [`Names::under`].
    #[inline]
    pub(crate) fn tag(&mut self, reader: &mut SegmentReader, record: u32) -> Result<Tag> {
        if let Some((last, tag)) = self.last
            && last == record
        {
            return Ok(tag);
        }
        let extra = self.extra(reader, record)?;
        let has_record = |part: &Part| part.records().contains(&record);
        if !(self.last.is_some() && self.parts.last().is_some_and(has_record)) {
            self.parts.push(reader.part_of(record)?.clone());
        }
        let label = self.parts.len() as u32 - 1;
        let tag = match reader.id(record)? {
            Id::Number(number) => Tag { label, extra, name_len: None, number },
            Id::Name(name) => {
                let start = self.bytes.len() as u64;
                self.bytes.extend_from_slice(name);
                Tag { label, extra, name_len: Some(name.len() as u32), number: start }
            }
        };
        self.last = Some((record, tag));
        Ok(tag)
    }

    /// Completes a tag from [`Names::tag`] with the label that its record has in the span `key`.
    #[inline]
    pub(crate) fn under(&mut self, corpus: &Corpus, key: SpanKey, tag: Tag) -> Tag {
        if !self.labels.last().is_some_and(|last| (last.key, last.part) == (key, tag.label)) {
            let (collection, part) = (&corpus[key.collection], &self.parts[tag.label as usize]);
            let (span, start) = (&collection.spans[key.span], self.bytes.len());
            self.bytes.extend_from_slice(&collection.name);
            span.label_of(part).iter().for_each(|half| self.bytes.extend_from_slice(half));
            let records = span.records_of(part);
            self.labels.push(BatchLabel {
                bytes: start..self.bytes.len(),
                collection_len: collection.name.len(),
                key,
                part: tag.label,
                ordinals: collection.ordinals_within(key.span, records.clone()),
                records,
            });
        }
        Tag { label: self.labels.len() as u32 - 1, ..tag }
    }

    /// The part that holds the tagged record. The part has the label that it was stored under, which may differ from
    /// the result's label.
    #[inline]
    pub(crate) fn part(&self, tag: Tag) -> &Part {
        &self.parts[self.labels[tag.label as usize].part as usize]
    }

    #[inline]
    pub(crate) fn label(&self, tag: Tag) -> &[u8] {
        &self.bytes[self.labels[tag.label as usize].bytes.clone()]
    }

    #[inline]
    pub(crate) fn collection(&self, tag: Tag) -> &[u8] {
        &self.label(tag)[..self.labels[tag.label as usize].collection_len]
    }

    #[inline]
    pub(crate) fn id(&self, tag: Tag) -> Id<'_> {
        match tag.name_len {
            None => Id::Number(tag.number),
            Some(len) => Id::Name(&self.bytes[tag.number as usize..][..len as usize]),
        }
    }
}
