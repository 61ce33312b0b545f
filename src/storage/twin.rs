//! Checks that a copy can replace a store's file without the user noticing a difference.

use std::io;
use std::path::Path;

/// Whether the disk has room for `bytes` in `staged`, and renaming that over `store` would lose
/// nothing: hard links, owner, mode, access control list or other extended attributes.
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub(super) fn can_stand_in(staged: &Path, store: &Path, bytes: u64) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;

    let traits_of = |path: &Path| {
        let file = path.metadata()?;
        io::Result::Ok((
            file.dev(),
            file.nlink(),
            file.uid(),
            file.gid(),
            file.mode(),
            attributes(path)?,
        ))
    };
    let disk = rustix::fs::statvfs(staged)?;
    // A file system without a size limit reports no blocks. On any other, an eighth more than the
    // copy must be free, so that the copy does not fill the disk.
    let has_room =
        disk.f_blocks == 0 || disk.f_bavail.saturating_mul(disk.f_frsize) > bytes + bytes / 8;
    Ok(has_room && traits_of(staged)? == traits_of(store)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
pub(super) fn can_stand_in(_staged: &Path, _store: &Path, _bytes: u64) -> io::Result<bool> {
    Ok(false)
}

/// The extended attributes of a file, by name.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn attributes(path: &Path) -> io::Result<std::collections::BTreeMap<Vec<u8>, Vec<u8>>> {
    use rustix::fs::{getxattr, listxattr};

    /// Linux allows no longer value, nor list of names.
    const MOST_BYTES: usize = 64 << 10;
    let (mut names, mut value) = (vec![0; MOST_BYTES], vec![0; MOST_BYTES]);
    let len = match listxattr(path, &mut names[..]) {
        Err(rustix::io::Errno::NOTSUP) => 0,
        listed => listed?,
    };
    let with_value = |name: &[u8]| {
        let len = getxattr(path, name, &mut value[..])?;
        Ok((name.to_vec(), value[..len].to_vec()))
    };
    names[..len].split(|&byte| byte == 0).filter(|name| !name.is_empty()).map(with_value).collect()
}
