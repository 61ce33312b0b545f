//! The file in which a new or compacted store is built, and how it takes the store's place.

use std::ffi::OsString;
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::{fs, io};

#[cfg(unix)]
use super::readers::Readers;
use super::redb_internals::file::open_for_writing;

/// The path of the staging file for `target`. Its name is fixed, so that the next writer finds what
/// a killed one left.
pub(super) fn staging_path(target: &Path) -> PathBuf {
    let mut name = OsString::from(".");
    name.push(target.file_name().unwrap_or_default());
    name.push(".tmp");
    target.with_file_name(name)
}

/// The path at which to create a new store: `path` itself, or its target if it is a dangling
/// symbolic link.
pub(crate) fn where_it_belongs(path: &Path) -> PathBuf {
    fs::read_link(path).map_or(path.to_owned(), |link| path.with_file_name(link))
}

/// Whether `path` is the store at `target`, or the file that it is built in.
pub(crate) fn is_file_of_store(path: &Path, target: &Path) -> bool {
    // This is asked of every file of a tree, and most are ruled out without parsing their paths.
    let last_byte = |path: &Path| path.as_os_str().as_encoded_bytes().last().copied();
    if last_byte(path) != last_byte(target)
        && !path.as_os_str().as_encoded_bytes().ends_with(b".tmp")
    {
        return false;
    }
    let is_same = |own: &Path| {
        own.file_name() == path.file_name()
            && (own == path || same_file::is_same_file(own, path).unwrap_or(false))
    };
    is_same(target)
        || (path.extension().is_some_and(|it| it == "tmp") && is_same(&staging_path(target)))
}

/// Gives the staging file the owner and permissions of `target`.
pub(super) fn copy_permissions(target: &Path) -> io::Result<()> {
    // The staging file is opened for writing, because Windows changes permissions only through such
    // a handle.
    let (old, new) = (fs::metadata(target)?, open_for_writing(&staging_path(target))?);
    #[cfg(unix)]
    {
        // Only the superuser may give a file away; others keep at least its group.
        let _ = fchown(&new, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&new, None, Some(old.gid())));
    }
    // File systems that give all files the same permissions may refuse to set any.
    if new.metadata()?.permissions() != old.permissions() {
        new.set_permissions(old.permissions())?;
    }
    // If the group could not be kept, its rights must not pass to another.
    #[cfg(unix)]
    if new.metadata()?.gid() != old.gid() {
        Readers::of(&old).narrow(&new)?;
    }
    Ok(())
}

/// Makes the renaming to `target` durable, where that can be asked for.
#[cfg(unix)]
pub(super) fn sync_directory(target: &Path) -> io::Result<()> {
    use rustix::io::Errno;

    /// Errors that only mean that the directory cannot be synced. Some file systems cannot sync a
    /// directory at all, or not one that is open only for reading. And a directory that may be
    /// written but not listed cannot be opened.
    const NOT_OFFERED: [Errno; 9] = [
        Errno::INVAL,
        Errno::NOTSUP,
        Errno::OPNOTSUPP,
        Errno::NOSYS,
        Errno::NOTTY,
        Errno::BADF,
        Errno::ISDIR,
        Errno::ACCESS,
        Errno::PERM,
    ];
    let directory = fs::File::open(target.parent().unwrap_or(Path::new("/")));
    let synced = directory.and_then(|directory| {
        #[cfg(test)]
        super::faults::Injector::current(&directory).before(super::faults::Call::SyncDirectory)?;
        directory.sync_all()
    });
    synced.or_else(|cause| match Errno::from_io_error(&cause) {
        Some(code) if NOT_OFFERED.contains(&code) => Ok(()),
        _ => Err(cause),
    })
}

#[cfg(not(unix))]
pub(super) fn sync_directory(_target: &Path) -> io::Result<()> {
    Ok(())
}
