//! SQLite for substring search: FM-indexes of many record collections in one transactional file.
//!
//! A *store* is one file. It holds named *collections* of *records*, which are any bytes, and is
//! complete without the data it was built from. A query reads only the pages that it needs, so
//! opening a store of a few collections and asking one question takes milliseconds.
//!
//! # Adding and asking
//!
//! Changes are made in a [`Transaction`], and questions are put to a [`Snapshot`].
//!
//! ```
//! use fmstore::{AddOptions, Store};
//!
//! # let dir = tempfile::tempdir().unwrap();
//! # let path = dir.path().join("corpus.fm");
//! let store = Store::create(path)?;
//! let mut transaction = store.transaction()?;
//! let options = AddOptions::default();
//! transaction.add("fruit", ["banana", "mango", "nectarine"], &options)?;
//! transaction.add("log", ["connection reset", "Connection made"], &options)?;
//! transaction.commit()?;
//!
//! let snapshot = store.snapshot()?;
//! assert_eq!(snapshot.count("ana")?, 2); // overlaps count
//! assert_eq!(snapshot.select(&["log"])?.count("nect")?, 2);
//!
//! let hit = snapshot.locate("go")?.next().unwrap()?;
//! assert_eq!((hit.label(), hit.id(), hit.range()), (&b"fruit"[..], 2.into(), 3..5));
//! assert_eq!(snapshot.get("fruit", 2)?, b"mango");
//! assert_eq!(snapshot.extract("fruit", 3, 0..6)?, b"nectar");
//! # Ok::<(), fmstore::Error>(())
//! ```
//!
//! [`Transaction::add_files`] adds files and directories in any of the formats of [`input`].
//!
//! # Queries
//!
//! A string asks for its literal bytes. A [`Query`] adds case folding, regexes, boolean terms,
//! mismatches, edits and context. Results are lazy iterators, in an order that never varies.
//!
//! ```
//! use fmstore::{Case, Query};
//!
//! # let dir = tempfile::tempdir().unwrap();
//! # let store = fmstore::Store::create(dir.path().join("corpus.fm"))?;
//! # let mut transaction = store.transaction()?;
//! # transaction.add("log", ["connection reset", "Connection made"], &Default::default())?;
//! # transaction.commit()?;
//! # let snapshot = store.snapshot()?;
//! let query = Query::new(r"^connection \w+").regex(true).case(Case::Insensitive).and_not("reset");
//! for found in snapshot.search(query)? {
//!     assert_eq!(found?.text(), b"Connection made");
//! }
//! assert_eq!(snapshot.count(Query::new("rezet").mismatches(1))?, 1);
//!
//! // For many questions, hold the index in memory and ask them together.
//! let resident = snapshot.resident(1 << 30)?;
//! assert_eq!(resident.count_many(Query::any(["onn", "made", "lost"]))?, [2, 1, 0]);
//! # Ok::<(), fmstore::Error>(())
//! ```
//!
//! # Changing a store
//!
//! A change indexes the records that it adds, and now and then merges small indexes. Any number of
//! threads and processes may read while one writes, and a crash leaves the store as it was before
//! the commit or as after it.
//!
//! ```
//! use fmstore::{AddOptions, Mode};
//!
//! # let dir = tempfile::tempdir().unwrap();
//! # let store = fmstore::Store::create(dir.path().join("corpus.fm"))?;
//! # let mut transaction = store.transaction()?;
//! # transaction.add("fruit", ["banana", "mango", "nectarine"], &Default::default())?;
//! # transaction.commit()?;
//! let mut snapshot = store.snapshot()?;
//!
//! let mut transaction = store.transaction()?;
//! transaction.add("fruit", ["tangerine"], &AddOptions::default().mode(Mode::Append))?;
//! transaction.remove_records("fruit", "fruit", &[1.into()])?;
//! transaction.commit()?;
//!
//! assert_eq!(snapshot.count("banana")?, 1); // still the store as it was
//! snapshot.refresh()?;
//! assert_eq!(snapshot.count("banana")?, 0);
//! assert_eq!(snapshot.get("fruit", 4)?, b"tangerine");
//! # Ok::<(), fmstore::Error>(())
//! ```
//!
//! # Features
//!
//! The default feature `cli` builds the `fmstore` program; turn it off to do without its
//! dependencies. It turns on `watch`, which adds `Store::watch`, and `arrow`, which reads Parquet and Arrow
//! IPC. The library never prints or exits.

mod bits;
pub mod bwt;
mod cached;
mod cancel;
mod catalog;
mod collection;
mod error;
mod fm;
mod id;
pub mod input;
mod molecule;
mod path_bytes;
#[cfg(feature = "python")]
mod python;
mod query;
mod quiet_panic;
mod record;
mod segment;
mod spare_threads;
mod storage;
mod store;
#[cfg(test)]
mod tests;

pub use cancel::Cancel;
pub use collection::Selection;
pub use error::{Error, ErrorKind, Result};
pub use fm::classic;
pub use id::Id;
pub use molecule::Molecule;
pub use query::{Case, Coverage, Cursor, Hit, Hits, Match, Matches, Overlap, Plan, Query, Trace};
pub use record::Record;
pub use segment::Profile;
#[cfg(feature = "watch")]
pub use store::WatchOptions;
pub use store::{
    AddOptions, Added, Change, ChangeKind, Changes, CollectionInfo, Damage, Mode, RecordWriter,
    Region, SegmentInfo, Snapshot, SourceFiles, Store, Transaction, WriteOptions, available_memory,
    collection_names,
};
