//! Facts that identify a source after it has been moved, renamed or unmounted.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::SavedSource;
use crate::values::path_bytes::{self, path_of};

/// A source's *directory* is the source itself, or the one that its file is in.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Landmarks {
    /// The [`identity`] of the source's directory.
    pub(super) identity: Option<u64>,
    /// The source's path with the links above it resolved; empty if there are no such links.
    #[serde(with = "path_bytes")]
    pub(super) resolved: PathBuf,
    /// The mount points in the source's directory, relative to it.
    mounts: BTreeSet<Vec<u8>>,
    /// Where the source would be if it had moved with the store, if something else is there.
    #[serde(skip)]
    pub(super) rival: Option<PathBuf>,
}

impl Landmarks {
    /// Takes the landmarks of `source`. `elsewhere` has the paths inside it of the files that are on another device.
    pub(super) fn of(source: &SavedSource, elsewhere: impl IntoIterator<Item = PathBuf>) -> Self {
        let (Some(path), Some(directory)) = (source.path(), source.directory()) else {
            return Landmarks::default();
        };
        let mut candidates = BTreeSet::from([PathBuf::new()]);
        for file in elsewhere {
            candidates.extend(file.ancestors().skip(1).map(Path::to_owned));
        }
        let mounts = candidates.into_iter().filter(|it| is_mount_point(&directory.join(it)));
        Landmarks {
            identity: identity(directory),
            resolved: Some(with_links_resolved(path)).filter(|it| it != path).unwrap_or_default(),
            mounts: mounts.map(|it| it.into_os_string().into_encoded_bytes()).collect(),
            rival: None,
        }
    }

    /// Keeps the `earlier` mount points that are now empty directories, since their disks may only be unmounted.
    pub(super) fn keep_unmounted(&mut self, earlier: &Landmarks, directory: &Path) {
        let mounts = earlier.mounts.iter().filter(|it| is_empty(&directory.join(path_of(it))));
        self.mounts.extend(mounts.cloned());
    }

    /// The landmarks after the source has moved: its resolved path no longer holds.
    pub(super) fn moved(self) -> Self {
        Landmarks { resolved: PathBuf::new(), ..self }
    }

    /// The former mount point above `file` that is now an empty directory with nothing mounted on it.
    pub(super) fn unmounted_above(&self, directory: &Path, file: &Path) -> Option<PathBuf> {
        let mut mounts = self.mounts.iter().map(|inside| directory.join(path_of(inside)));
        mounts.find(|it| file.starts_with(it) && is_empty(it) && !is_mount_point(it))
    }
}

/// A hash of a directory's inode and creation time, which survives renaming but not copying or making it anew. The
/// inode alone will not do, since its number is soon reused.
pub(crate) fn identity(directory: &Path) -> Option<u64> {
    let metadata = fs::metadata(directory).ok()?;
    let born = metadata.created().ok().and_then(|it| it.duration_since(std::time::UNIX_EPOCH).ok());
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(&metadata);
    #[cfg(not(unix))]
    let inode = born.map(|_| 0)?;
    Some(super::combine(&[inode, born.map_or(device(&metadata), |it| it.as_nanos() as u64)]))
}

/// `path` with the links resolved in as many of the directories above it as exist. A link at its end stays.
pub(super) fn with_links_resolved(path: &Path) -> PathBuf {
    let through =
        |above: &Path| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?));
    path.ancestors().skip(1).find_map(through).unwrap_or(path.to_owned())
}

fn is_mount_point(directory: &Path) -> bool {
    let device_of = |path: &Path| fs::metadata(path).ok().map(|it| device(&it));
    device_of(directory) != device_of(&directory.join(".."))
}

pub(super) fn is_empty(directory: &Path) -> bool {
    fs::read_dir(directory).is_ok_and(|mut entries| entries.next().is_none())
}

pub(super) fn device(metadata: &Metadata) -> u64 {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::dev(metadata);
    #[cfg(not(unix))]
    return u64::from(metadata.is_dir() || metadata.is_file());
}
