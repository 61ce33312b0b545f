//! The copy of the text: small blocks that share a dictionary, in one of two codecs.

pub(crate) mod reader;
mod sieve;
mod token_encoder;
mod token_matcher;
mod token_training;
pub(crate) mod writer;

use serde::{Deserialize, Serialize};

use crate::storage::Section;

/// The codec of the copy, and where its parts lie. The variant's number is stored in the file, so add new variants
/// last.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) enum CopyLayout {
    #[default]
    None,
    Zstd(CopyBlocks),
    Tokens(CopyBlocks, u8),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct CopyBlocks {
    /// A block holds `1 << shift` bytes of text.
    shift: u8,
    blocks: Section,
    directory: Section,
    dictionary: Section,
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::reader::TextCopy;
    use super::writer::CopyWriter;
    use crate::bits::tokens::{LONGEST_TOKEN, TokenTable};
    use crate::segment::settings::{Codec, Tuning};
    use crate::threads::spare_threads::SpareThreads;

    #[test]
    fn every_range_reads_back_in_every_codec() {
        for seed in 0..120 {
            let rng = &mut Rng::with_seed(seed);
            // The text has zero bytes, because tokens are padded with zeros, and repeats of every length.
            let (largest, mut text) = ([0, 2, 40, 255][rng.usize(..4)], vec![0]);
            while text.len() < 1 << (seed % 16) {
                let from = rng.usize(..text.len().min(200));
                text.extend_from_within(from..text.len().min(from + rng.usize(..50)));
                text.push(rng.u8(..=largest));
            }
            let codec = [8, 10, 12, 14, 16].map(Codec::Tokens).get(rng.usize(..6)).copied();
            let tuning = Tuning {
                token_shift: rng.u8(..11),
                zstd_shift: rng.u8(6..14),
                ..Tuning::default()
            };
            let writer = CopyWriter::new(&text, codec.unwrap_or(Codec::Zstd), tuning);
            let (threads, len) = (SpareThreads::new(1), text.len() as u32);
            let mut written = writer.write(&threads).unwrap();
            if seed % 7 == 0 {
                written = written.in_zstd(len, tuning, &threads).unwrap();
            }
            let copy = TextCopy::new(written.layout, len, written.stream.into()).unwrap();
            let mut ranges = Vec::from_iter((0..20).map(|_| {
                let start = rng.u32(..len);
                start..rng.u32(start..=len)
            }));
            ranges.push(0..len);
            let mut read = Vec::new();
            copy.reader().read_all(&ranges, &mut read).unwrap();
            let expected =
                ranges.iter().flat_map(|range| &text[range.start as usize..range.end as usize]);
            assert!(read.iter().eq(expected), "seed {seed}");

            for range in ranges.into_iter().filter(|range| !range.is_empty()) {
                let within = &text[range.start as usize..range.end as usize];
                let literal = &within[rng.usize(..within.len())..];
                let literal = &literal[..literal.len().min(rng.usize(1..12))];
                let Some(passed) = copy.reader().sift(range.clone(), literal).unwrap() else {
                    continue;
                };
                for (start, _) in (range.start..)
                    .zip(within.windows(literal.len()))
                    .filter(|(_, it)| *it == literal)
                {
                    let next = &passed[passed.partition_point(|stretch| stretch.end <= start)];
                    assert!(next.start < start + literal.len() as u32, "seed {seed}");
                }
            }
        }
    }

    #[test]
    fn a_dictionary_that_does_not_add_up_is_refused_and_an_unused_code_is_empty() {
        let mut counts = [0; LONGEST_TOKEN];
        counts[1] = 2;
        assert!(TokenTable::new(8, counts, b"abc".to_vec()).is_none());
        assert!(TokenTable::new(9, counts, b"abcd".to_vec()).is_none());
        let mut text = Vec::new();
        TokenTable::new(8, counts, b"abcd".to_vec()).unwrap().expand(&[1, 200, 0], 9, &mut text);
        assert_eq!(text, b"cdab");
        counts[1] = 257;
        assert!(TokenTable::new(8, counts, vec![0; 514]).is_none());
    }
}
