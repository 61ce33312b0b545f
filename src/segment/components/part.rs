//! The records that one input gave to one segment.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::storage::{decode, encode};
use crate::{Error, Result};

/// Consecutive records of one label. An input that is cut between segments has a part in each,
/// and an empty file has a part with no records.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Part {
    /// The number of the part's first record in the segment. It is stored as the part's key in the list of parts.
    #[serde(skip)]
    pub first_record: u32,
    pub record_count: u32,
    /// Bytes of the segment's text, separators included.
    pub text_bytes: u32,
    /// The label, without the collection's name at its front.
    pub label: Vec<u8>,
    /// The id of the first record. The next ones count up from it, unless the list of ids says
    /// otherwise.
    pub first_number: u64,
    /// The number that a record appended after this part would get.
    pub next_number: u64,
    pub ids: Ids,
    /// False if this part continues an input that began in an earlier part.
    pub starts_input: bool,
    /// The records were added by a program, and writing them as lines would lose something.
    pub exports_as_json: bool,
    /// What is needed to restore the input as a whole: an encoded `Origin`.
    pub origin: Vec<u8>,
    pub input_bytes: u64,
    /// The fingerprint of the input file. If the file has several parts, only the last has it.
    pub fingerprint: Option<Fingerprint>,
}

/// What the ids of a part are like, which says how to find one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Ids {
    /// Consecutive numbers from `first_number`, so nothing is stored in the list of ids.
    #[default]
    Counted,
    /// Names, or numbers in any order.
    Unordered,
    /// Numbers with gaps, that never decrease.
    Ascending,
}

impl Part {
    /// Encodes the part as format 1 did, and appends the fingerprint's digest if there is one.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = encode(self);
        bytes.extend(self.fingerprint.and_then(|it| it.digest).iter().flat_map(encode));
        bytes
    }

    pub(crate) fn from_bytes(first_record: u32, bytes: &[u8]) -> Result<Part> {
        let undecodable = |_| Error::damaged("a part does not decode");
        let (mut part, rest): (Part, _) = postcard::take_from_bytes(bytes).map_err(undecodable)?;
        if let (Some(fingerprint), [_, ..]) = (&mut part.fingerprint, rest) {
            fingerprint.digest = Some(decode(rest)?);
        }
        Ok(Part { first_record, ..part })
    }

    pub(crate) fn records(&self) -> Range<u32> {
        self.first_record..self.first_record + self.record_count
    }

    /// The id that `record` has unless the list of ids says otherwise.
    #[inline]
    pub(crate) fn counted_id(&self, record: u32) -> u64 {
        self.first_number.wrapping_add(u64::from(record - self.first_record))
    }
}

/// Hashes that show whether a file has changed since it was indexed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    /// A hash of the file's size, times and inode; `None` if the file changed too recently to trust them.
    pub stamp: Option<u64>,
    pub content: u64,
    /// A hash of the options that the file was read with.
    pub options: u64,
    #[serde(skip)]
    pub digest: Option<Digest>,
}

/// A quick hash of a file's size and first bytes. If no stored file has it, the file is new.
pub(crate) type Hint = [u8; 6];

/// Identifies a file's records, so that a file with the same digest can share them instead of being indexed again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Digest {
    pub hint: Hint,
    /// A BLAKE3 hash of the records and of everything else that is stored about the file, except its label and stamp.
    pub hash: [u8; 32],
    /// The number of records in the file. If a label has fewer, some have been removed and the digest no longer
    /// applies.
    pub records: u64,
    pub file_bytes: u64,
    /// For recognising the file after it has grown. `None` for a short file.
    pub prefix: Option<Prefix>,
}

/// Hashes that show whether a longer file starts with the records of a stored one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Prefix {
    /// A quick hash of the stored file's first bytes.
    pub head: u64,
    /// A BLAKE3 hash of all the records but the last, which may have been unfinished. `all` includes the last.
    pub but_last: [u8; 32],
    pub all: [u8; 32],
}

/// In the list of ids, this byte is followed by a name.
pub(crate) const NAME_TAG: u8 = 1;

/// In the list of ids, this byte is followed by a varint to add to the counted id. Where numbers
/// count on after a gap, the same difference repeats, and so compresses well.
pub(crate) const NUMBER_TAG: u8 = 0;
