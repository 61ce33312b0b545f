//! The choices that shape a segment.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::fm::MarkedWords;
use crate::storage::PAGE_BYTES;
use crate::{Error, Result};

/// How a collection trades size for speed. Every query gives the same answer in each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Profile {
    /// The index and a compressed copy of the text, so that showing a record is cheap.
    #[default]
    Default,
    /// The index alone, sparsely sampled. Counting stays fast; locating and showing are slower.
    Compact,
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Profile::Default => "default",
            Profile::Compact => "compact",
        })
    }
}

impl FromStr for Profile {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "default" => Ok(Profile::Default),
            "compact" => Ok(Profile::Compact),
            _ => Err(Error::invalid(format_args!(
                "unknown profile '{name}'; the profiles are default and compact"
            ))),
        }
    }
}

/// What the user chose for a collection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub profile: Profile,
    pub sample_rate: Option<u32>,
}

impl Settings {
    /// A tally is used only for counting, so it is made small.
    pub(crate) const OF_TALLIES: Settings =
        Settings { profile: Profile::Compact, sample_rate: Some(128) };
}

/// How the copy of a text is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    /// Decodes at about a gigabyte a second, and does without a dictionary in a short text.
    Zstd,
    /// Codes of this many bits, each for a string of the dictionary. Decodes ten times as fast, and
    /// its blocks can be small.
    Tokens(u8),
}

/// Sizes and thresholds that only writers use. A segment records what its readers need, so tests can
/// make them tiny.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    pub page_bytes: u32,
    /// If set, forces Occ blocks of `1 << block_shift` rows.
    pub block_shift: Option<u8>,
    /// A block of the copy has `1 << zstd_shift` bytes of text with zstd, and `1 << token_shift` with tokens.
    pub zstd_shift: u8,
    pub token_shift: u8,
    /// Overrides the codec of the copy.
    pub codec: Option<Codec>,
    /// The words to mark where a segment would have regular marks. The sample rate is then the longest gap.
    pub marked_words: MarkedWords,
    pub boundary_shift: u8,
    pub chunk_bytes: usize,
    pub name_shift: u8,
    /// A collection with less text than this is pooled, and its segments are shared.
    pub pooled_bytes: u64,
    /// Records with less text than this in all always get a tally, even if they are few enough runs to go without.
    pub tallied_bytes: u64,
    /// Up to this many runs of records that are still held may go without a tally, so that a file that is added again
    /// is not sorted again. The price is that every count reads some pages for each such run.
    pub most_loose_runs: usize,
    /// Records of weight `n` are put `n` times into the tally of weight 1 or -1, instead of getting a tally of their
    /// own, as long as that adds at most this many bytes.
    pub repeated_bytes: u64,
    /// How many of a file's first bytes are hashed to find stored files that may equal it. After a change to this
    /// number, files stored with the old one may no longer be found.
    pub hinted_bytes: usize,
    /// A tree of fewer files gets no inventory, since walking it takes only a few milliseconds.
    pub inventoried_files: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning {
            page_bytes: PAGE_BYTES,
            block_shift: None,
            zstd_shift: 13,
            token_shift: 10,
            codec: None,
            marked_words: MarkedWords::None,
            boundary_shift: 12,
            chunk_bytes: 4096,
            name_shift: 5,
            pooled_bytes: SMALL_SEGMENT_BYTES as u64,
            tallied_bytes: 64 << 10,
            most_loose_runs: 8,
            repeated_bytes: 256 << 10,
            hinted_bytes: 4 << 10,
            inventoried_files: 1000,
        }
    }
}

/// A segment with less text than this is small: the usual Occ checkpoints would outweigh its BWT, and a compression
/// dictionary would not pay for itself.
pub(super) const SMALL_SEGMENT_BYTES: usize = 1 << 20;
