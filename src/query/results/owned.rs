//! Results as plain values.

use std::ops::Range;

use super::hits::Hit;
use super::one_match::Match;
use crate::OwnedId;

/// A copy of a [`Match`], for keeping. A match itself shares the batch that it was found in, and keeps all of
/// that in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct OwnedMatch {
    /// See [`Match::collection`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))]
    pub collection: Vec<u8>,
    /// See [`Match::label`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))]
    pub label: Vec<u8>,
    /// See [`Match::id`].
    pub id: OwnedId,
    /// See [`Match::field`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))]
    pub field: Vec<u8>,
    /// See [`Match::payload`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text::optional"))]
    pub payload: Option<Vec<u8>>,
    /// See [`Match::text`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))]
    pub text: Vec<u8>,
    /// See [`Match::spans`].
    pub spans: Vec<Range<usize>>,
    /// See [`Match::offset`].
    pub offset: u64,
    /// See [`Match::byte_offset`].
    pub byte_offset: Option<u64>,
    /// See [`Match::is_context`].
    pub is_context: bool,
    /// See [`Match::follows_gap`].
    pub follows_gap: bool,
    /// See [`Match::is_sequence`].
    pub is_sequence: bool,
}

impl From<&Match> for OwnedMatch {
    fn from(found: &Match) -> Self {
        OwnedMatch {
            collection: found.collection().to_vec(),
            label: found.label().to_vec(),
            id: found.id().into(),
            field: found.field().to_vec(),
            payload: found.payload().map(<[u8]>::to_vec),
            text: found.text().to_vec(),
            spans: found.spans().collect(),
            offset: found.offset(),
            byte_offset: found.byte_offset(),
            is_context: found.is_context(),
            follows_gap: found.follows_gap(),
            is_sequence: found.is_sequence(),
        }
    }
}

/// A copy of a [`Hit`], as [`OwnedMatch`] is of a match.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct OwnedHit {
    /// See [`Hit::collection`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))]
    pub collection: Vec<u8>,
    /// See [`Hit::label`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))]
    pub label: Vec<u8>,
    /// See [`Hit::id`].
    pub id: OwnedId,
    /// See [`Hit::field`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))]
    pub field: Vec<u8>,
    /// See [`Hit::payload`].
    #[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text::optional"))]
    pub payload: Option<Vec<u8>>,
    /// See [`Hit::range`].
    pub range: Range<u64>,
    /// See [`Hit::pattern`].
    pub pattern: usize,
    /// See [`Hit::is_reverse`].
    pub is_reverse: bool,
    /// See [`Hit::mismatches`].
    pub mismatches: u8,
}

impl From<&Hit> for OwnedHit {
    fn from(hit: &Hit) -> Self {
        OwnedHit {
            collection: hit.collection().to_vec(),
            label: hit.label().to_vec(),
            id: hit.id().into(),
            field: hit.field().to_vec(),
            payload: hit.payload().map(<[u8]>::to_vec),
            range: hit.range(),
            pattern: hit.pattern(),
            is_reverse: hit.is_reverse(),
            mismatches: hit.mismatches(),
        }
    }
}
