//! Conversions between paths and the byte strings that labels are made of.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, Serializer};

pub(crate) fn path_of(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

/// Makes the absolute `path` relative to `directory`, with `..` where needed. If reaching it would mean going up to the
/// root, `path` is returned unchanged.
pub(crate) fn relative(path: &Path, directory: &Path) -> PathBuf {
    let ways = directory
        .ancestors()
        .enumerate()
        .filter(|(ups, above)| *ups == 0 || above.parent().is_some());
    let mut ways = ways.filter_map(|(ups, above)| Some((ups, path.strip_prefix(above).ok()?)));
    ways.next().map_or(path.to_owned(), |(ups, rest)| {
        PathBuf::from_iter(std::iter::repeat_n("..", ups)).join(rest)
    })
}

/// Puts a name or a label in single quotes, for use in a message.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    format!("'{}'", String::from_utf8_lossy(bytes))
}

/// For `#[serde(with)]`: a path as a string of bytes, which need not be UTF-8.
pub(crate) fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(path.as_os_str().as_encoded_bytes())
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
    <&[u8]>::deserialize(deserializer).map(path_of)
}
