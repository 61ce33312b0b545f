//! The store that `bwt search` uses as its index, and builds again when the BWT has changed.

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use fmstore::input::{Format, ReadOptions};
use fmstore::{AddOptions, ErrorKind, Mode, Profile, Snapshot, Store, Transaction, bwt};

use crate::args::Writing;
use crate::commands::compact::file_bytes;

/// The collection that holds the BWT's records. Its name is fixed, so that an index keeps no trace of the BWTs that it
/// served before, and a store with other collections loses none.
const COLLECTION: &str = "bwt-search";

/// The store's name in an INDEX that is a directory.
const STORE_IN_DIRECTORY: &str = "bwt.fm";

/// How long to wait for another search that is building the same index, which takes minutes for the largest BWT.
const WAIT: Duration = Duration::from_secs(600);

/// Below this, a store's fixed cost outweighs the BWT in any profile.
const SMALL_BWT_BYTES: u64 = 1 << 20;

/// The records of `bwt` as it is now, from `index`, which is built first if need be.
pub fn open(bwt: &Path, index: &Path) -> Result<Snapshot> {
    let source = bwt::source_files(bwt)?.swap_remove(0);
    let store = if index.is_dir() { index.join(STORE_IN_DIRECTORY) } else { index.to_owned() };
    // Scripts make their index with mktemp, which leaves an empty file.
    if fs::metadata(&store).is_ok_and(|file| file.is_file() && file.len() == 0) {
        fs::remove_file(&store).with_context(|| store.display().to_string())?;
    }
    match open_if_current(&source, &store)? {
        Some(snapshot) => Ok(snapshot),
        None => build(&source, &store),
    }
}

fn read_options() -> ReadOptions {
    ReadOptions::default().format(Format::Bwt)
}

fn open_records(store: &Path) -> fmstore::Result<Snapshot> {
    Snapshot::open(store)?.select(&[COLLECTION])
}

fn open_if_current(source: &Path, store: &Path) -> Result<Option<Snapshot>> {
    let snapshot = match open_records(store) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        opened => opened?,
    };
    let name = fmstore::collection_names(&[source])?.swap_remove(0);
    let label = [COLLECTION.as_bytes(), &name].join(&b'/');
    Ok(snapshot.is_current(label, source, &read_options())?.then_some(snapshot))
}

fn build(source: &Path, store: &Path) -> Result<Snapshot> {
    let writing = Writing::start(store, WAIT, false)?;
    let begin = || Transaction::begin(store, &writing.options);
    let fill = |mut transaction: Transaction, profile: Profile| -> Result<u64> {
        let options = AddOptions::default().name(COLLECTION).mode(Mode::Replace).profile(profile);
        let added = transaction.add_files(&[source], &options.read(read_options()))?;
        transaction.commit()?;
        Store::open(store)?.compact(&writing.options, None)?;
        Ok(added.input_bytes)
    };
    let transaction = begin()?;
    // The writer before this one may have been a search of the same BWT.
    if let Some(snapshot) = open_if_current(source, store)? {
        return Ok(snapshot);
    }
    let bwt_bytes = fill(transaction, Profile::Default)?;
    // An index may be no larger than its BWT. Text that hardly compresses needs the slower profile.
    if bwt_bytes >= SMALL_BWT_BYTES && file_bytes(store)? > bwt_bytes {
        fill(begin()?, Profile::Compact)?;
    }
    Ok(open_records(store)?)
}
