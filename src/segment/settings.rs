//! The choices that shape a segment.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::fm::IndexShape;
use crate::storage::PAGE_BYTES;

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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub profile: Profile,
    pub sample_rate: Option<u32>,
}

/// The sizes that things are cut into. A segment stores them, so tests can make them tiny.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grain {
    pub page_bytes: u32,
    /// Overrides the rows of an Occ block.
    pub block_shift: Option<u8>,
    pub text_shift: u8,
    pub boundary_shift: u8,
    pub chunk_bytes: usize,
}

impl Default for Grain {
    fn default() -> Self {
        Grain {
            page_bytes: PAGE_BYTES,
            block_shift: None,
            text_shift: 13,
            boundary_shift: 12,
            chunk_bytes: 4096,
        }
    }
}

/// Below this, checkpoints would outweigh the BWT and no dictionary pays for itself.
pub(super) const SMALL_SEGMENT_BYTES: usize = 1 << 20;

impl Settings {
    /// The index for `len` bytes, given the size of their compressed copy if one is kept.
    pub(super) fn shape(self, len: usize, copy_bytes: Option<usize>, grain: Grain) -> IndexShape {
        let (block_shift, sample_rate, anchor_shift) = match (self.profile, copy_bytes) {
            (Profile::Compact, _) => (13, 128, Some(9)),
            (_, None) => (if len < SMALL_SEGMENT_BYTES { 12 } else { 10 }, 32, Some(7)),
            (_, Some(_)) if len < SMALL_SEGMENT_BYTES => (13, 32, Some(9)),
            (_, Some(copy_bytes)) => {
                // Occ takes a little more than the copy, and a sample with its mark four bytes.
                let fixed = 2.15 * copy_bytes as f64 / len as f64 + 0.06;
                match [16, 32].into_iter().find(|&rate| fixed + 4.0 / f64::from(rate) <= 0.95) {
                    Some(rate) => (10, rate, None),
                    None => (12, 64, Some(9)),
                }
            }
        };
        IndexShape {
            block_shift: grain.block_shift.unwrap_or(block_shift),
            sample_rate: self.sample_rate.unwrap_or(sample_rate),
            anchor_shift,
            allow_dna: self.profile == Profile::Default && copy_bytes.is_none(),
        }
    }
}
