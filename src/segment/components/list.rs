//! Byte strings under ascending keys, in zstd chunks: parts, ids, fields, layouts and payloads.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::zstd_frames::{FrameWriter, unpack};
use crate::bits::cpu::prefetch;
use crate::bits::varint;
use crate::bits::word::u32_at;
use crate::storage::{Section, Stream, StreamReader};
use crate::threads::cached::cached;
use crate::{Error, Result};

/// The size of a directory entry: a chunk's first key, the start and the length of its frame, and its unpacked length.
const ENTRY_BYTES: usize = 16;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ListLayout {
    values: usize,
    raw_bytes: usize,
    chunks: Section,
    directory: Section,
}

/// Gathers values unpacked, so that the thread that reads the input does not compress them.
pub(crate) struct ListBuilder {
    chunk_bytes: usize,
    raw: Vec<u8>,
    /// Each chunk's first key, and its start in `raw`.
    chunks: Vec<(u32, usize)>,
    /// The number of values in each chunk.
    counts: Vec<u32>,
    last_key: u32,
    /// The length of the last value, with which `raw` ends.
    last_len: usize,
}

impl ListBuilder {
    pub(crate) fn new(chunk_bytes: usize) -> Self {
        ListBuilder {
            chunk_bytes,
            raw: Vec::new(),
            chunks: Vec::new(),
            counts: Vec::new(),
            last_key: 0,
            last_len: 0,
        }
    }

    pub(crate) fn raw_bytes(&self) -> usize {
        self.raw.len()
    }

    /// Appends the concatenation of `value` under `key`, which must not be less than the previous key.
    pub(crate) fn push(&mut self, key: u32, value: &[&[u8]]) {
        if self.chunks.last().is_none_or(|&(_, start)| self.raw.len() - start >= self.chunk_bytes) {
            self.chunks.push((key, self.raw.len()));
            self.counts.push(0);
            self.last_key = key;
        }
        varint::push(&mut self.raw, u64::from(key - self.last_key));
        self.last_len = value.iter().map(|bytes| bytes.len()).sum();
        varint::push(&mut self.raw, self.last_len as u64);
        value.iter().for_each(|bytes| self.raw.extend_from_slice(bytes));
        self.last_key = key;
        self.counts[self.chunks.len() - 1] += 1;
    }

    /// Appends `value` only if it differs from the previous one. This is for lists in which a value applies from its
    /// key up to the next key; before the first key, the empty value applies.
    #[inline]
    pub(crate) fn push_if_changed(&mut self, key: u32, value: &[u8]) {
        if value.len() != self.last_len || (self.last_len > 0 && !self.raw.ends_with(value)) {
            self.push(key, &[value]);
        }
    }

    pub(crate) fn counts(&self) -> Vec<u32> {
        self.counts.clone()
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.raw[..];
        std::iter::from_fn(move || take_value(&mut rest).map(|(_, value)| value))
    }

    pub(crate) fn write(
        self,
        frame_writer: &mut FrameWriter,
        stream: &mut Vec<u8>,
    ) -> Result<ListLayout> {
        let (start, mut directory) = (stream.len(), Vec::new());
        for (number, &(key, from)) in self.chunks.iter().enumerate() {
            let to = self.chunks.get(number + 1).map_or(self.raw.len(), |&(_, to)| to);
            let frame_start = stream.len();
            frame_writer.pack(&self.raw[from..to], stream)?;
            let entry = [key as usize, frame_start - start, stream.len() - frame_start, to - from];
            directory.extend(entry.iter().flat_map(|&number| (number as u32).to_le_bytes()));
        }
        Ok(ListLayout {
            values: self.counts.iter().sum::<u32>() as usize,
            raw_bytes: self.raw.len(),
            chunks: Section { start, len: stream.len() - start },
            directory: Section::append(stream, &directory),
        })
    }
}

/// Takes the next value off an unpacked chunk, with its key's distance from the previous key.
fn take_value<'a>(rest: &mut &'a [u8]) -> Option<(u32, &'a [u8])> {
    let (gap, len) = (varint::take(rest)?, varint::take(rest)?);
    Some((gap as u32, rest.split_off(..usize::try_from(len).ok()?)?))
}

/// Some consecutive chunks, decoded.
#[derive(Default)]
pub(crate) struct Unpacked {
    /// Each key, and where its value lies in `bytes`.
    entries: Vec<(u32, Range<u32>)>,
    bytes: Vec<u8>,
}

