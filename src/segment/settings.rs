//! The choices that shape a segment.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::codec::Aim;
use super::name_index;
use super::text::Copier;
use crate::fm::IndexShape;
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
    pub name_shift: u8,
}

impl Default for Grain {
    fn default() -> Self {
        Grain {
            page_bytes: PAGE_BYTES,
            block_shift: None,
            text_shift: 13,
            boundary_shift: 12,
            chunk_bytes: 4096,
            name_shift: 5,
        }
    }
}

/// Below this, checkpoints would outweigh the BWT and no dictionary pays for itself.
pub(super) const SMALL_SEGMENT_BYTES: usize = 1 << 20;

/// A segment is to be smaller than its text; this leaves room for the estimate being low.
const PLANNED_SHARE: f64 = 0.93;

/// How a segment is laid out.
pub(super) struct Shape {
    pub index: IndexShape,
    /// How the copy of the text is compressed, if there is one.
    pub aim: Aim,
}

impl Settings {
    /// Whether `records` are too many to read through for a name, and with their ids and layouts
    /// have enough `bytes` to pay for an index of names.
    pub(super) fn indexes_names(self, records: usize, bytes: usize, grain: Grain) -> bool {
        let group = 1 << grain.name_shift;
        self.profile == Profile::Default
            && records > group * group
            && bytes / records >= group / 2 * name_index::ENTRY_BYTES
    }

    /// The fastest shape that keeps `len` bytes smaller than they are, given a copier if a copy is
    /// kept. Where the input `was_compressed`, disk is taken to be dear.
    pub(super) fn shape(
        self,
        len: usize,
        copier: Option<&Copier>,
        was_compressed: bool,
        grain: Grain,
    ) -> Result<Shape> {
        let is_small = len < SMALL_SEGMENT_BYTES;
        let (block_shift, sample_rate, anchor_shift, aim) = match (self.profile, copier) {
            (Profile::Compact, _) => (13, 128, Some(9), Aim::Size),
            (_, None) => (if is_small { 12 } else { 10 }, 32, Some(7), Aim::Size),
            (_, Some(_)) if is_small => (13, 32, Some(9), Aim::Size),
            (_, Some(copier)) => {
                let (tight, loose) = (copier.estimate(Aim::Size)?, copier.estimate(Aim::Speed)?);
                let choices = [
                    (Aim::Speed, 16),
                    (Aim::Speed, 20),
                    (Aim::Speed, 24),
                    (Aim::Size, 24),
                    (Aim::Size, 32),
                ];
                // Occ and the boundaries follow the tight copy; a sample with its mark takes 4 bytes.
                let fits = |&(aim, rate): &(Aim, u32)| {
                    let copy = if aim == Aim::Speed { loose } else { tight };
                    let samples = 4.0 / f64::from(self.sample_rate.unwrap_or(rate));
                    0.6 * tight + 0.21 + copy + samples <= PLANNED_SHARE
                };
                let skipped = if was_compressed { choices.len() - 1 } else { 0 };
                match (choices.into_iter().skip(skipped).find(fits), self.sample_rate) {
                    (Some((aim, rate)), _) => (10, rate, None, aim),
                    // Whoever asks for more samples than fit wants speed.
                    (None, Some(rate @ ..32)) => (10, rate, None, Aim::Size),
                    (None, _) => (12, 64, Some(9), Aim::Size),
                }
            }
        };
        let index = IndexShape {
            block_shift: grain.block_shift.unwrap_or(block_shift),
            sample_rate: self.sample_rate.unwrap_or(sample_rate),
            anchor_shift,
            allow_dna: self.profile == Profile::Default && copier.is_none(),
        };
        Ok(Shape { index, aim })
    }
}
