//! Stamps: hashes of a file's size, times and inode, which change whenever its content does.
//!
//! A second write within one tick of the file system's clock can leave the times as they are. So a stamp that is to be
//! stored must be of a file whose last change is at least a tick older than the reading of its content.

use std::fs::Metadata;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use xxhash_rust::xxh3::xxh3_64;

/// The resolution of file times: `TICK` on most file systems, `COARSE_TICK` on those that keep whole seconds.
const TICK: Duration = Duration::from_millis(16);
const COARSE_TICK: Duration = Duration::from_secs(2);

/// When the file or its attributes last changed, and its inode.
fn change_and_inode(metadata: &Metadata) -> Option<(Duration, u64)> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let seconds = metadata.ctime().try_into().ok()?;
        Some((Duration::new(seconds, metadata.ctime_nsec() as u32), metadata.ino()))
    }
    #[cfg(not(unix))]
    Some((metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?, 0))
}

/// The moment from which a further change is sure to show in the times.
pub(super) fn settles_at(metadata: &Metadata) -> Option<SystemTime> {
    let (changed, _) = change_and_inode(metadata)?;
    Some(UNIX_EPOCH + changed + if changed.subsec_nanos() == 0 { COARSE_TICK } else { TICK })
}

/// Waits until the last change is a tick old. Returns false if that would take too long.
pub(super) fn wait_until_settled(metadata: &Metadata) -> bool {
    let wait =
        settles_at(metadata).map(|at| at.duration_since(SystemTime::now()).unwrap_or_default());
    wait.filter(|&wait| wait <= TICK).map(std::thread::sleep).is_some()
}

/// The stamp of an entry of any kind. The times are in nanoseconds.
pub(super) fn stamp_of(len: u64, modified: u64, changed: u64, inode: u64) -> u64 {
    xxh3_64([len, modified, changed, inode].map(u64::to_le_bytes).as_flattened())
}

pub(super) fn stamp_of_entry(metadata: &Metadata) -> Option<u64> {
    let modified = metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?;
    let (changed, inode) = change_and_inode(metadata)?;
    Some(stamp_of(metadata.len(), modified.as_nanos() as u64, changed.as_nanos() as u64, inode))
}

/// The stamp of a regular file, for comparing with a stored one.
pub(crate) fn stamp_now(metadata: &Metadata) -> Option<u64> {
    stamp_of_entry(metadata).filter(|_| metadata.is_file())
}

/// The stamp of a regular file that is about to be read, for storing.
pub(super) fn stamp(metadata: &Metadata) -> Option<u64> {
    stamp_now(metadata).filter(|_| wait_until_settled(metadata))
}
