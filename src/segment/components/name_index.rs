//! Finds a named record without reading all the names. The index is the sorted hashes of the names, each with the
//! number of the group of records that the name is in.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::part::NAME_TAG;
use crate::Result;
use crate::bits::packed::width_of;
use crate::bits::word::u32_at;
use crate::storage::{Section, Stream};

pub(crate) const ENTRY_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct NameIndex {
    /// A group has `1 << shift` records.
    pub shift: u8,
    entries: Section,
}

/// A mask of the low bits of an entry, which hold the group's number. The other bits hold the hash.
fn group_mask(records: usize, shift: u8) -> u32 {
    (1 << width_of((records as u32 - 1) >> shift)) - 1
}

/// The sorted entries of an index, given the hash of each record's name. `None` unless all `records` have a hash.
fn entries(
    hashes: impl Iterator<Item = Option<u64>>,
    records: usize,
    shift: u8,
) -> Option<Vec<u8>> {
    let mask = group_mask(records, shift);
    let entry = |(record, hash): (u32, Option<u64>)| Some(hash? as u32 & !mask | record >> shift);
    let mut entries: Vec<u32> = (0..).zip(hashes).map(entry).collect::<Option<_>>()?;
    entries.sort_unstable();
    (entries.len() == records).then(|| entries.into_iter().flat_map(u32::to_le_bytes).collect())
}

/// The hash of the name in `id`, a value from the list of ids. `None` if the value is not a name.
fn hash_of_name(id: &[u8]) -> Option<u64> {
    id.strip_prefix(&[NAME_TAG]).map(xxh3_64)
}

/// An index of ids, built in memory for a segment that stores no index of names. It is built only
/// once look-ups have read through as many ids as building it would read.
#[derive(Default)]
pub(crate) struct LateIndex {
    ids_read: AtomicU64,
    index: OnceLock<(NameIndex, Stream)>,
}

impl LateIndex {
    /// Returns the index, building it if that has become worthwhile. `ids` is how many ids the caller will have to read
    /// through if it gets `None`.
    pub(crate) fn get(
        &self,
        mut hash_of_id: impl FnMut(u32) -> Result<u64>,
        records: u32,
        ids: usize,
    ) -> Result<Option<&(NameIndex, Stream)>> {
        const SHIFT: u8 = 5;
        if self.index.get().is_none()
            && self.ids_read.fetch_add(ids as u64, Relaxed) >= records.into()
        {
            let hashes = (0..records).map(&mut hash_of_id);
            let hashes = hashes.collect::<Result<Vec<u64>>>()?;
            let bytes =
                entries(hashes.into_iter().map(Some), records as usize, SHIFT).unwrap_or_default();
            let index = NameIndex { shift: SHIFT, entries: Section { start: 0, len: bytes.len() } };
            self.index.get_or_init(|| (index, bytes.into()));
        }
        Ok(self.index.get())
    }
}

impl NameIndex {
    /// Appends an index of the names in `ids` to `stream`. `None` unless every record has a name. `records` must not be
    /// 0.
    pub(crate) fn write<'a>(
        ids: impl Iterator<Item = &'a [u8]>,
        records: usize,
        shift: u8,
        stream: &mut Vec<u8>,
    ) -> Option<Self> {
        Some(NameIndex {
            shift,
            entries: Section::append(stream, &entries(ids.map(hash_of_name), records, shift)?),
        })
    }

    /// The groups of records that may have `name`; no other record has it. The last group may reach
    /// past the segment's last record.
    pub(crate) fn candidates(self, stream: &Stream, name: &[u8]) -> Result<Vec<Range<u32>>> {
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

    pub(crate) fn agrees_with<'a>(
        self,
        ids: impl Iterator<Item = &'a [u8]>,
        records: usize,
        stream: &Stream,
    ) -> Result<bool> {
        let mut reader = stream.reader(self.entries);
        Ok(entries(ids.map(hash_of_name), records, self.shift).as_deref()
            == Some(reader.read(0, self.entries.len)?))
    }
}
