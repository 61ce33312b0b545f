//! The labels and ids that a batch of results shares.

use std::ops::Range;

use crate::collection::Collection;
use crate::segment::SegmentReader;
use crate::{Id, Result};

/// A result's label and id, as kept in [`Names`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tag {
    pub label: u32,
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
}

impl Names {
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
            Id::Number(number) => Tag { label, name_len: None, number },
            Id::Name(name) => {
                let start = self.bytes.len() as u64;
                self.bytes.extend_from_slice(name);
                Tag { label, name_len: Some(name.len() as u32), number: start }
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
