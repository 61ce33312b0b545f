//! What the builds of one transaction share: idle threads, and the memory of finished suffix arrays.

use std::sync::Mutex;

use crate::Result;
use crate::bits::buffer::Buffer;
use crate::threads::poison::DespitePoison;
use crate::threads::spare_threads::SpareThreads;

/// A shorter suffix array is not worth keeping.
const SHORTEST_KEPT: usize = 1 << 20;

pub(crate) struct Workshop {
    pub threads: SpareThreads,
    /// Fresh memory has to be cleared by the system, which can take a tenth of a build's time.
    arrays: Mutex<Vec<Buffer<u32>>>,
}

impl Workshop {
    /// The calling thread counts as one of `threads`.
    pub(crate) fn new(threads: usize) -> Self {
        Workshop { threads: SpareThreads::new(threads), arrays: Mutex::default() }
    }

    /// An array of at least `len` numbers, with any contents.
    pub(super) fn take_array(&self, len: usize) -> Result<Buffer<u32>> {
        let mut arrays = self.arrays.lock().despite_poison();
        // Arrays of other sizes are freed, since the memory budget counts only those of running builds.
        arrays.retain(|array| (len..=len + len / 8).contains(&array.len()));
        // The room to spare takes no memory until a longer text needs it.
        arrays.pop().map_or_else(|| Buffer::zeroed(len + len / 16), Ok)
    }

    pub(super) fn keep_array(&self, array: Buffer<u32>) {
        if array.len() >= SHORTEST_KEPT {
            self.arrays.lock().despite_poison().push(array);
        }
    }

    pub(crate) fn free_arrays(&self) {
        self.arrays.lock().despite_poison().clear();
    }
}
