//! genedex, with the smallest alphabet that holds the text and with its lookup table.

use std::io::{self, Write};

use genedex::text_with_rank_support::TextWithRankSupport;
use genedex::{Alphabet, FmIndex, FmIndexConfig, alphabet};
use rayon::prelude::*;

use crate::SAMPLE_RATE;
use crate::protocol::{Engine, Result, Timed, timed};

/// The lookup table holds two `i32`s for each string.
const TABLE_ENTRY_BYTES: usize = 8;

const PATTERNS_PER_TASK: usize = 4096;

pub struct Genedex<R>(FmIndex<i32, R>);

impl<R: TextWithRankSupport<i32>> Genedex<R> {
    /// Builds on the current rayon pool, with the deepest lookup table that fits `table_bytes`.
    pub fn build(text: &[u8], table_bytes: usize) -> Self {
        let alphabet = alphabet_of(text);
        let entries = (table_bytes / TABLE_ENTRY_BYTES).max(1);
        let depth = entries.ilog(alphabet.num_searchable_dense_symbols().max(2));
        let config = FmIndexConfig::<i32, R>::new()
            .suffix_array_sampling_rate(SAMPLE_RATE)
            .lookup_table_depth(depth as usize);
        Genedex(config.construct_index([text], alphabet))
    }

    pub fn load(path: &str) -> Result<Self> {
        Ok(Genedex(FmIndex::load_from_file(path)?))
    }
}

fn alphabet_of(text: &[u8]) -> Alphabet {
    let mut is_used = [false; 256];
    for &byte in text {
        is_used[usize::from(byte)] = true;
    }
    let symbols: Vec<u8> = (0..=u8::MAX).filter(|&byte| is_used[usize::from(byte)]).collect();
    if symbols.iter().all(|symbol| b"ACGTN".contains(symbol)) {
        alphabet::ascii_dna_with_n()
    } else {
        Alphabet::from_io_symbols(symbols, 0)
    }
}

impl<R: TextWithRankSupport<i32> + Sync> Engine for Genedex<R> {
    fn bytes(&self) -> Result<u64> {
        let mut counter = ByteCounter(0);
        self.0.save_to_writer(&mut counter)?;
        Ok(counter.0)
    }

    fn count(&self, pattern: &[u8]) -> Result<u64> {
        Ok(self.0.count(pattern) as u64)
    }

    fn count_many(&self, patterns: &[&[u8]]) -> Result<Vec<u64>> {
        let mut counts = vec![0; patterns.len()];
        let tasks =
            counts.par_chunks_mut(PATTERNS_PER_TASK).zip(patterns.par_chunks(PATTERNS_PER_TASK));
        tasks.with_max_len(1).for_each(|(counts, patterns)| {
            for (slot, count) in counts.iter_mut().zip(self.0.count_many(patterns.iter().copied()))
            {
                *slot = count as u64;
            }
        });
        Ok(counts)
    }

    fn locate(&self, patterns: &[&[u8]]) -> Result<Timed> {
        timed(|| {
            let hits = self.0.locate_many(patterns.iter().copied()).flatten();
            Ok(hits.map(|hit| hit.position as u64).collect())
        })
    }

    fn save(&self, path: &str) -> Result<()> {
        Ok(self.0.save_to_file(path)?)
    }
}

/// genedex does not tell its size, but it saves its arrays as they are in memory.
struct ByteCounter(u64);

impl Write for ByteCounter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
