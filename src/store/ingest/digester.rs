//! Works out a file's digest from its records.
//!
//! What is hashed is what would be stored, so two files are shared only if storing the second would
//! give the same, whatever their names and options made of their bytes.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::Id;
use crate::bits::varint;
use crate::input::{Reader, Record};
use crate::segment::{Digest, Fingerprint, Hint, Kind, Prefix};

/// A file that is shorter than this many times its hinted bytes is simply indexed again when it grows.
const SHORTEST_PREFIX: usize = 4;

/// The size of the buffer, as a multiple of `hinted_bytes`: usually 64 KiB. BLAKE3 is several times as fast on
/// multiples of that as on short lines.
const BUFFERED: usize = 16;

pub(super) struct Digester {
    pub hint: Hint,
    pub head: u64,
    hasher: blake3::Hasher,
    /// Bytes that are waiting to be given to the hasher.
    buffer: Vec<u8>,
    last_record: LastRecord,
    records: u64,
    hinted_bytes: usize,
}

enum LastRecord {
    StartsInBuffer(usize),
    /// The last record was too long to buffer. This is the hash of the records before it.
    Follows([u8; 32]),
}

impl Digester {
    /// Starts the digest of a file of `file_bytes`. No record may have been read from `reader` yet.
    pub(super) fn new(reader: &Reader, file_bytes: u64, hinted_bytes: usize) -> Self {
        let head = xxh3_64(&reader.head()[..reader.head().len().min(hinted_bytes)]);
        let [hint @ .., _, _] = xxh3_64_with_seed(&file_bytes.to_le_bytes(), head).to_le_bytes();
        let buffer = Vec::with_capacity(2 * (BUFFERED * hinted_bytes).min(file_bytes as usize));
        let last_record = LastRecord::StartsInBuffer(0);
        Digester {
            hint,
            head,
            hasher: blake3::Hasher::new(),
            buffer,
            last_record,
            records: 0,
            hinted_bytes,
        }
    }

    fn buffer_bytes(&self) -> usize {
        BUFFERED * self.hinted_bytes
    }

    #[inline]
    pub(super) fn push(&mut self, kind: Kind, record: Record) {
        if self.buffer.len() >= self.buffer_bytes() {
            let whole = self.buffer.len() - self.buffer.len() % self.buffer_bytes();
            self.hasher.update(&self.buffer[..whole]);
            self.buffer.drain(..whole);
        }
        (self.last_record, self.records) =
            (LastRecord::StartsInBuffer(self.buffer.len()), self.records + 1);
        let is_counted = record.id == Id::Number(self.records);
        let is_named = matches!(record.id, Id::Name(_));
        let (has_field, has_new_payload) =
            (!record.field.is_empty(), !record.repeats_payload && !record.payload.is_empty());
        let flags = u8::from(record.repeats_payload) << 7
            | u8::from(has_new_payload) << 6
            | u8::from(has_field) << 5;
        self.buffer
            .push(flags | (kind as u8) << 2 | u8::from(is_named) << 1 | u8::from(is_counted));
        if !is_counted {
            self.push_bytes(&record.id.to_bytes());
        }
        if has_field {
            self.push_bytes(record.field);
        }
        if has_new_payload {
            self.push_bytes(record.payload);
        }
        self.push_bytes(record.layout);
        self.push_bytes(record.text);
    }

    #[inline]
    fn push_bytes(&mut self, bytes: &[u8]) {
        varint::push(&mut self.buffer, bytes.len() as u64);
        if bytes.len() < self.buffer_bytes() {
            self.buffer.extend_from_slice(bytes);
        } else {
            self.last_record = LastRecord::Follows(self.hash_but_last());
            self.hasher.update(&self.buffer).update(bytes);
            self.buffer.clear();
        }
    }

    fn hash_up_to(&self, buffered: usize) -> [u8; 32] {
        *self.hasher.clone().update(&self.buffer[..buffered]).finalize().as_bytes()
    }

    fn hash_but_last(&self) -> [u8; 32] {
        match self.last_record {
            LastRecord::StartsInBuffer(start) => self.hash_up_to(start),
            LastRecord::Follows(hash) => hash,
        }
    }

    /// The hashes of the records pushed so far, with and without the last, by which a grown file is recognised.
    pub(super) fn prefix(&self) -> Prefix {
        Prefix {
            head: self.head,
            but_last: self.hash_but_last(),
            all: self.hash_up_to(self.buffer.len()),
        }
    }

    /// Completes the digest. `reader` must have been read to its end.
    pub(super) fn finish(mut self, reader: &Reader, fingerprint: Fingerprint) -> Digest {
        let prefix = (reader.plain_bytes() >= (SHORTEST_PREFIX * self.hinted_bytes) as u64
            && self.records > 1)
            .then(|| self.prefix());
        // Marks the end of the records: no record starts with this byte.
        self.buffer.push(u8::MAX);
        self.push_bytes(&reader.origin());
        for number in [reader.plain_bytes(), fingerprint.content, fingerprint.options] {
            self.buffer.extend(number.to_le_bytes());
        }
        let hash = *self.hasher.update(&self.buffer).finalize().as_bytes();
        Digest {
            hint: self.hint,
            hash,
            records: self.records,
            file_bytes: reader.raw_bytes(),
            prefix,
        }
    }
}
