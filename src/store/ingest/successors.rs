//! Recognises a file that cannot be read whole as one that the store had under another name.
//!
//! A log may be damaged first and then rotated or compressed. Its bytes are then no guide, but its first
//! records are. If it gives none, only its name and its size are left.

use std::collections::{HashMap, HashSet};

use xxhash_rust::xxh3::xxh3_64;

use super::listing::ListedFile;
use crate::Result;
use crate::collection::Piece;
use crate::input::COMPRESSION_EXTENSIONS;
use crate::store::write::building::workspace::Workspace;
use crate::values::path_bytes::path_of;

/// A dropped file is a candidate if it shares one of this many first records.
const INDEXED_RECORDS: usize = 8;
/// Candidates are told apart by this many, since all the logs of one program may start with the same banner.
const COMPARED_RECORDS: usize = 1024;
/// How much of each record is compared.
const COMPARED_BYTES: usize = 256;

/// Blank records have no key.
fn key_of(text: &[u8]) -> Option<u64> {
    let start = &text[..text.len().min(COMPARED_BYTES)];
    (!start.trim_ascii().is_empty()).then(|| xxh3_64(start))
}

/// The keys of the first records of `pieces`. Of several, the very last is left out: it may have been unfinished.
fn stored_keys(pieces: &[Piece], most: usize, workspace: &Workspace) -> Result<Vec<u64>> {
    let (mut keys, mut left) = (Vec::new(), most.min(record_count(pieces).max(2) - 1));
    for piece in pieces {
        let Some(segment) = workspace.built_segment(piece).filter(|_| left > 0) else { break };
        let mut reader = segment.reader()?;
        for record in piece.records.clone().take(left) {
            let place = reader.record(record)?;
            let end = place.end.min(place.start.saturating_add(COMPARED_BYTES as u32));
            keys.extend(key_of(&reader.read(place.start..end)?));
            left -= 1;
        }
    }
    Ok(keys)
}

/// The keys of the first records that `file` gives before any fault.
fn file_keys(file: &ListedFile, most: usize) -> Vec<u64> {
    let Some(Ok(mut reader)) = file.can_reopen.then(|| file.open_records()) else {
        return Vec::new();
    };
    // A line of a binary file may run on to its end.
    let lines = memchr::memchr_iter(b'\n', reader.head()).take(most).count();
    let most = if reader.is_binary() { lines } else { most };
    (0..most).map_while(|_| Some(key_of(reader.next_record().ok()??.text))).flatten().collect()
}

pub(super) fn record_count(pieces: &[Piece]) -> usize {
    pieces.iter().map(|piece| piece.records.len()).sum()
}

/// Whether two paths differ only as rotation makes them: in the digits, the punctuation and the compression's
/// extension of their last component.
pub(super) fn are_akin(one: &[u8], other: &[u8]) -> bool {
    fn kind_of(path: &[u8]) -> (&[u8], Vec<u8>) {
        let (directory, name) = path.split_at(memchr::memrchr(b'/', path).unwrap_or(0));
        let plain = |it: &&str| name.strip_suffix(it.as_bytes())?.strip_suffix(b".");
        let name = COMPRESSION_EXTENSIONS.iter().find_map(plain).unwrap_or(name);
        let is_letter = |byte: &&u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
        (directory, name.iter().filter(is_letter).copied().collect())
    }
    kind_of(one) == kind_of(other)
}

/// The number in `dropped` of a file that `file`, of which no record can be read, may well be: one with a name like
/// its own, or with its extension and nearly its size.
pub(super) fn likely_predecessor(
    file: &ListedFile,
    dropped: &[Vec<Piece>],
    is_lost: impl Fn(usize) -> bool,
) -> Option<usize> {
    if !file_keys(file, 1).is_empty() {
        return None;
    }
    let distance = |(at, pieces): (usize, &Vec<Piece>)| {
        let (label, digest) = (&pieces.first()?.part.label, Piece::fingerprint_of(pieces)?.digest?);
        let distance = digest.file_bytes.abs_diff(file.bytes);
        let is_alike = are_akin(label, &file.label)
            || (path_of(label).extension() == file.path.extension() && distance < file.bytes / 16);
        (is_alike && is_lost(at)).then_some((distance, at))
    };
    dropped.iter().enumerate().filter_map(distance).min().map(|(_, at)| at)
}

/// An index of the files that an update has dropped or replaced, by their first records.
#[derive(Default)]
pub(super) struct Predecessors {
    /// The numbers of the files that have each key.
    files: HashMap<u64, Vec<usize>>,
    indexed_files: usize,
}

impl Predecessors {
    /// The number in `dropped` of the file that `file` is most like, among those that `is_lost` allows. They must
    /// share more than half of the first records of the shorter one. `dropped` may only grow between calls.
    pub(super) fn find(
        &mut self,
        file: &ListedFile,
        dropped: &[Vec<Piece>],
        is_lost: impl Fn(usize) -> bool,
        workspace: &Workspace,
    ) -> Result<Option<usize>> {
        for (at, pieces) in dropped.iter().enumerate().skip(self.indexed_files) {
            for key in stored_keys(pieces, INDEXED_RECORDS, workspace)? {
                self.files.entry(key).or_default().push(at);
            }
        }
        self.indexed_files = dropped.len();
        let first =
            if self.files.is_empty() { Vec::new() } else { file_keys(file, INDEXED_RECORDS) };
        let mut candidates =
            Vec::from_iter(first.iter().filter_map(|key| self.files.get(key)).flatten().copied());
        candidates.sort_unstable();
        candidates.dedup();
        candidates.retain(|&at| is_lost(at));
        if candidates.is_empty() {
            return Ok(None);
        }
        let own = HashSet::<u64>::from_iter(file_keys(file, COMPARED_RECORDS));
        let mut alike = Vec::new();
        for at in candidates {
            let stored =
                HashSet::from_iter(stored_keys(&dropped[at], COMPARED_RECORDS, workspace)?);
            let shared = own.intersection(&stored).count();
            alike.extend((2 * shared > own.len().min(stored.len())).then_some((shared, at)));
        }
        Ok(alike.into_iter().max().map(|(_, at)| at))
    }
}
