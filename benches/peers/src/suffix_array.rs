//! The baseline with no compression: binary search on a plain suffix array.

use libsais::{SuffixArrayConstruction, ThreadCount};

use crate::protocol::{Engine, Result, Timed, timed};

pub struct SuffixArray {
    text: Vec<u8>,
    starts: Vec<i32>,
}

impl SuffixArray {
    pub fn build(text: Vec<u8>) -> Result<Self> {
        let starts = SuffixArrayConstruction::for_text(&text)
            .in_owned_buffer32()
            .multi_threaded(ThreadCount::fixed(2))
            .run()?
            .into_vec();
        Ok(SuffixArray { text, starts })
    }

    fn hits(&self, pattern: &[u8]) -> &[i32] {
        let head = |start: i32| {
            let suffix = &self.text[start as usize..];
            &suffix[..suffix.len().min(pattern.len())]
        };
        let rest = &self.starts[self.starts.partition_point(|&start| head(start) < pattern)..];
        // Most patterns have few hits, so gallop to the end of the range.
        let mut bound = 1;
        while bound < rest.len() && head(rest[bound]) == pattern {
            bound *= 2;
        }
        let near = &rest[..bound.min(rest.len())];
        &near[..near.partition_point(|&start| head(start) == pattern)]
    }
}

impl Engine for SuffixArray {
    fn bytes(&self) -> Result<u64> {
        Ok((self.text.len() + size_of_val(&self.starts[..])) as u64)
    }

    fn count(&self, pattern: &[u8]) -> Result<u64> {
        Ok(self.hits(pattern).len() as u64)
    }

    fn count_many(&self, patterns: &[&[u8]]) -> Result<Vec<u64>> {
        crate::count_each(self, patterns)
    }

    fn locate(&self, patterns: &[&[u8]]) -> Result<Timed> {
        timed(|| Ok(patterns.iter().flat_map(|p| self.hits(p)).map(|&at| at as u64).collect()))
    }
}
