//! Works out a file's digest from its records.
//!
//! What is hashed is what would be stored, so two files are shared only if storing the second would
//! give the same, whatever their names and options made of their bytes.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::Id;
use crate::bits::varint;
use crate::input::{Reader, Record};
use crate::segment::{Digest, Fingerprint, Hint, Kind};

const HINTED_BYTES: usize = 4 << 10;

/// BLAKE3 is several times as fast on this much at once as on short lines.
const BUFFER_BYTES: usize = 64 << 10;

pub(super) struct Digester {
    pub hint: Hint,
    hasher: blake3::Hasher,
    buffer: Vec<u8>,
    records: u64,
}

impl Digester {
    /// For a file of `file_bytes`, of which `reader` has given nothing yet.
    pub(super) fn new(reader: &Reader, file_bytes: u64) -> Self {
        let head = &reader.head()[..reader.head().len().min(HINTED_BYTES)];
        let [hint @ .., _, _] = xxh3_64_with_seed(head, file_bytes).to_le_bytes();
        let buffer = Vec::with_capacity(BUFFER_BYTES.min(2 * file_bytes as usize) + 256);
        Digester { hint, hasher: blake3::Hasher::new(), buffer, records: 0 }
    }

    #[inline]
    pub(super) fn push(&mut self, kind: Kind, record: Record) {
        self.records += 1;
        let is_counted = record.id == Id::Number(self.records);
        let is_named = matches!(record.id, Id::Name(_));
        self.buffer.push((kind as u8) << 2 | u8::from(is_named) << 1 | u8::from(is_counted));
        if !is_counted {
            self.push_bytes(&record.id.to_bytes());
        }
        self.push_bytes(record.layout);
        self.push_bytes(record.text);
    }

    #[inline]
    fn push_bytes(&mut self, bytes: &[u8]) {
        varint::push(&mut self.buffer, bytes.len() as u64);
        if self.buffer.len() + bytes.len() < BUFFER_BYTES {
            self.buffer.extend_from_slice(bytes);
        } else {
            // Filling the buffer to the brim keeps the hasher's input aligned to its chunks.
            let (now, later) = bytes.split_at(BUFFER_BYTES.saturating_sub(self.buffer.len()));
            self.buffer.extend_from_slice(now);
            let (whole, rest) = later.split_at(later.len() - later.len() % BUFFER_BYTES);
            self.hasher.update(&self.buffer).update(whole);
            self.buffer.clear();
            self.buffer.extend_from_slice(rest);
        }
    }

    /// `reader` has ended.
    pub(super) fn finish(mut self, reader: &Reader, fingerprint: Fingerprint) -> Digest {
        // No record starts with this byte.
        self.buffer.push(u8::MAX);
        self.push_bytes(&reader.origin());
        for number in [reader.plain_bytes(), fingerprint.content, fingerprint.options] {
            self.buffer.extend(number.to_le_bytes());
        }
        let hash = *self.hasher.update(&self.buffer).finalize().as_bytes();
        Digest { hint: self.hint, hash, records: self.records }
    }
}
