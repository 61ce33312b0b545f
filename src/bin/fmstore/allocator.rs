//! The allocator's settings, which a library has no right to change.

/// For a process that runs for days and mostly waits. glibc would keep megabytes of free memory for each
/// thread that has ever built a segment.
pub fn keep_little_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    // SAFETY: it sets a number in the allocator, under the allocator's lock.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 10);
    }
}
