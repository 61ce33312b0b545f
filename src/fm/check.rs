//! Walks the whole index, checking its invariants on the way.

use super::index::IndexReader;
use crate::bits::cpu::dispatch;
use crate::bits::packed::width_of;
use crate::{Cancel, Error, Result};

const LANES: usize = 32;

impl IndexReader<'_> {
    /// Decodes the text by walking LF steps back from each sampled row. Fails unless every sampled
    /// position has exactly one sample, and every walk arrives at the sample before its own.
    pub(crate) fn decode_checked(&mut self, cancel: &Cancel) -> Result<Vec<u8>> {
        let index = self.index;
        let (len, rate) = (index.len(), index.layout.sample_rate);
        for (byte, rows) in index.first_column() {
            if self.occ(byte, len)? != rows.len() {
                return Err(Error::damaged("the C table disagrees with Occ"));
            }
        }
        let sampled = self.sampled_rows()?;
        let mut text = vec![0; len as usize];
        // The text is a cycle, so the walk for its last stretch starts from the first sample.
        let walks = (0..sampled.len()).map(|stretch| {
            let start = stretch * rate as usize;
            let end = (start + rate as usize).min(len as usize);
            (sampled[(stretch + 1) % sampled.len()], start..end, sampled[stretch])
        });
        let mut walks = walks.peekable();
        while walks.peek().is_some() {
            cancel.check()?;
            let mut lanes: Vec<_> = walks.by_ref().take(LANES).collect();
            dispatch(
                #[inline(always)]
                || {
                    for _ in 0..rate.min(len) {
                        for (row, positions, _) in &mut lanes {
                            let Some(position) = positions.next_back() else { continue };
                            let (symbol, before) = self.lf(*row)?;
                            self.occ.prefetch(before);
                            (*row, text[position]) = (before, index.byte(symbol));
                        }
                    }
                    Ok::<(), Error>(())
                },
            )?;
            if lanes.iter().any(|(row, _, expected)| row != expected) {
                return Err(Error::damaged("LF does not lead from one sample to the one before"));
            }
        }
        Ok(text)
    }

    /// The row of each sampled position.
    fn sampled_rows(&mut self) -> Result<Vec<u32>> {
        let index = self.index;
        let last_sample = (index.len() - 1) / index.layout.sample_rate;
        let mut samples = index.samples.reader(index.layout.samples);
        let mut rows = vec![u32::MAX; last_sample as usize + 1];
        let not_once = || Error::damaged("the samples are not each sampled position once");
        for row in 0..index.len() {
            if let Some(mark) = self.occ.mark(row)? {
                match rows.get_mut(samples.packed(mark, width_of(last_sample))? as usize) {
                    Some(slot @ &mut u32::MAX) => *slot = row,
                    _ => return Err(not_once()),
                }
            }
        }
        if rows.contains(&u32::MAX) { Err(not_once()) } else { Ok(rows) }
    }
}
