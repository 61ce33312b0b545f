//! Property tests that need tiny pages and blocks, or faults below redb.

mod across_lines;
mod alignments;
mod changes;
mod combinations;
mod costs;
mod directories;
mod faults;
mod for_programs;
mod histories;
mod lookup_by_name;
mod model;
mod naive;
mod occurrences;
mod plain;
mod random_store;
#[cfg(any(target_os = "linux", target_os = "macos"))]
mod room;
mod rows;
mod searches;
mod shapes;
mod sharing;
mod state;
#[cfg(all(unix, feature = "grep"))]
mod trees;

thread_local! {
    /// The files that this thread has read only to see whether they have changed.
    pub(crate) static FILES_HASHED: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
    /// The text that this thread has had built into segments and tallies.
    pub(crate) static BYTES_SORTED: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
    /// The ids that this thread has read.
    pub(crate) static IDS_READ: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// The size of a run: `full` under `FMSTORE_FULL=1`.
fn scaled(quick: u64, full: u64) -> u64 {
    if std::env::var_os("FMSTORE_FULL").is_some_and(|value| value == "1") { full } else { quick }
}

/// A directory in memory if there is such a place, for tests that sync thousands of times.
fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}
