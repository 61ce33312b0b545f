//! Skips writes of pages that the file already holds unchanged.
//!
//! To work out their checksums, redb's commit reads back every page of the transaction that has
//! left its cache, and then writes each again as it was.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_128;

use super::header::PAGE_BYTES;

/// The hashes of the pages that were read and not written since, by their number.
#[derive(Debug, Default)]
pub(super) struct WriteFilter(HashMap<u64, u128>);

impl WriteFilter {
    pub(super) fn note_read(&mut self, offset: u64, bytes: &[u8]) {
        if is_one_page(offset, bytes) {
            self.0.insert(offset / PAGE_BYTES, xxh3_128(bytes));
        }
    }

    /// Records a write, and gives false if it can be skipped because the page already holds these
    /// bytes.
    pub(super) fn note_write(&mut self, offset: u64, bytes: &[u8]) -> bool {
        let pages = offset / PAGE_BYTES..(offset + bytes.len() as u64).div_ceil(PAGE_BYTES);
        let known = pages.filter_map(|page| self.0.remove(&page)).last();
        !(is_one_page(offset, bytes) && known.is_some_and(|hash| hash == xxh3_128(bytes)))
    }

    pub(super) fn note_length(&mut self, len: u64) {
        self.0.retain(|page, _| *page < len / PAGE_BYTES);
    }
}

fn is_one_page(offset: u64, bytes: &[u8]) -> bool {
    offset.is_multiple_of(PAGE_BYTES) && bytes.len() as u64 == PAGE_BYTES
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_writes_that_change_nothing_are_spared() {
        const PAGE: usize = PAGE_BYTES as usize;
        let mut rng = fastrand::Rng::with_seed(4);
        let (mut file, mut unchanged, mut spared) = (vec![0; 7 * PAGE], WriteFilter::default(), 0);
        for _ in 0..5000 {
            let start = rng.usize(..4) * PAGE + [0, 0, 0, 512][rng.usize(..4)];
            let end = start + [PAGE, PAGE, PAGE, 320, 2 * PAGE][rng.usize(..5)];
            let bytes = vec![rng.u8(..2); end - start];
            match rng.u8(..9) {
                0 => {
                    unchanged.note_length(start as u64);
                    file[start..].fill(0);
                }
                1..5 => unchanged.note_read(start as u64, &file[start..end]),
                _ if unchanged.note_write(start as u64, &bytes) => {
                    file[start..end].copy_from_slice(&bytes)
                }
                _ => {
                    assert!(file[start..end] == bytes);
                    spared += 1;
                }
            }
        }
        assert!(spared > 50);
    }
}
