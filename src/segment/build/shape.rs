//! Chooses how a segment is laid out, from its settings and a trial compression.

use crate::Result;
use crate::fm::IndexShape;
use crate::segment::components::name_index;
use crate::segment::components::text_copy::TextCompressor;
use crate::segment::components::zstd_frames::Aim;
use crate::segment::settings::{Grain, Profile, SMALL_SEGMENT_BYTES, Settings};

/// The share of its text's size that a segment is planned to take. A segment should be smaller than
/// its text, and this leaves room for an estimate that is too low.
const PLANNED_SHARE: f64 = 0.93;

/// How a segment is laid out.
pub(super) struct SegmentShape {
    pub index: IndexShape,
    /// How the copy of the text is compressed, if there is one.
    pub aim: Aim,
}

impl Settings {
    /// Whether the segment gets an index of names. It must have too many `records` to read through
    /// for one name, and enough `bytes`, with ids and layouts, to pay for the index.
    pub(super) fn indexes_names(self, records: usize, bytes: usize, grain: Grain) -> bool {
        let group = 1 << grain.name_shift;
        self.profile == Profile::Default
            && records > group * group
            && bytes / records >= group / 2 * name_index::ENTRY_BYTES
    }

    /// The fastest shape in which a text of `len` bytes takes less than that. There is a compressor
    /// if a copy of the text is to be kept. If the input `was_compressed`, disk space is taken to
    /// matter more, and the smaller choices are made.
    pub(super) fn shape(
        self,
        len: usize,
        compressor: Option<&TextCompressor>,
        was_compressed: bool,
        grain: Grain,
    ) -> Result<SegmentShape> {
        let is_small = len < SMALL_SEGMENT_BYTES;
        let (block_shift, sample_rate, anchor_shift, aim) = match (self.profile, compressor) {
            (Profile::Compact, _) => (13, 128, Some(9), Aim::Size),
            (_, None) => (if is_small { 12 } else { 10 }, 32, Some(7), Aim::Size),
            (_, Some(_)) if is_small => (13, 32, Some(9), Aim::Size),
            (_, Some(compressor)) => {
                let (tight, loose) =
                    (compressor.estimate(Aim::Size)?, compressor.estimate(Aim::Speed)?);
                let choices = [
                    (Aim::Speed, 16),
                    (Aim::Speed, 20),
                    (Aim::Speed, 24),
                    (Aim::Size, 24),
                    (Aim::Size, 32),
                ];
                // Occ and the boundaries are estimated from the size of the best-compressed copy. A
                // sample with its mark takes 4 bytes.
                let fits = |&(aim, rate): &(Aim, u32)| {
                    let copy = if aim == Aim::Speed { loose } else { tight };
                    let samples = 4.0 / f64::from(self.sample_rate.unwrap_or(rate));
                    0.6 * tight + 0.21 + copy + samples <= PLANNED_SHARE
                };
                let skipped = if was_compressed { choices.len() - 1 } else { 0 };
                match (choices.into_iter().skip(skipped).find(fits), self.sample_rate) {
                    (Some((aim, rate)), _) => (10, rate, None, aim),
                    // A user who asks for more samples than fit wants speed rather than a small
                    // size.
                    (None, Some(rate @ ..32)) => (10, rate, None, Aim::Size),
                    (None, _) => (12, 64, Some(9), Aim::Size),
                }
            }
        };
        let index = IndexShape {
            block_shift: grain.block_shift.unwrap_or(block_shift),
            sample_rate: self.sample_rate.unwrap_or(sample_rate),
            anchor_shift,
            allow_dna: self.profile == Profile::Default && compressor.is_none(),
        };
        Ok(SegmentShape { index, aim })
    }
}
