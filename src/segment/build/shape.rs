//! Chooses how a segment is laid out, from its settings and a trial compression.

use crate::Result;
use crate::fm::{IndexShape, Marking};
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

/// How a segment is laid out.
pub(super) struct SegmentShape<'a> {
    pub index: IndexShape,
    /// The index is to take the fastest marks that the rest of the segment leaves room for.
    pub fits_marks: bool,
    /// Candidates for the copy of the text, fastest to read first. The first that fits is kept.
    pub copies: Vec<CopyWriter<'a>>,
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
    /// `was_compressed`, disk space is taken to matter more, and the smaller choices are made.
    pub(super) fn shape<'a>(
        self,
        text: &'a [u8],
        kind: Kind,
        was_compressed: bool,
        tuning: Tuning,
    ) -> Result<SegmentShape<'a>> {
        let is_small = text.len() < SMALL_SEGMENT_BYTES;
        let shape = |block_shift: u8, rate: u32, anchor_shift: Option<u8>, copies: Vec<_>| {
            let allow_dna = self.profile == Profile::Default && copies.is_empty();
            let shortest_word = tuning.shortest_word.filter(|_| !allow_dna);
            let index = IndexShape {
                block_shift: tuning.block_shift.unwrap_or(block_shift),
                marking: Marking { rate: self.sample_rate.unwrap_or(rate), shortest_word },
                room: None,
                anchor_shift,
                allow_dna,
                repetitive_rate: allow_dna.then(|| self.sample_rate.unwrap_or(2 * rate)),
            };
            SegmentShape { index, fits_marks: false, copies }
        };
        let writer = |codec: Codec| CopyWriter::new(text, tuning.codec.unwrap_or(codec), tuning);
        if self.profile == Profile::Compact {
            return Ok(shape(13, 128, Some(9), Vec::new()));
        } else if kind.is_sequence() {
            return Ok(shape(if is_small { 12 } else { 10 }, 32, Some(7), Vec::new()));
        } else if is_small {
            return Ok(shape(13, 32, Some(9), vec![writer(Codec::Zstd)]));
        }
        let mut copies = Vec::new();
        let fast = |copies| SegmentShape {
            fits_marks: self.sample_rate.is_none() && !was_compressed,
            ..shape(10, if was_compressed { 32 } else { 64 }, None, copies)
        };
        if !was_compressed {
            let width = if text.len() < SHORTEST_FOR_WIDE_CODES { 12 } else { 14 };
            let tokens = writer(Codec::Tokens(width));
            match tokens.estimate()? {
                ..=FITS_IN_TOKENS => return Ok(fast(vec![tokens])),
                ..=MAY_FIT_IN_TOKENS => copies.push(tokens),
                _ => {}
            }
        }
        let zstd = writer(Codec::Zstd);
        // A user who asks for more samples than fit wants speed rather than a small size.
        if zstd.estimate()? <= FITS_IN_ZSTD || matches!(self.sample_rate, Some(..32)) {
            copies.push(zstd);
            return Ok(fast(copies));
        }
        Ok(shape(12, 64, Some(9), vec![zstd]))
    }
}
