//! The allocator and its settings, which a library has no right to change.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// Under a memory limit, the global pool gets one thread for each this many bytes of the limit.
const LIMIT_BYTES_PER_THREAD: u64 = 64 << 20;

/// The system's allocator, except that running out of memory ends the program with a message and the error status,
/// where Rust would abort. A store survives that as it does a kill.
struct EndsWhenFull;

#[global_allocator]
static ALLOCATOR: EndsWhenFull = EndsWhenFull;

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for EndsWhenFull {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        or_end(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        or_end(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, old: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        or_end(unsafe { System.realloc(old, layout, bytes) }, bytes)
    }

    #[inline]
    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(old, layout) }
    }
}

#[inline]
#[cfg_attr(not(unix), expect(unused_variables))]
fn or_end(memory: *mut u8, bytes: usize) -> *mut u8 {
    #[cfg(unix)]
    if memory.is_null() {
        end_for_lack_of(bytes);
    }
    memory
}

/// Reports that memory has run out, and exits. It must allocate nothing and take no lock.
#[cfg(unix)]
#[cold]
fn end_for_lack_of(bytes: usize) -> ! {
    use std::io::{Cursor, Write};
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    while IS_ENDING.swap(true, Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let (mut line, needed) = (Cursor::new([0; 160]), bytes.div_ceil(1 << 20));
    _ = write!(line, "fmstore: out of memory: it needs at least {needed} MiB more");
    _ = match limit() {
        Some(limit) => writeln!(line, "; raise the limit of {} MiB (ulimit -v or -d)", limit >> 20),
        None => writeln!(line),
    };
    // SAFETY: the buffer has that many bytes, and `_exit` runs no code of ours.
    unsafe {
        libc::write(libc::STDERR_FILENO, line.get_ref().as_ptr().cast(), line.position() as usize);
        libc::_exit(crate::FAILED.into())
    }
}

/// The bytes that `ulimit -v` and `ulimit -d` allow. Both count memory that is reserved and never used.
pub fn limit() -> Option<u64> {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].into_iter().filter_map(|it| getrlimit(it).current).min()
    }
    #[cfg(not(target_os = "linux"))]
    None
}

/// Keeps threads from using up a [`limit`]: glibc reserves 64 MiB for each one's arena, and each has a stack.
///
/// # Safety
///
/// No other thread may have been started.
pub unsafe fn fit_into_limit() {
    let Some(limit) = limit() else { return };
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as u64;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it sets a number in the allocator, under the allocator's lock.
    unsafe {
        let arenas = (limit / (16 * LIMIT_BYTES_PER_THREAD)).clamp(1, 8 * cores);
        libc::mallopt(libc::M_ARENA_MAX, arenas as i32);
    }
    let threads = (limit / LIMIT_BYTES_PER_THREAD).max(1);
    if threads < cores && std::env::var_os("RAYON_NUM_THREADS").is_none() {
        // SAFETY: no other thread can be reading the environment.
        unsafe { std::env::set_var("RAYON_NUM_THREADS", threads.to_string()) };
    }
}

/// Makes glibc keep free memory and grow its heaps in large steps, for a process that ends soon. Every step is a system
/// call, and every page that is given back has to be faulted in again.
pub fn keep_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it sets numbers in the allocator, under the allocator's lock.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 2 << 20);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 << 20);
    }
}

/// Makes glibc give free memory back early, for a process that runs for days and mostly waits. It would otherwise keep
/// megabytes for each thread that has ever built a segment.
pub fn keep_little_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it sets a number in the allocator, under the allocator's lock.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 10);
    }
}
