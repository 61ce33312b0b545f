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
//! # In a larger program
//!
//! A note commits with the records, so a program knows after a crash how far it had come. A store in
//! memory works as one in a file does. `examples/service` is a whole application.
//!
//! ```
//! use fmstore::{AddOptions, OwnedMatch, Store};
//!
//! let store = Store::in_memory()?;
//! let mut snapshot = store.snapshot()?;
//!
//! let mut transaction = store.transaction()?;
//! transaction.add("log", ["connection reset"], &AddOptions::default())?;
//! transaction.set_note("read up to", "17")?;
//! transaction.commit()?;
//!
//! if store.generation()? != snapshot.generation() {
//!     snapshot.refresh()?;
//! }
//! assert_eq!(snapshot.note("read up to")?.unwrap(), b"17");
//! let kept = OwnedMatch::from(&snapshot.search("reset")?.next().unwrap()?);
//! assert_eq!(kept.spans[0], 11..16);
//! # Ok::<(), fmstore::Error>(())
//! ```
//!
//! The library never prints or exits. This is what it does to the process:
//!
//! - **It wraps the panic hook,** at the first opening of a store or of a Parquet or Arrow file. The crates
//!   that read those may panic on damage, which comes back as an [`Error`], and the wrapper keeps just these
//!   panics from the hook. The program's own all reach it. [`decline_panic_hook`] leaves the hook alone, and so
//!   does a build with `panic = "abort"`, in which such damage ends the process.
//! - **It uses threads.** Queries run on the current rayon pool, and a transaction starts its own.
//!   [`Query::pool`] and [`WriteOptions::pool`] give them yours. Calls that take neither, such as
//!   [`Snapshot::resident`], are done when they return, so run them under the pool's `install`.
//! - **It raises the soft limit on open files,** if that is near, and it keeps a forked child from holding a
//!   writer's locks.
//! - **With glibc, it calls `malloc_trim`** between the commits of `Store::watch` and [`Store::add_stream`].
//!
//! # Features
//!
//! | feature | gives |
//! |---|---|
//! | `cli`, the default | the `fmstore` program, and all the others |
//! | `arrow` | reading Parquet and Arrow IPC |
//! | `git` | [`AddOptions::revision`] |
//! | `grep` | the module `grep`, which searches files on disk with a store's help |
//! | `serde` | `Serialize` and `Deserialize` for [`OwnedMatch`], [`OwnedHit`], [`Coverage`] and [`TraceFigures`]. In JSON, bytes are a string if they are UTF-8, and otherwise a list |
//! | `watch` | `Store::watch` |

mod bits;
pub mod bwt;
mod catalog;
mod collection;
mod counting;
mod diagnostics;
mod fm;
pub mod input;
pub mod json;
#[cfg(feature = "python")]
mod python;
mod query;
mod segment;
mod storage;
mod store;
#[cfg(unix)]
mod system;
#[cfg(test)]
mod tests;
mod threads;
mod values;

pub use collection::Selection;
pub use diagnostics::{Diagnostic, DiagnosticKind, Error, ErrorKind, Result, Setting};
pub use fm::classic;
pub use query::{
    Case, Coverage, Cursor, Hit, Hits, Match, Matches, Overlap, OwnedHit, OwnedMatch, Plan,
    ProbeCheck, Query, Trace, TraceFigures,
};
pub use segment::Profile;
pub use storage::Readers;
#[cfg(feature = "watch")]
pub use store::WatchOptions;
#[cfg(feature = "grep")]
pub use store::grep;
pub use store::{
    AddOptions, Added, Change, ChangeKind, Changes, CollectionInfo, Damage, Mode, RecordWriter,
    Region, SegmentInfo, SkipReason, Skipped, Snapshot, SourceFiles, Store, Transaction,
    WriteOptions, available_memory, collection_names, files_under, stores_in, stores_to_merge,
};
pub use threads::cancel::Cancel;
pub use threads::quiet_panic::decline_panic_hook;
pub use values::id::{Id, OwnedId};
pub use values::molecule::Molecule;
pub use values::record::Record;
