//! Text from the index alone, by LF steps back from anchored rows.

use std::ops::Range;

use super::index::{Index, IndexReader};
use crate::Result;
use crate::bits::cpu::dispatch;
use crate::bits::packed::width_of;

/// Walks in flight, each prefetching its next row while the others step.
const LANES: usize = 32;

/// A way to step backwards through the text.
pub(super) trait Stepper {
    /// The byte before the suffix in `row`, and the row of the suffix that starts with it.
    fn step_back(&mut self, row: u32) -> Result<(u8, u32)>;
    fn prefetch(&self, row: u32);
}

impl Stepper for IndexReader<'_> {
    #[inline(always)]
    fn step_back(&mut self, row: u32) -> Result<(u8, u32)> {
        let (symbol, row) = self.lf(row)?;
        Ok((self.index.byte(symbol), row))
    }

    #[inline(always)]
    fn prefetch(&self, row: u32) {
        self.occ.prefetch(row);
    }
}

/// One walk back through the text from an anchor. It fills `start..end` of the output.
#[derive(Clone, Copy)]
struct Decoding {
    row: u32,
    start: usize,
    end: usize,
    /// Where the suffix of `row` would start in the output. This begins at the anchor, which is at
    /// `end` or past it, and moves backwards.
    at: usize,
}

impl IndexReader<'_> {
    /// Appends the text of each of `ranges` to `out`. Separators come out as `FILLER`.
    pub(crate) fn extract(&mut self, ranges: &[Range<u32>], out: &mut Vec<u8>) -> Result<()> {
        extract(self.index, self, ranges, out)
    }
}

pub(super) fn extract(
    index: &Index,
    stepper: &mut impl Stepper,
    ranges: &[Range<u32>],
    out: &mut Vec<u8>,
) -> Result<()> {
    let shift = index.layout.anchor_shift;
    let width = width_of(index.len() - 1);
    let mut anchors = index.samples.reader(index.layout.anchors);
    let mut decodings = Vec::with_capacity(LANES);
    let mut filled = out.len();
    out.resize(filled + ranges.iter().map(|range| range.len()).sum::<usize>(), 0);
    for range in ranges {
        let mut position = range.start;
        while position < range.end {
            let anchor = (position >> shift) + 1;
            // The text is a cycle: its end is anchored by the row of its start.
            let (from, row) = if u64::from(anchor) << shift < u64::from(index.len()) {
                (anchor << shift, anchors.packed(anchor, width)?)
            } else {
                (index.len(), index.layout.first_row)
            };
            let taken = (from.min(range.end) - position) as usize;
            stepper.prefetch(row);
            decodings.push(Decoding {
                row,
                start: filled,
                end: filled + taken,
                at: filled + (from - position) as usize,
            });
            (position, filled) = (position + taken as u32, filled + taken);
            if decodings.len() == LANES {
                finish_decodings(stepper, &mut decodings, out)?;
            }
        }
    }
    finish_decodings(stepper, &mut decodings, out)
}

fn finish_decodings(
    stepper: &mut impl Stepper,
    decodings: &mut Vec<Decoding>,
    out: &mut [u8],
) -> Result<()> {
    dispatch(
        #[inline(always)]
        || {
            while let Some(rounds) =
                decodings.iter().map(|decoding| decoding.at - decoding.start).min()
            {
                for _ in 0..rounds {
                    for decoding in decodings.iter_mut() {
                        let (byte, row) = stepper.step_back(decoding.row)?;
                        stepper.prefetch(row);
                        (decoding.row, decoding.at) = (row, decoding.at - 1);
                        if decoding.at < decoding.end {
                            out[decoding.at] = byte;
                        }
                    }
                }
                decodings.retain(|decoding| decoding.at > decoding.start);
            }
            Ok(())
        },
    )
}
