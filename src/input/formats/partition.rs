//! The columns that a file's directories give its rows, as in Hive's `year=2020/part.parquet`.

use std::ffi::OsStr;
use std::path::{self, Component, Path, PathBuf};

use percent_encoding::percent_decode;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::json::kept::write_text;
use crate::input::ReadOptions;
use crate::input::paths::{ALL, has_wildcard};

const NULL: &[u8] = b"__HIVE_DEFAULT_PARTITION__";
/// How many entries of the parent directory are examined to decide whether a key is an integer. This is done for every
/// file, so it cannot list them all.
const TELLING_DIRECTORIES: usize = 256;

#[derive(Clone)]
pub(crate) struct PartitionKey {
    pub(super) name: String,
    /// The value as it is searched; `None` for null.
    pub(super) text: Option<Vec<u8>>,
    pub(super) json: Vec<u8>,
}

impl PartitionKey {
    fn new(Directory { name, value, parent }: Directory) -> Self {
        let mut json = Vec::new();
        let text = if value == NULL {
            json.extend_from_slice(b"null");
            None
        } else if let Some(number) = integer(&value).filter(|_| has_only_integers(&parent, &name)) {
            json = number.to_string().into_bytes();
            Some(json.clone())
        } else {
            write_text(&value, &mut json);
            Some(value)
        };
        PartitionKey { name, text, json }
    }
}

/// The keys of `file` that `options` ask for, outermost first.
pub(super) fn keys(file: &Path, options: &ReadOptions) -> Vec<PartitionKey> {
    directories(file, options).into_iter().map(PartitionKey::new).collect()
}

impl ReadOptions {
    /// The [`ReadOptions::signature`] with the keys that `file` gets from its directories, which change its records as
    /// an option does. Stores keep this hash, so the way it is computed must not change.
    pub(crate) fn signature_at(&self, file: &Path) -> u64 {
        directories(file, self).iter().fold(self.signature(), |hash, directory| {
            xxh3_64_with_seed(&directory.value, xxh3_64_with_seed(directory.name.as_bytes(), hash))
        })
    }
}

/// A directory whose name is `key=value`.
struct Directory {
    name: String,
    value: Vec<u8>,
    parent: PathBuf,
}

/// The `key=value` directories above `file` that `options` ask for, outermost first. A key that is asked for by name is
/// found at any height. `*` takes only the unbroken run of such directories right above the file, since one further up
/// is less likely to belong to the table.
fn directories(file: &Path, options: &ReadOptions) -> Vec<Directory> {
    if !options.has_fields() {
        return Vec::new();
    }
    let names = options.fields.iter().chain(&options.id_field).chain(&options.kept);
    let wanted = Vec::from_iter(names.map(String::as_str));
    let (file, mut keys) = (without_dots(file), Vec::<Directory>::new());
    let mut takes_any = wanted.contains(&ALL);
    for directory in file.ancestors().skip(1) {
        let Some(((name, value), parent)) =
            directory.file_name().and_then(split).zip(directory.parent())
        else {
            takes_any = false;
            continue;
        };
        if (takes_any || wanted.contains(&&*name)) && keys.iter().all(|key| key.name != name) {
            keys.insert(0, Directory { name, value, parent: parent.to_owned() });
        }
    }
    keys
}

/// The absolute path, so that a file has the same keys from any working directory.
fn without_dots(file: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path::absolute(file).as_deref().unwrap_or(file).components() {
        match component {
            Component::ParentDir => drop(plain.pop()),
            _ => plain.push(component),
        }
    }
    plain
}

/// The key and the value in a directory name of the form `key=value`, percent-decoded.
fn split(name: &OsStr) -> Option<(String, Vec<u8>)> {
    let mut halves = name.as_encoded_bytes().splitn(2, |&byte| byte == b'=').map(percent_decode);
    let (key, value) = (halves.next()?.decode_utf8().ok()?, halves.next()?);
    (!key.is_empty() && !has_wildcard(&key)).then(|| (key.into_owned(), value.collect()))
}

/// `value` as an integer, if pyarrow would take it for one: it fits 32 bits, and has no `+`.
fn integer(value: &[u8]) -> Option<i32> {
    str::from_utf8(value).ok().filter(|value| !value.starts_with('+'))?.parse().ok()
}

/// Whether the directories for `key` in `parent` all have integer or null values. If not, the key is a string: beside
/// `code=A1`, the value of `code=007` is a string too.
fn has_only_integers(parent: &Path, key: &str) -> bool {
    let entries = parent.read_dir().into_iter().flatten().flatten().take(TELLING_DIRECTORIES);
    let mut siblings = entries.filter_map(|entry| {
        split(&entry.file_name()).filter(|_| !entry.file_type().is_ok_and(|it| it.is_file()))
    });
    siblings.all(|(name, value)| name != key || value == NULL || integer(&value).is_some())
}
