//! The sizes and layout figures of a segment, from which the cost of reading it is estimated.

use super::contents::Contents;
use super::entry::Segment;
use super::settings::Codec;
use crate::Result;
use crate::fm::Walk;

#[derive(Clone, Copy, Debug)]
pub(crate) struct SegmentFacts {
    /// The length of the segment's text, separators included.
    pub len: u64,
    pub records: u64,
    /// The bytes of Occ and the samples. `is_resident` says whether they are in memory.
    pub index_bytes: u64,
    pub is_resident: bool,
    /// The average cost of walking from a row to a marked one, assuming that the walk shares no page with other rows.
    pub walk: Walk,
    pub checkpoint_rows: u64,
    /// Without a copy, text is decoded backwards from a multiple of this.
    pub anchor_spacing: u64,
    pub copy: Option<CopyFacts>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CopyFacts {
    pub codec: Codec,
    pub stored_bytes: u64,
    /// The bytes of text in one block, which is the least that can be decoded.
    pub block_bytes: u64,
}

impl SegmentFacts {
    pub(crate) fn mean_record_bytes(&self) -> u64 {
        self.len / self.records.max(1)
    }
}

impl Segment {
    pub(crate) fn facts(&self) -> Result<SegmentFacts> {
        let Contents { index, copy, .. } = self.open()?;
        let steps = index.mean_steps().into();
        Ok(SegmentFacts {
            len: self.len().into(),
            records: self.entry.record_count.into(),
            index_bytes: index.stored_bytes() as u64,
            is_resident: index.is_resident(),
            walk: Walk { steps, pages: steps },
            checkpoint_rows: index.checkpoint_rows().into(),
            anchor_spacing: 1 << index.layout.anchor_shift,
            copy: copy.as_ref().map(|copy| CopyFacts {
                codec: copy.codec,
                stored_bytes: copy.stored_bytes() as u64,
                block_bytes: copy.block_bytes() as u64,
            }),
        })
    }
}
