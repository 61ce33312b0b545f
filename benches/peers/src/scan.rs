//! The baseline with no index: memchr's SIMD search over the text in memory.

use std::iter;

use memchr::memmem::Finder;

use crate::protocol::{Engine, Result, Timed, timed};

pub struct Scan {
    pub text: Vec<u8>,
}

impl Scan {
    /// Every occurrence, overlapping ones included.
    fn offsets(&self, pattern: &[u8]) -> impl Iterator<Item = u64> {
        let finder = Finder::new(pattern);
        let first = finder.find(&self.text);
        let next = move |&at: &usize| Some(at + 1 + finder.find(&self.text[at + 1..])?);
        iter::successors(first, next).map(|at| at as u64)
    }
}

impl Engine for Scan {
    fn bytes(&self) -> Result<u64> {
        Ok(self.text.len() as u64)
    }

    fn count(&self, pattern: &[u8]) -> Result<u64> {
        Ok(self.offsets(pattern).count() as u64)
    }

    fn count_many(&self, patterns: &[&[u8]]) -> Result<Vec<u64>> {
        crate::count_each(self, patterns)
    }

    fn locate(&self, patterns: &[&[u8]]) -> Result<Timed> {
        timed(|| Ok(patterns.iter().flat_map(|pattern| self.offsets(pattern)).collect()))
    }
}
