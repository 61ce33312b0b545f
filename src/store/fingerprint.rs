//! Whether a file has changed since it was indexed.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use xxhash_rust::xxh3::xxh3_64;

use crate::input::{Format, ReadOptions, hash_file};
use crate::segment::Fingerprint;
use crate::{Error, Result, bwt};

/// How far file times may lag: on most file systems, and on those that keep whole seconds.
const TICK: Duration = Duration::from_millis(16);
const COARSE_TICK: Duration = Duration::from_secs(2);

/// The file that `path` names. The stem of a run-length pair names its first half.
pub(super) fn file_named(path: &Path, options: &ReadOptions) -> Result<PathBuf> {
    if options.explicit_format() == Some(Format::Bwt) && !path.exists() {
        return Ok(bwt::source_files(path)?.swap_remove(0));
    }
    Ok(path.to_owned())
}

/// A file as it is before it is read.
pub(crate) struct FileState {
    /// Two for a run-length pair.
    files: Vec<PathBuf>,
    stamp: Option<u64>,
    options: u64,
    /// The size of the one file.
    bytes: Option<u64>,
}

impl FileState {
    pub(super) fn of(path: &Path, metadata: &Metadata, options: &ReadOptions) -> Result<Self> {
        let is_bwt =
            options.explicit_format().unwrap_or_else(|| Format::from_path(path)) == Format::Bwt;
        if !is_bwt {
            return Ok(FileState {
                files: vec![path.to_owned()],
                stamp: stamp(metadata),
                options: options.signature(),
                bytes: Some(metadata.len()),
            });
        }
        let files = bwt::source_files(path)?;
        let stamps = files.iter().map(|file| stamp(&fs::metadata(file).ok()?));
        let stamp = stamps.collect::<Option<Vec<u64>>>().map(|stamps| combine(&stamps));
        Ok(FileState { files, stamp, options: options.signature(), bytes: None })
    }

    fn content(&self) -> Result<u64> {
        #[cfg(test)]
        crate::tests::FILES_HASHED.set(crate::tests::FILES_HASHED.get() + 1);
        let hashes = self.files.iter().map(|file| hash_file(file)).collect::<Result<Vec<u64>>>()?;
        Ok(if let [only] = hashes[..] { only } else { combine(&hashes) })
    }

    /// `read_hash` is that of the bytes that were indexed.
    pub(super) fn fingerprint(&self, read_hash: u64) -> Result<Fingerprint> {
        let content = if self.files.len() == 1 { read_hash } else { self.content()? };
        Ok(Fingerprint { stamp: self.stamp, content, options: self.options, digest: None })
    }

    pub(super) fn stamp(&self) -> Option<u64> {
        self.stamp
    }

    pub(super) fn is_read_as(&self, known: Fingerprint) -> bool {
        known.options == self.options
    }

    /// Whether the file has the content that `known` was taken from. The file is read only if its
    /// stamp does not settle that.
    pub(super) fn has_content_of(&self, known: Fingerprint) -> bool {
        // Reading a pipe would use it up.
        let has_same_hash = || {
            self.files[0].is_file() && self.content().is_ok_and(|content| content == known.content)
        };
        let has_other_size =
            known.digest.zip(self.bytes).is_some_and(|(it, bytes)| it.file_bytes != bytes);
        (known.stamp.is_some() && known.stamp == self.stamp) || (!has_other_size && has_same_hash())
    }
}

pub(super) fn metadata(path: &Path) -> Result<Metadata> {
    fs::metadata(path).map_err(|cause| Error::io_in(path, cause))
}

pub(super) fn combine(numbers: &[u64]) -> u64 {
    xxh3_64(Vec::from_iter(numbers.iter().map(|number| number.to_le_bytes())).as_flattened())
}

/// A second write within one tick of the file system's clock could leave a file's times as they
/// are, so this waits for the tick to pass before the file is read. `None` if that takes too long.
pub(super) fn stamp(metadata: &Metadata) -> Option<u64> {
    let modified = metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?;
    #[cfg(unix)]
    let (changed, inode) = {
        use std::os::unix::fs::MetadataExt;
        (
            Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec() as u32),
            metadata.ino(),
        )
    };
    #[cfg(not(unix))]
    let (changed, inode) = (modified, 0);
    let tick = if changed.subsec_nanos() == 0 { COARSE_TICK } else { TICK };
    let wait = (UNIX_EPOCH + changed + tick).duration_since(SystemTime::now()).unwrap_or_default();
    (metadata.is_file() && wait <= TICK).then(|| {
        std::thread::sleep(wait);
        let numbers =
            [metadata.len(), modified.as_nanos() as u64, changed.as_nanos() as u64, inode];
        combine(&numbers)
    })
}
