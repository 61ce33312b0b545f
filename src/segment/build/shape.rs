//! Chooses how a segment is laid out, from its settings and a trial compression.

use crate::Result;
use crate::fm::{IndexShape, MarkedWords, Marking, is_like_a_log};
use crate::segment::components::copy::writer::CopyWriter;
use crate::segment::components::name_index;
use crate::segment::kind::Kind;
use crate::segment::settings::{Codec, Profile, SMALL_SEGMENT_BYTES, Settings, Tuning};

/// If the copy in tokens (or, below, in zstd) takes at most this share of the text's size, there is room beside it for
/// an index with small blocks. Occ follows the text's entropy as the copy does, and takes about as much again.
const FITS_IN_TOKENS: f64 = 0.39;
const FITS_IN_ZSTD: f64 = 0.372;

/// Up to this share, a copy in tokens may still fit. That is known only once the index has been built.
const MAY_FIT_IN_TOKENS: f64 = 0.47;

/// A shorter text does not repay a dictionary of 14-bit codes.
const SHORTEST_FOR_WIDE_CODES: usize = 2 << 20;

/// Most lines of a log are shorter than this, so that few need a mark but the one at their start.
const LONGEST_GAP_IN_A_LOG: u32 = 256;

/// How a segment is laid out.
pub(super) struct SegmentShape<'a> {
    pub index: IndexShape,
    /// The index is to take the fastest marks that the rest of the segment leaves room for.
    pub fits_marks: bool,
    /// With anchors, text can be read from the index alone, so the copy is kept only if it fits.
    pub copy: Option<CopyWriter<'a>>,
    /// If set, a copy that does not fit is written again in zstd, in which it takes about this many bytes.
    pub bytes_in_zstd: Option<usize>,
}

impl Settings {
    /// Whether the segment gets an index of names. It must have too many `records` to read through
    /// for one name, and enough `bytes`, with ids and layouts, to pay for the index.
    pub(super) fn indexes_names(self, records: usize, bytes: usize, tuning: Tuning) -> bool {
        let group = 1 << tuning.name_shift;
        self.profile == Profile::Default
            && records > group * group
            && bytes / records >= group / 2 * name_index::ENTRY_BYTES
    }

    /// The fastest shape in which `text` takes less than its own size. If the input
    /// `was_compressed`, disk space is taken to matter more, and the smaller choices are made. A log
    /// is small in any case.
    pub(super) fn shape<'a>(
        self,
        text: &'a [u8],
        records: usize,
        kind: Kind,
        was_compressed: bool,
        tuning: Tuning,
    ) -> Result<SegmentShape<'a>> {
        let is_small = text.len() < SMALL_SEGMENT_BYTES;
        let shape = |block_shift: u8, rate: u32, anchor_shift: Option<u8>, copy: Option<_>| {
            let allow_dna = self.profile == Profile::Default && copy.is_none();
            let words = if allow_dna { MarkedWords::None } else { tuning.marked_words };
            let index = IndexShape {
                block_shift: tuning.block_shift.unwrap_or(block_shift),
                marking: Marking { rate: self.sample_rate.unwrap_or(rate), words },
                room: None,
                anchor_shift,
                allow_dna,
                repetitive_rate: allow_dna.then(|| self.sample_rate.unwrap_or(2 * rate)),
            };
            SegmentShape { index, fits_marks: false, copy, bytes_in_zstd: None }
        };
        let writer = |codec: Codec| CopyWriter::new(text, tuning.codec.unwrap_or(codec), tuning);
        if self.profile == Profile::Compact {
            return Ok(shape(13, 128, Some(9), None));
        } else if kind.is_sequence() {
            return Ok(shape(if is_small { 12 } else { 10 }, 32, Some(7), None));
        } else if is_small {
            return Ok(shape(13, 32, Some(9), Some(writer(Codec::Zstd))));
        }
        let mut may_fit = None;
        let fast = |copy| SegmentShape {
            fits_marks: self.sample_rate.is_none() && !was_compressed,
            ..shape(10, if was_compressed { 32 } else { 64 }, None, Some(copy))
        };
        let is_log = self.sample_rate.is_none() && is_like_a_log(text, records);
        if is_log || !was_compressed {
            let width = if text.len() < SHORTEST_FOR_WIDE_CODES { 12 } else { 14 };
            let tokens = writer(Codec::Tokens(width));
            match tokens.estimate()? {
                ..=FITS_IN_TOKENS if is_log => {
                    let mut shape = shape(11, LONGEST_GAP_IN_A_LOG, None, Some(tokens));
                    shape.index.marking.words = MarkedWords::OfALog;
                    return Ok(shape);
                }
                _ if was_compressed => {}
                ..=FITS_IN_TOKENS => return Ok(fast(tokens)),
                ..=MAY_FIT_IN_TOKENS => may_fit = Some(tokens),
                _ => {}
            }
        }
        let zstd = writer(Codec::Zstd);
        let share = zstd.estimate()?;
        // A user who asks for more samples than fit wants speed rather than a small size.
        if share <= FITS_IN_ZSTD || matches!(self.sample_rate, Some(..32)) {
            let bytes_in_zstd = may_fit.is_some().then_some((share * text.len() as f64) as usize);
            return Ok(SegmentShape { bytes_in_zstd, ..fast(may_fit.unwrap_or(zstd)) });
        }
        Ok(shape(12, 64, Some(9), Some(zstd)))
    }
}
