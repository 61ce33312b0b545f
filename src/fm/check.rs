//! Walks the whole index, checking its invariants on the way.

use super::index::IndexReader;
use crate::bits::cpu::dispatch;
use crate::bits::packed::width_of;
use crate::{Cancel, Error, Result};

const LANES: usize = 32;

impl IndexReader<'_> {
    /// Decodes the text by walking LF steps back from each sampled row. Fails unless the samples
    /// are close enough together, and every walk arrives at the sample before its own.
    pub(crate) fn decode_checked(&mut self, cancel: &Cancel) -> Result<Vec<u8>> {
        let index = self.index;
        let len = index.len();
        for (byte, rows) in index.first_column() {
            if self.occ(byte, len)? != rows.len() {
                return Err(Error::damaged("the C table disagrees with Occ"));
            }
        }
        let sampled = self.samples_by_position()?;
        let mut text = vec![0; len as usize];
        // The text is a cycle, so the walk for its last stretch starts from the first sample.
        let walks = (0..sampled.len()).map(|stretch| {
            let (from, next) = (sampled[stretch], sampled.get(stretch + 1));
            let end = next.map_or(len, |next| next.position);
            (next.unwrap_or(&sampled[0]).row, from.position as usize..end as usize, from.row)
        });
        let mut walks = walks.peekable();
        while walks.peek().is_some() {
            cancel.check()?;
            let mut lanes: Vec<_> = walks.by_ref().take(LANES).collect();
            let longest = lanes.iter().map(|(_, positions, _)| positions.len()).max().unwrap_or(0);
            dispatch(
                #[inline(always)]
                || {
                    for _ in 0..longest {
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

    fn samples_by_position(&mut self) -> Result<Vec<Sample>> {
        let index = self.index;
        let (unit, rate) = (index.sample_unit(), index.layout.sample_rate);
        let width = width_of((index.len() - 1) / unit);
        let (mut stored, mut samples) = (index.samples.reader(index.layout.samples), Vec::new());
        for row in 0..index.len() {
            if let Some(mark) = self.mark(row)? {
                samples.push(Sample {
                    position: stored.packed(mark, width)?.saturating_mul(unit),
                    row,
                });
            }
        }
        samples.sort_unstable_by_key(|sample| sample.position);
        let positions = samples.iter().map(|sample| sample.position);
        let mut gaps = positions.clone().zip(positions.skip(1).chain([index.len()]));
        let is_sound = samples.first().is_some_and(|first| first.position == 0)
            && gaps.all(|(position, next)| position < next && next - position <= rate);
        if is_sound {
            Ok(samples)
        } else {
            Err(Error::damaged("the samples do not cover the text"))
        }
    }
}

#[derive(Clone, Copy)]
struct Sample {
    position: u32,
    row: u32,
}
