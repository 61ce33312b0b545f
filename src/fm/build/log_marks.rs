//! Chooses the marks of a log: a text in which the same few words fill most lines.
//!
//! Marks at such words would be a third of the store, and of no use: a search for one reads every page of the text
//! anyway. Words that occur only a few times, such as ids, need no marks either, because so few rows walk from them.
//! What is left is the words in between, and the start of each record.

use super::marking::{Marking, Marks, WordBytes};
use crate::Result;
use crate::bits::buffer::Buffer;
use crate::bits::cpu::dispatch;
use crate::bits::word::{ones_of, u64_at};

const SHORTEST_WORD: u8 = 5;

/// A word is *common* if it occurs more than once in this many bytes.
const BYTES_PER_COMMON_WORD: usize = 8 << 10;

/// A word with fewer occurrences is not marked.
const FEWEST_MARKED: u32 = 12;

/// A text is taken for a log if this share of its words are common. Source code and prose have a third or less.
const COMMON_SHARE: f64 = 0.7;

/// With shorter records, marking the start of each would cost nearly as much as marking their words.
const SHORTEST_MEAN_RECORD: usize = 48;

const SAMPLE_PIECES: usize = 512;
const SAMPLE_PIECE_BYTES: usize = 1 << 10;

/// How often each word of a text occurs. Words that share a slot are counted together, which can change only the size
/// and the speed of the index.
struct WordCounts {
    counts: Vec<u32>,
    /// The slot of each occurrence, in the order of the text.
    slots: Vec<u32>,
}

impl WordCounts {
    fn of(text: &[u8], words: &WordBytes) -> Self {
        const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
        let slot_bits = (text.len() / 64).max(1 << 16).ilog2();
        // The words at the very end are left out, so that every load stays within the text.
        let (mut counts, mut slots) = (vec![0; 1 << slot_bits], Vec::new());
        dispatch(
            #[inline(always)]
            || {
                for at in 0..(text.len() / 64).saturating_sub(1) {
                    for start in ones_of(words.starts(at, SHORTEST_WORD)).map(|bit| 64 * at + bit) {
                        let len = words.len_at(start);
                        let first = u64_at(text, start) << (64 - 8 * len.min(8));
                        let last = u64_at(text, start + len.max(8) - 8) << (64 - 8 * len.min(8));
                        let hash = (first.wrapping_mul(MIXER).rotate_left(29) ^ last ^ len as u64)
                            .wrapping_mul(MIXER);
                        slots.push((hash >> (64 - slot_bits)) as u32);
                    }
                }
            },
        );
        slots.iter().for_each(|&slot| counts[slot as usize] += 1);
        WordCounts { counts, slots }
    }

    /// The count of each occurrence's word, in the order of the text.
    fn along(&self) -> impl Iterator<Item = u32> {
        self.slots.iter().map(|&slot| self.counts[slot as usize])
    }
}

fn is_common(count: u32, text_bytes: usize) -> bool {
    count as usize > text_bytes / BYTES_PER_COMMON_WORD
}

/// Judges `text`, which has this many `records`, by a sample.
pub(crate) fn is_like_a_log(text: &[u8], records: usize) -> bool {
    let pieces = text.chunks(SAMPLE_PIECE_BYTES);
    let stride = pieces.len().div_ceil(SAMPLE_PIECES).max(1);
    let sample = Vec::from_iter(pieces.step_by(stride)).concat();
    let words = WordCounts::of(&sample, &WordBytes::of(&sample));
    let common = words.along().filter(|&count| is_common(count, sample.len())).count();
    text.len() >= SHORTEST_MEAN_RECORD * records
        && words.slots.len() > sample.len() / SHORTEST_MEAN_RECORD
        && common as f64 > COMMON_SHARE * words.slots.len() as f64
}

/// The marks of `text`, whose records end at `separators`.
pub(super) fn choose(text: &[u8], separators: &[u32], marking: Marking) -> Result<Marks> {
    let (words, mut marked) = (WordBytes::of(text), Buffer::zeroed(text.len().div_ceil(64))?);
    let (bits, counts) = (&mut marked[..], WordCounts::of(text, &words));
    let mut counts = counts.along();
    for (at, chosen) in bits.iter_mut().enumerate() {
        for (bit, count) in ones_of(words.starts(at, SHORTEST_WORD)).zip(&mut counts) {
            *chosen |= u64::from(count >= FEWEST_MARKED && !is_common(count, text.len())) << bit;
        }
    }
    for start in separators.iter().map(|&end| end as usize + 1).filter(|&it| it < text.len()) {
        bits[start / 64] |= 1 << (start % 64);
    }
    Ok(Marks::with_gaps_closed(marking, marked, text.len()))
}
