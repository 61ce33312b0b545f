//! Finds a named record without reading all the names: their hashes in order, each with the group
//! of records that has it.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::part::NAME_TAG;
use crate::Result;
use crate::bits::packed::width_of;
use crate::bits::word::u32_at;
use crate::storage::{Section, Stream};

pub(super) const ENTRY_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct NameIndex {
    /// A group has `1 << shift` records.
    pub shift: u8,
    entries: Section,
}

/// The low bits of an entry, which number a group.
fn group_mask(records: usize, shift: u8) -> u32 {
    (1 << width_of((records as u32 - 1) >> shift)) - 1
}

/// The entries for these values of a list of ids; `None` unless each of `records` has a name.
fn entries<'a>(ids: impl Iterator<Item = &'a [u8]>, records: usize, shift: u8) -> Option<Vec<u8>> {
    let mask = group_mask(records, shift);
    let entry = |(record, id): (u32, &[u8])| {
        Some(xxh3_64(id.strip_prefix(&[NAME_TAG])?) as u32 & !mask | record >> shift)
    };
    let mut entries: Vec<u32> = (0..).zip(ids).map(entry).collect::<Option<_>>()?;
    entries.sort_unstable();
    (entries.len() == records).then(|| entries.into_iter().flat_map(u32::to_le_bytes).collect())
}

impl NameIndex {
    /// `None` unless each of `records`, of which there are some, has a name among `ids`.
    pub(super) fn write<'a>(
        ids: impl Iterator<Item = &'a [u8]>,
        records: usize,
        shift: u8,
        stream: &mut Vec<u8>,
    ) -> Option<Self> {
        Some(NameIndex { shift, entries: Section::append(stream, &entries(ids, records, shift)?) })
    }

    /// Groups of records, among which are all that have `name`. The last may go past the end.
    pub(super) fn candidates(self, stream: &Stream, name: &[u8]) -> Result<Vec<Range<u32>>> {
        let (count, mut reader) = (self.entries.len / ENTRY_BYTES, stream.reader(self.entries));
        let (mask, hash) = (group_mask(count, self.shift), xxh3_64(name) as u32);
        let mut groups = Vec::new();
        for at in (0..reader.count_at_most(count, ENTRY_BYTES, hash | mask)?).rev() {
            let entry = u32_at(reader.read(at * ENTRY_BYTES, ENTRY_BYTES)?, 0);
            if (entry ^ hash) & !mask != 0 {
                break;
            }
            groups.push((entry & mask) << self.shift..((entry & mask) + 1) << self.shift);
        }
        Ok(groups)
    }

    pub(super) fn agrees_with<'a>(
        self,
        ids: impl Iterator<Item = &'a [u8]>,
        records: usize,
        stream: &Stream,
    ) -> Result<bool> {
        let mut reader = stream.reader(self.entries);
        Ok(entries(ids, records, self.shift).as_deref() == Some(reader.read(0, self.entries.len)?))
    }
}
