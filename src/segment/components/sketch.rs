//! A Bloom filter of a small segment's trigrams. Opening a segment costs several pages however
//! small it is; among thousands of them, this rules most out with part of one page each.

const LARGEST_SKETCHED_BYTES: usize = 256 << 10;
const TEXT_BYTES_PER_BYTE: usize = 24;

/// The most trigrams that are checked for one match. Checking more would cost more time than it saves.
const MOST_TRIGRAMS: usize = 32;

/// The hash of each trigram. ASCII case is ignored, so that one filter serves searches with and
/// without case.
fn hashes(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.array_windows().map(|&[a, b, c]: &[u8; 3]| {
        let trigram = u32::from_le_bytes([a, b, c, 0].map(|byte| byte.to_ascii_lowercase()));
        (u64::from(trigram).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    })
}

fn bit_of(hash: u32, filter: &[u8]) -> usize {
    ((u64::from(hash) * (filter.len() as u64 * 8)) >> 32) as usize
}

/// The filter of `text`; empty if the text is too long to need one.
pub(crate) fn write(text: &[u8]) -> Vec<u8> {
    if text.len() > LARGEST_SKETCHED_BYTES {
        return Vec::new();
    }
    let mut filter = vec![0; text.len() / TEXT_BYTES_PER_BYTE + 8];
    for hash in hashes(text) {
        let bit = bit_of(hash, &filter);
        filter[bit / 8] |= 1 << (bit % 8);
    }
    filter
}

/// Trigrams that a match must hold.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trigrams(Vec<u32>);

impl Trigrams {
    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.0.extend(hashes(bytes).take(MOST_TRIGRAMS - self.0.len()));
    }
}

pub(crate) struct Sketch(pub Vec<u8>);

impl Sketch {
    pub(crate) fn may_hold(&self, trigrams: &Trigrams) -> bool {
        trigrams.0.iter().all(|&hash| {
            let bit = bit_of(hash, &self.0);
            self.0[bit / 8] >> (bit % 8) & 1 == 1
        })
    }
}
