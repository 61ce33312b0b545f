//! The rows of the catalogue, and their keys. The first byte of a key says what kind of row it has.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::collection::{Collection, Piece, Span};
use crate::counting::Holders;
use crate::segment::{Digest, Hint, Segment, SegmentEntry, Settings};

const COLLECTION: u8 = b'c';
pub(super) const SEGMENT: u8 = b's';
pub(super) const DIGEST: u8 = b'd';
pub(super) const POOLED: u8 = b'p';
const NOTE: u8 = b'n';
const SOURCES: u8 = b'o';
const STAMPS: u8 = b't';
const OVERVIEW: u8 = b'i';
const DIRECTORIES: u8 = b'j';
const LEDGER: u8 = b'w';

#[derive(Serialize, Deserialize)]
pub(crate) struct CollectionRow {
    pub settings: Settings,
    pub input_bytes: u64,
    pub is_pooled: bool,
    /// The id of each segment, and the bytes of its text that the collection holds.
    pub segments: Vec<(u64, u64)>,
    pub spans: Vec<Span>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SegmentRow {
    pub entry: SegmentEntry,
    pub tallies: Vec<SegmentEntry>,
    pub holders: Holders,
}

/// A key made of the byte `kind` and then the segment's id in five big-endian bytes, enough for the 39 bits of an id.
fn numbered(kind: u8, segment_id: u64) -> Vec<u8> {
    [&[kind], &segment_id.to_be_bytes()[3..]].concat()
}

pub(crate) fn collection_key(name: &[u8]) -> Vec<u8> {
    [&[COLLECTION], name].concat()
}

pub(crate) fn note_key(key: &[u8]) -> Vec<u8> {
    [&[NOTE], key].concat()
}

pub(crate) fn sources_key(name: &[u8]) -> Vec<u8> {
    [&[SOURCES], name].concat()
}

pub(crate) fn stamps_key(name: &[u8]) -> Vec<u8> {
    [&[STAMPS], name].concat()
}

pub(crate) fn overview_key(name: &[u8]) -> Vec<u8> {
    [&[OVERVIEW], name].concat()
}

pub(crate) fn directories_key(name: &[u8]) -> Vec<u8> {
    [&[DIRECTORIES], name].concat()
}

pub(crate) fn segment_key(segment_id: u64) -> Vec<u8> {
    numbered(SEGMENT, segment_id)
}

pub(crate) fn ledger_key(segment_id: u64) -> Vec<u8> {
    numbered(LEDGER, segment_id)
}

pub(super) fn pool_prefix(segment_id: u64) -> Vec<u8> {
    numbered(POOLED, segment_id)
}

/// The start of the keys that list the pooled holders of a part. Each such key ends in a collection's name.
pub(super) fn part_prefix(segment_id: u64, part: u32) -> Vec<u8> {
    [&pool_prefix(segment_id)[..], &part.to_be_bytes()].concat()
}

pub(super) fn hint_prefix(hint: Hint) -> Vec<u8> {
    [&[DIGEST], &hint[..]].concat()
}

/// A digest's hint and the first four bytes of its hash, as used in keys. The whole digest is in the file's last part.
pub(crate) type ShortDigest = u128;

pub(crate) fn short_digest(digest: &Digest) -> ShortDigest {
    digest
        .hint
        .iter()
        .chain(&digest.hash[..4])
        .fold(0, |short, &byte| short << 8 | u128::from(byte))
}

/// The short digests of the `labels` that are whole files.
pub(crate) fn short_digests<'a>(
    labels: impl Iterator<Item = &'a [Piece]>,
) -> BTreeSet<ShortDigest> {
    labels.filter_map(Piece::digest_of).map(|digest| short_digest(&digest)).collect()
}

/// The keys of the rows that map each part of `collection` back to it; none unless it is pooled. Such rows have no
/// value.
pub(crate) fn part_keys(
    collection: &Collection,
    id_of: impl Fn(&Arc<Segment>) -> u64,
) -> BTreeSet<Vec<u8>> {
    let mut keys = BTreeSet::new();
    for span in collection.spans.iter().filter(|_| collection.summary.is_pooled) {
        let id = id_of(collection.segment(span.segment));
        let key = |part| [&part_prefix(id, part)[..], &collection.name].concat();
        keys.extend(span.parts.clone().map(key));
    }
    keys
}

/// The key of the row which records that the collection `name` has a file with `digest`. The row's value is empty.
pub(crate) fn digest_key(digest: &ShortDigest, name: &[u8]) -> Vec<u8> {
    [&[DIGEST], &digest.to_be_bytes()[6..], name].concat()
}
