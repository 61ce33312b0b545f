//! How much memory there is to use.

use sysinfo::{MemoryRefreshKind, System};

/// The free memory to assume if the system does not report it.
const ASSUMED_BYTES: u64 = 2 << 30;

/// The bytes of memory that this process could take now. On Linux that is within the limits of
/// its container, job or service, and those of `ulimit -v` and `ulimit -d`.
pub fn available_memory() -> usize {
    let on_host = System::new().ok().map(|mut system| {
        system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        system.available_memory()
    });
    let free = on_host.filter(|&bytes| bytes > 0).unwrap_or(ASSUMED_BYTES);
    #[cfg(target_os = "linux")]
    let free = super::memory_limits::room("/".as_ref()).map_or(free, |room| room.min(free));
    free.try_into().unwrap_or(usize::MAX)
}
