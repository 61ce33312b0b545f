//! How much memory there is to use.

use sysinfo::{MemoryRefreshKind, System};

/// For systems that do not say.
const ASSUMED_BYTES: u64 = 2 << 30;

/// The bytes of memory that this process could take now, within its container's limit if it has one.
pub fn available_memory() -> usize {
    let Ok(mut system) = System::new() else { return ASSUMED_BYTES as usize };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let free = Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(ASSUMED_BYTES);
    // A container's page cache counts as used, but gives way; its resident memory does not.
    let limits = system.cgroup_limits();
    let in_container =
        limits.map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    free.min(in_container).try_into().unwrap_or(usize::MAX)
}
