//! The labels, ids, fields and payloads that a batch of results shares.

use std::ops::Range;

use crate::query::corpus::{Corpus, SpanKey};
use crate::segment::{Part, SegmentReader};
use crate::{Id, Result};

/// A result's label and id, as kept in [`Names`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tag {
    /// Its place in `Names::labels`; or before [`Names::under`], that of its part in `Names::parts`.
    pub label: u32,
    /// Its place in `Names::extras`.
    extra: u32,
    /// The length of the id if it is a name.
    name_len: Option<u32>,
    /// The id if it is a number, or else where its name starts.
    number: u64,
}

/// The label of one piece.
#[derive(Debug)]
pub(crate) struct BatchLabel {
    bytes: Range<usize>,
    collection_len: usize,
    pub key: SpanKey,
    /// Its place in `Names::parts`.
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

/// Where a field and a payload are in the bytes, each after the first record of the run that has it.
#[derive(Clone, Debug, PartialEq)]
struct Extra {
    field: (u32, Range<usize>),
    payload: (u32, Range<usize>),
}

impl Names {
    pub(crate) fn new(has_payloads: bool) -> Self {
        Names { has_payloads, ..Names::default() }
    }

    /// The records of a run share one copy of what they have in common.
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

    /// To be called before tagging the records of another segment.
    pub(crate) fn leave_segment(&mut self) {
        self.last = None;
    }

    /// The tag that `record` has in its segment. It has no label until it is put [`Names::under`] one.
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

    /// What [`Names::tag`] gave, with the label that its record has in the span `key`.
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

    /// With the label that it was stored under.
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
