//! Large zeroed buffers for random access.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicU64;

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::{Error, Result};

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// Zeroed memory. A large buffer is page-aligned and asks for huge pages, because TLB misses
/// are much of the cost of suffix sorting and of rank.
pub(crate) struct Buffer<T = u8>(Memory<T>);

enum Memory<T> {
    Heap(Vec<T>),
    Mapped { map: MmapMut, bytes: usize },
}

impl<T: Pod> Buffer<T> {
    pub(crate) fn zeroed(len: usize) -> Result<Self> {
        let bytes = len * size_of::<T>();
        if bytes < HUGE_PAGE {
            return Ok(Buffer(Memory::Heap(vec![T::zeroed(); len])));
        }
        // Linux aligns a mapping to huge pages when its length is a multiple of them.
        let map = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE))
            .map_err(|cause| Error::io(format_args!("allocating {bytes} bytes"), cause))?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Buffer(Memory::Mapped { map, bytes }))
    }
}

/// An empty vector with room for `capacity` bytes, on huge pages if it is large. Room that is
/// never used takes no memory, and what is used takes far fewer page faults.
pub(crate) fn roomy_vec(capacity: usize) -> Vec<u8> {
    let bytes: Vec<u8> = Vec::with_capacity(capacity);
    #[cfg(target_os = "linux")]
    {
        let start = bytes.as_ptr().addr().next_multiple_of(HUGE_PAGE);
        let len = (bytes.as_ptr().addr() + capacity).saturating_sub(start) / HUGE_PAGE * HUGE_PAGE;
        if len > 0 {
            let start = bytes.as_ptr().with_addr(start).cast_mut().cast();
            // SAFETY: the pages belong to `bytes`, and this advice changes none of their contents.
            unsafe { libc::madvise(start, len, libc::MADV_HUGEPAGE) };
        }
    }
    bytes
}

/// Returns the allocator's free memory to the operating system. Otherwise glibc would keep the memory of the largest
/// merge so far, which matters in a process that then mostly waits.
pub(crate) fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` touches only free memory, under the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Views `words` as atomics, so that several threads can change them at once.
pub(crate) fn shared(words: &mut [u64]) -> &[AtomicU64] {
    assert!(words.as_ptr().cast::<AtomicU64>().is_aligned());
    // SAFETY: the two types have the same size and valid values, the alignment is checked, and
    // nothing else can reach `words` while the result lives.
    unsafe { std::slice::from_raw_parts(words.as_mut_ptr().cast(), words.len()) }
}

impl<T> From<Vec<T>> for Buffer<T> {
    fn from(items: Vec<T>) -> Self {
        Buffer(Memory::Heap(items))
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Memory::Heap(items) => items,
            Memory::Mapped { map, bytes } => bytemuck::cast_slice(&map[..*bytes]),
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Memory::Heap(items) => items,
            Memory::Mapped { map, bytes } => bytemuck::cast_slice_mut(&mut map[..*bytes]),
        }
    }
}
