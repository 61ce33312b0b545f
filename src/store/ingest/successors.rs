//! Tells that a file which cannot be read whole is one that the store had under another name.
//!
//! A log may be damaged first and then rotated or compressed. Its bytes are then no guide, but its first
//! records are.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use super::listing::ListedFile;
use crate::Result;
use crate::collection::Piece;
use crate::store::write::building::workspace::Workspace;

/// How many of a file's first records are compared.
const FIRST_RECORDS: usize = 8;
/// How much of each is compared.
const FIRST_BYTES: usize = 256;

fn key_of(text: &[u8]) -> Option<u64> {
    let start = &text[..text.len().min(FIRST_BYTES)];
    (!start.trim_ascii().is_empty()).then(|| xxh3_64(start))
}

/// The first records of the files that an update has dropped or replaced.
pub(super) struct FirstRecords {
    /// For each dropped file, the hashes of its first records.
    keys: Vec<Vec<u64>>,
    /// For each hash, the indices in `keys` of the files that have it.
    files: HashMap<u64, Vec<usize>>,
}

impl FirstRecords {
    pub(super) fn of(dropped: &[Vec<Piece>], workspace: &Workspace) -> Result<Self> {
        let mut all = FirstRecords { keys: Vec::new(), files: HashMap::new() };
        for (number, pieces) in dropped.iter().enumerate() {
            let records = pieces.iter().flat_map(|it| it.records.clone().map(move |at| (it, at)));
            let mut keys = Vec::new();
            for (piece, record) in records.take(FIRST_RECORDS) {
                let Some(segment) = workspace.built_segment(piece) else { break };
                let mut reader = segment.reader()?;
                let place = reader.record(record)?;
                let end = place.end.min(place.start.saturating_add(FIRST_BYTES as u32));
                keys.extend(key_of(&reader.read(place.start..end)?));
            }
            keys.iter().for_each(|&key| all.files.entry(key).or_default().push(number));
            all.keys.push(keys);
        }
        Ok(all)
    }

    /// The number of the dropped file that starts most like `file`, if more than half of its first records are
    /// among those of `file`.
    pub(super) fn predecessor_of(&self, file: &ListedFile) -> Option<usize> {
        let mut reader = file.can_reopen.then(|| file.open_records().ok())??;
        // In a binary file a line may run to the end of the file, so only the lines that end within the head are read.
        let lines = memchr::memchr_iter(b'\n', reader.head()).take(FIRST_RECORDS).count();
        let most = if reader.is_binary() { lines } else { FIRST_RECORDS };
        let records = (0..most).map_while(|_| Some(key_of(reader.next_record().ok()??.text)));
        let own = Vec::from_iter(records.flatten());
        let shared = |at: usize| self.keys[at].iter().filter(|key| own.contains(key)).count();
        let alike = own.iter().filter_map(|key| self.files.get(key)).flatten().copied();
        alike.filter(|&at| 2 * shared(at) > self.keys[at].len()).max_by_key(|&at| shared(at))
    }
}