impl Unpacked {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, &[u8])> {
        self.iter_from(0)
    }

    fn iter_from(&self, place: u32) -> impl Iterator<Item = (u32, &[u8])> {
        (place as usize..self.entries.len()).map(|at| self.entry(at))
    }

    fn key(&self, at: usize) -> Option<u32> {
        self.entries.get(at).map(|&(key, _)| key)
    }

    fn entry(&self, at: usize) -> (u32, &[u8]) {
        let (key, value) = &self.entries[at];
        (*key, &self.bytes[value.start as usize..value.end as usize])
    }

    /// Where `key` is among the entries, supposing that every key has exactly one value.
    fn guess(&self, key: u32) -> Option<usize> {
        Some(key.checked_sub(self.key(0)?)? as usize)
    }

    /// The place of the last entry whose key is at most `key`.
    fn place_of(&self, key: u32) -> Option<usize> {
        let guess = self.guess(key)?;
        if self.key(guess) == Some(key) && self.key(guess + 1) != Some(key) {
            return Some(guess);
        }
        Some(self.entries.partition_point(|&(other, _)| other <= key) - 1)
    }

    fn floor(&self, key: u32) -> Option<(u32, &[u8])> {
        self.place_of(key).map(|at| self.entry(at))
    }
}

#[derive(Clone)]
pub(crate) struct List {
    layout: ListLayout,
    stream: Stream,
    unpacked: Option<Arc<Unpacked>>,
    /// For each chunk, the number of values in it and in all earlier chunks.
    ends: Arc<OnceLock<Vec<u32>>>,
}

impl List {
    pub(crate) fn new(layout: ListLayout, stream: &Stream) -> Self {
        List { layout, stream: stream.clone(), unpacked: None, ends: Arc::default() }
    }

    /// Supplies the number of values in each chunk. If `counts` is empty, as in format 1, the first look-up of a value
    /// by its place unpacks every chunk to count them.
    pub(crate) fn with_counts(self, counts: Vec<u32>) -> Self {
        if !counts.is_empty() {
            self.ends.get_or_init(|| running_sums(counts));
        }
        self
    }

    fn ends(&self) -> Result<&[u32]> {
        let count = || {
            let mut reader = self.reader();
            let counts = (0..reader.chunk_count()).map(|chunk| {
                reader.hold_chunk(Some(chunk)).map(|()| reader.held.entries.len() as u32)
            });
            counts.collect::<Result<_>>().map(running_sums)
        };
        cached(&self.ends, count).map(Vec::as_slice)
    }

    pub(crate) fn len(&self) -> usize {
        self.layout.values
    }

    /// The average number of values in a chunk, and at least 1.
    pub(crate) fn values_per_chunk(&self) -> usize {
        (self.layout.values / (self.layout.directory.len / ENTRY_BYTES).max(1)).max(1)
    }

    pub(crate) fn stored_bytes(&self) -> usize {
        self.layout.chunks.len + self.layout.directory.len
    }

    pub(crate) fn unpacked_bytes(&self) -> usize {
        self.layout.raw_bytes + 12 * self.layout.values
    }

    pub(crate) fn unpack_all(&self) -> Result<Arc<Unpacked>> {
        if let Some(unpacked) = &self.unpacked {
            return Ok(Arc::clone(unpacked));
        }
        let mut reader = self.reader();
        reader.held.bytes.reserve_exact(self.layout.raw_bytes + 64);
        reader.held.entries.reserve_exact(self.layout.values);
        (0..reader.chunk_count()).try_for_each(|chunk| reader.append_chunk(chunk))?;
        Ok(Arc::new(reader.held))
    }

    /// Whether `test` passes for the entry in force at the first of `keys`, or for a later one among them. One chunk is
    /// held at a time.
    pub(crate) fn any_within(
        &self,
        mut keys: Range<u32>,
        mut test: impl FnMut(u32, &[u8]) -> Result<bool>,
    ) -> Result<bool> {
        let (mut reader, start) = (self.reader(), keys.start);
        while !keys.is_empty() {
            let first = reader.floor(keys.start)?.map_or(0, |(key, _)| key);
            for (key, value) in reader.whole.unwrap_or(&reader.held).iter() {
                if (first..keys.end).contains(&key) && test(key.max(start), value)? {
                    return Ok(true);
                }
            }
            keys.start = if reader.whole.is_some() { keys.end } else { reader.held_keys.end };
        }
        Ok(false)
    }

    /// Keeps every value decoded in memory.
    pub(crate) fn load(&mut self) -> Result<()> {
        self.unpacked = Some(self.unpack_all()?);
        Ok(())
    }

    pub(crate) fn reader(&self) -> ListReader<'_> {
        ListReader {
            list: self,
            held_chunk: None,
            whole: self.unpacked.as_deref(),
            chunks: self.stream.reader(self.layout.chunks),
            directory: self.stream.reader(self.layout.directory),
            held: Unpacked::default(),
            held_keys: if self.layout.values == 0 { 0..u32::MAX } else { 0..0 },
        }
    }
}

fn running_sums(mut counts: Vec<u32>) -> Vec<u32> {
    (1..counts.len()).for_each(|at| counts[at] += counts[at - 1]);
    counts
}

pub(crate) struct ListReader<'a> {
    list: &'a List,
    whole: Option<&'a Unpacked>,
    chunks: StreamReader<'a>,
    directory: StreamReader<'a>,
    held: Unpacked,
    held_chunk: Option<usize>,
    /// The keys for which `held` has the answer.
    held_keys: Range<u32>,
}

