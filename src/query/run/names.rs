//! The labels, ids, fields and payloads that a batch of results shares.

use std::ops::Range;

use crate::collection::Collection;
use crate::segment::SegmentReader;
use crate::{Id, Result};

/// A result's label and id, as kept in [`Names`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tag {
    pub label: u32,
    /// Its place in `Names::extras`.
    extra: u32,
    /// The length of the id if it is a name.
    name_len: Option<u32>,
    /// The id if it is a number, or else where its name starts.
    number: u64,
}

#[derive(Debug)]
pub(crate) struct BatchLabel {
    bytes: Range<usize>,
    collection_len: usize,
    /// The records of the segment that are known to have this label.
    pub records: Range<u32>,
    /// That of its file, if the part has it.
    pub stamp: Option<u64>,
}

#[derive(Debug, Default)]
pub(crate) struct Names {
    bytes: Vec<u8>,
    pub labels: Vec<BatchLabel>,
    /// Whether the last label is of the segment now being read.
    is_current: bool,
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
        let Names { bytes, extras, is_current, has_payloads, .. } = self;
        let last = extras.last().filter(|_| *is_current);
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

    /// To be called before tagging the records of another segment, or the same records again.
    pub(crate) fn leave_segment(&mut self) {
        self.is_current = false;
    }

    #[inline]
    pub(crate) fn tag(
        &mut self,
        collection: &Collection,
        span: usize,
        reader: &mut SegmentReader,
        record: u32,
    ) -> Result<Tag> {
        let extra = self.extra(reader, record)?;
        if !(self.is_current
            && self.labels.last().is_some_and(|last| last.records.contains(&record)))
        {
            let (part, start) = (reader.part_of(record)?, self.bytes.len());
            self.bytes.extend_from_slice(&collection.name);
            let span = &collection.spans[span];
            span.label_of(part).iter().for_each(|half| self.bytes.extend_from_slice(half));
            let (bytes, collection_len) = (start..self.bytes.len(), collection.name.len());
            self.labels.push(BatchLabel {
                bytes,
                collection_len,
                records: span.records_of(part),
                stamp: part.fingerprint.and_then(|it| it.stamp),
            });
            self.is_current = true;
        }
        let label = self.labels.len() as u32 - 1;
        Ok(match reader.id(record)? {
            Id::Number(number) => Tag { label, extra, name_len: None, number },
            Id::Name(name) => {
                let start = self.bytes.len() as u64;
                self.bytes.extend_from_slice(name);
                Tag { label, extra, name_len: Some(name.len() as u32), number: start }
            }
        })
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
