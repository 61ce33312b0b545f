//! Shortcuts that hold only on Linux's own file systems.

use std::path::Path;

use rustix::fs::{AtFlags, Mode, OFlags, Stat};

use super::stamps::stamp_of;

/// By the numbers of `statfs`: ext2 to ext4, XFS, Btrfs, tmpfs, overlayfs, F2FS, ZFS and bcachefs.
const LOCAL_FILE_SYSTEMS: [u32; 8] = [
    0xef53,
    0x5846_5342,
    0x9123_683e,
    0x0102_1994,
    0x794c_7630,
    0xf2f5_2010,
    0x2fc1_2fc1,
    0xca45_1a4e,
];

/// Whether `path` is on a file system that only this system changes, and that gives a directory new times whenever it
/// gains or loses an entry.
pub(crate) fn is_local(path: &Path) -> bool {
    rustix::fs::statfs(path).is_ok_and(|it| LOCAL_FILE_SYSTEMS.contains(&(it.f_type as u32)))
}

#[allow(clippy::unnecessary_cast, reason = "the fields have other types on other processors")]
fn stamp(stat: Stat) -> u64 {
    let time = |seconds: i64, nanoseconds: u64| {
        (seconds as u64).wrapping_mul(1_000_000_000).wrapping_add(nanoseconds)
    };
    let modified = time(stat.st_mtime as i64, stat.st_mtime_nsec as u64);
    stamp_of(
        stat.st_size as u64,
        modified,
        time(stat.st_ctime as i64, stat.st_ctime_nsec as u64),
        stat.st_ino as u64,
    )
}

/// The wrapping sum of the stamps of the files `names` in `directory`, which is not listed for this. `None` unless it
/// still has the stamp `own`, and so the same entries.
pub(super) fn sum_of_stamps<'a>(
    directory: &Path,
    own: u64,
    mut names: impl Iterator<Item = &'a str>,
) -> Option<u64> {
    let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    let directory = rustix::fs::open(directory, flags, Mode::empty()).ok()?;
    rustix::fs::fstat(&directory).ok().filter(|&it| stamp(it) == own)?;
    names.try_fold(0u64, |sum, name| {
        Some(sum.wrapping_add(stamp(
            rustix::fs::statat(&directory, name, AtFlags::SYMLINK_NOFOLLOW).ok()?,
        )))
    })
}