impl ListReader<'_> {
    /// The value of `key`; empty if it has none.
    #[inline]
    pub(crate) fn get(&mut self, key: u32) -> Result<&[u8]> {
        Ok(self.floor(key)?.filter(|&(found, _)| found == key).map_or(&[], |(_, value)| value))
    }

    /// The last entry whose key is at most `key`.
    #[inline]
    pub(crate) fn floor(&mut self, key: u32) -> Result<Option<(u32, &[u8])>> {
        if let Some(whole) = self.whole {
            return Ok(whole.floor(key));
        }
        if !self.held_keys.contains(&key) {
            self.hold(key)?;
        }
        Ok(self.held.floor(key))
    }

    /// Gives `visit` each entry whose key is one of `keys`. No key may have two values.
    pub(crate) fn for_each_within(
        &mut self,
        mut keys: Range<u32>,
        mut visit: impl FnMut(u32, &[u8]) -> Result<()>,
    ) -> Result<()> {
        while !keys.is_empty() {
            self.floor(keys.start)?;
            let entries = self.whole.unwrap_or(&self.held).iter();
            entries
                .filter(|(key, _)| keys.contains(key))
                .try_for_each(|(key, it)| visit(key, it))?;
            keys.start = if self.whole.is_some() { keys.end } else { self.held_keys.end };
        }
        Ok(())
    }

    /// The place in the whole list of the entry that [`ListReader::floor`] gives.
    pub(crate) fn place_of(&mut self, key: u32) -> Result<Option<u32>> {
        if let Some(whole) = self.whole {
            return Ok(whole.place_of(key).map(|at| at as u32));
        }
        self.floor(key)?;
        let (Some(chunk), Some(at)) = (self.held_chunk, self.held.place_of(key)) else {
            return Ok(None);
        };
        Ok(Some(self.start_of(chunk)? + at as u32))
    }

    /// The entry at `place` in the whole list.
    pub(crate) fn nth(&mut self, place: u32) -> Result<Option<(u32, &[u8])>> {
        if place as usize >= self.list.layout.values {
            return Ok(None);
        } else if let Some(whole) = self.whole {
            return Ok(whole.iter_from(place).next());
        }
        let chunk = self.list.ends()?.partition_point(|&end| end <= place);
        if self.held_chunk != Some(chunk) {
            self.hold_chunk(Some(chunk))?;
        }
        Ok(self.held.iter_from(place - self.start_of(chunk)?).next())
    }

    fn start_of(&self, chunk: usize) -> Result<u32> {
        Ok(self.list.ends()?.get(chunk.wrapping_sub(1)).copied().unwrap_or(0))
    }

    /// Prefetches the values of `keys`, if the list is in memory.
    pub(crate) fn prefetch(&self, keys: impl Iterator<Item = u32> + Clone) {
        let Some(whole) = self.whole else { return };
        let places = keys.filter_map(|key| whole.guess(key));
        places.clone().for_each(|at| prefetch(&whole.entries, at));
        for (_, value) in places.filter_map(|at| whole.entries.get(at)) {
            prefetch(&whole.bytes, value.start as usize);
        }
    }

    fn chunk_count(&self) -> usize {
        self.directory.len() / ENTRY_BYTES
    }

    fn hold(&mut self, key: u32) -> Result<()> {
        let after = self.directory.count_at_most(self.chunk_count(), ENTRY_BYTES, key)?;
        self.hold_chunk(after.checked_sub(1))
    }

    /// Unpacks `chunk` into `held`. `None` holds no entries, and answers for the keys before the first chunk.
    fn hold_chunk(&mut self, chunk: Option<usize>) -> Result<()> {
        (self.held_keys, self.held_chunk) = (0..0, None);
        self.held.entries.clear();
        self.held.bytes.clear();
        chunk.map_or(Ok(()), |chunk| self.append_chunk(chunk))?;
        let after = chunk.map_or(0, |chunk| chunk + 1);
        let mut end = u32::MAX;
        if after < self.chunk_count() {
            end = u32_at(self.directory.read(after * ENTRY_BYTES, 4)?, 0);
        }
        (self.held_keys, self.held_chunk) = (self.held.key(0).unwrap_or(0)..end, chunk);
        Ok(())
    }

    fn append_chunk(&mut self, chunk: usize) -> Result<()> {
        let entry = self.directory.read(chunk * ENTRY_BYTES, ENTRY_BYTES)?;
        let [mut key, start, len, raw_len] = std::array::from_fn(|i| u32_at(entry, 4 * i));
        let Unpacked { entries, bytes } = &mut self.held;
        let first_byte = bytes.len();
        unpack(self.chunks.read(start as usize, len as usize)?, raw_len as usize, None, bytes)?;
        let mut rest = &bytes[first_byte..];
        while !rest.is_empty() {
            let (gap, value) = take_value(&mut rest)
                .ok_or_else(|| Error::damaged("a chunk of a list does not decode"))?;
            key += gap;
            let end = (bytes.len() - rest.len()) as u32;
            entries.push((key, end - value.len() as u32..end));
        }
        Ok(())
    }
}
