//! The fm-index crate, over a dense alphabet so that its wavelet matrix has the fewest levels.

use fm_index::{FMIndexWithLocate, MatchWithLocate, Search, SearchIndex, Text};

use crate::SAMPLE_RATE;
use crate::protocol::{Engine, Result, Timed, timed};

pub struct FmIndexPeer {
    index: FMIndexWithLocate<u8>,
    /// Each byte's symbol, from 1: the crate ends the text with 0.
    symbols: [u8; 256],
}

impl FmIndexPeer {
    pub fn build(mut text: Vec<u8>) -> Result<Self> {
        let (mut symbols, mut largest) = ([0; 256], 0u8);
        for byte in &mut text {
            let symbol = &mut symbols[usize::from(*byte)];
            if *symbol == 0 {
                largest = largest.checked_add(1).ok_or("the text uses all 256 bytes")?;
                *symbol = largest;
            }
            *byte = *symbol;
        }
        text.push(0);
        let text = Text::with_max_character(text, largest);
        let index = FMIndexWithLocate::new(&text, SAMPLE_RATE.ilog2() as usize)?;
        Ok(FmIndexPeer { index, symbols })
    }

    fn translate(&self, pattern: &[u8]) -> Vec<u8> {
        pattern.iter().map(|&byte| self.symbols[usize::from(byte)]).collect()
    }
}

impl Engine for FmIndexPeer {
    fn bytes(&self) -> Result<u64> {
        Ok(self.index.heap_size() as u64)
    }

    fn count(&self, pattern: &[u8]) -> Result<u64> {
        Ok(self.index.search(self.translate(pattern)).count() as u64)
    }

    fn count_many(&self, patterns: &[&[u8]]) -> Result<Vec<u64>> {
        crate::count_each(self, patterns)
    }

    fn locate(&self, patterns: &[&[u8]]) -> Result<Timed> {
        timed(|| {
            let mut offsets = Vec::new();
            for pattern in patterns {
                let search = self.index.search(self.translate(pattern));
                offsets.extend(search.iter_matches().map(|hit| hit.locate() as u64));
            }
            Ok(offsets)
        })
    }
}
