//! What the caller can say about a transaction, and about one addition.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::diagnostics::{Setting, message};
use crate::input::{ReadOptions, WalkOptions};
use crate::segment::{Settings, Tuning};
use crate::storage::WaitPolicy;
use crate::threads::pool::Pool;
use crate::{Cancel, Error, Molecule, Profile, Result};

const MAX_SAMPLE_RATE: u32 = 1 << 16;

/// The resources of a [`Transaction`](crate::Transaction), and who hears of its progress.
#[derive(Clone)]
#[must_use]
pub struct WriteOptions {
    pub(super) memory: Option<usize>,
    pub(super) threads: Option<usize>,
    pub(super) pool: Pool,
    pub(super) segment_bytes: Option<usize>,
    pub(super) cancel: Cancel,
    pub(super) on_progress: Arc<dyn Fn(u64, Option<u64>) + Send + Sync>,
    wait: Duration,
    on_wait: Arc<dyn Fn() + Send + Sync>,
    pub(crate) tuning: Tuning,
}

impl Default for WriteOptions {
    fn default() -> Self {
        WriteOptions {
            memory: None,
            threads: None,
            pool: Pool::default(),
            segment_bytes: None,
            cancel: Cancel::new(),
            on_progress: Arc::new(|_, _| {}),
            wait: Duration::from_secs(60),
            on_wait: Arc::new(|| {}),
            tuning: Tuning::default(),
        }
    }
}

impl WriteOptions {
    /// A ceiling on the memory for building, of at least 32 MiB; by default half of what is
    /// available. A record may take up to an eighth of it.
    pub fn memory(self, bytes: usize) -> Self {
        WriteOptions { memory: Some(bytes), ..self }
    }

    /// How many segments to build at once; by default, and for 0, one on each core or thread of the pool.
    pub fn threads(self, threads: usize) -> Self {
        WriteOptions { threads: Some(threads).filter(|&threads| threads > 0), ..self }
    }

    /// Builds on `pool`, each segment on one of its threads, and not on threads of the transaction's own.
    /// Directories are still walked and read ahead on a few others, which mostly wait for the disk.
    pub fn pool(self, pool: &Arc<rayon::ThreadPool>) -> Self {
        WriteOptions { pool: Pool::of(pool), ..self }
    }

    /// Cuts collections into segments of at most this much text, but for longer records. Fewer
    /// segments answer faster; by default the size follows the input, the memory and the threads.
    pub fn segment_bytes(self, bytes: usize) -> Self {
        WriteOptions { segment_bytes: Some(bytes), ..self }
    }

    /// How long to wait for another writer before failing with
    /// [`ErrorKind::Busy`](crate::ErrorKind::Busy); by default a minute.
    pub fn wait(self, wait: Duration) -> Self {
        WriteOptions { wait, ..self }
    }

    /// Lets another thread stop the transaction.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        WriteOptions { cancel: cancel.clone(), ..self }
    }

    /// Called once if the transaction has to wait for another writer.
    pub fn on_wait(self, on_wait: impl Fn() + Send + Sync + 'static) -> Self {
        WriteOptions { on_wait: Arc::new(on_wait), ..self }
    }

    /// Called now and then with the bytes of input that are done, and their total if it is known.
    pub fn on_progress(
        self,
        on_progress: impl Fn(u64, Option<u64>) + Send + Sync + 'static,
    ) -> Self {
        WriteOptions { on_progress: Arc::new(on_progress), ..self }
    }

    pub(super) fn wait_policy(&self) -> WaitPolicy<'_> {
        WaitPolicy { limit: self.wait, on_wait: &*self.on_wait, cancel: &self.cancel }
    }
}

impl fmt::Debug for WriteOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WriteOptions")
            .field("memory", &self.memory)
            .field("threads", &self.threads)
            .field("wait", &self.wait)
            .finish_non_exhaustive()
    }
}

/// What to do if a collection of the name exists. If none does, every mode creates it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Fail with [`ErrorKind::AlreadyExists`](crate::ErrorKind::AlreadyExists).
    #[default]
    New,
    /// Add to its records. Under a label that exists, line numbers go on.
    Append,
    /// Drop it and start again.
    Replace,
    /// Index the files that are new or changed, and drop those that are gone from where they came
    /// from. Records that were removed stay removed. A file that is still in
    /// its directory, but that the walk now passes over, stays as it was indexed, with a warning if
    /// it has changed. Records that come from no file replace those that came from none before.
    ///
    /// It fails with [`ErrorKind::InvalidArgument`](crate::ErrorKind::InvalidArgument) if it would
    /// read a file with other options than it was indexed with, or drop the records of another
    /// file or directory of the same name.
    Update,
}

/// How to add one or more collections.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct AddOptions {
    pub(super) mode: Mode,
    profile: Option<Profile>,
    sample_rate: Option<u32>,
    pub(super) molecule: Option<Molecule>,
    pub(super) read: ReadOptions,
    pub(super) walk: WalkOptions,
    pub(super) name: Option<Vec<u8>>,
    pub(super) is_part: bool,
    pub(super) opens_archives: bool,
    pub(super) revisions: Vec<String>,
}

impl AddOptions {
    /// What to do if the collection exists.
    pub fn mode(self, mode: Mode) -> Self {
        AddOptions { mode, ..self }
    }

    /// The profile of a new collection. One that is appended to, or updated from files, keeps its own.
    pub fn profile(self, profile: Profile) -> Self {
        AddOptions { profile: Some(profile), ..self }
    }

    /// Keeps the suffix array at every `rate`th position, from 1 to 65,536. Locating a hit takes
    /// about half that many steps. By default, text keeps the starts of its words instead, sequences
    /// every 32nd position, and the compact profile every 128th.
    pub fn sample_rate(self, rate: u32) -> Self {
        AddOptions { sample_rate: Some(rate), ..self }
    }

    /// What the sequences of FASTA and FASTQ files are. By default their letters decide.
    pub fn molecule(self, molecule: Molecule) -> Self {
        AddOptions { molecule: Some(molecule), ..self }
    }

    /// How to read files.
    pub fn read(self, read: ReadOptions) -> Self {
        AddOptions { read, ..self }
    }

    /// Which files of a directory to take.
    pub fn walk(self, walk: WalkOptions) -> Self {
        AddOptions { walk, ..self }
    }

    /// Opens the tar and zip files inside directories and inside other archives too. One that is named is opened
    /// anyway, unless a format or binary files are asked for.
    pub fn archives(self, opens_archives: bool) -> Self {
        AddOptions { opens_archives, ..self }
    }

    /// Takes each path for a Git repository, and adds the tree of this commit, branch or tag as the collection
    /// `NAME@REVISION`. Call it again for more revisions. It needs the feature `git`.
    pub fn revision(mut self, revision: impl Into<String>) -> Self {
        self.revisions.extend(Some(revision.into()).filter(|it| !self.revisions.contains(it)));
        self
    }

    /// Makes [`Transaction::add_files`](crate::Transaction::add_files) put all its paths into one
    /// collection of this name.
    pub fn name(self, name: impl AsRef<[u8]>) -> Self {
        AddOptions { name: Some(name.as_ref().to_vec()), ..self }
    }

    /// Says that the paths are only some parts of a dataset, whose others are added by other calls. A kept
    /// column that none of them has is then null, and no error.
    pub fn part_of_dataset(self, is_part: bool) -> Self {
        AddOptions { is_part, ..self }
    }

    /// The settings of a collection that has `existing` ones, or is new.
    pub(super) fn settings(&self, existing: Option<Settings>) -> Result<Settings> {
        if self.sample_rate.is_some_and(|rate| !(1..=MAX_SAMPLE_RATE).contains(&rate)) {
            return Err(Error::invalid(format_args!(
                "the sample rate must be from 1 to {MAX_SAMPLE_RATE}"
            )));
        }
        let base = existing.unwrap_or_default();
        let wanted = Settings {
            profile: self.profile.unwrap_or(base.profile),
            sample_rate: self.sample_rate.or(base.sample_rate),
        };
        if existing.is_some_and(|existing| existing != wanted) {
            return Err(Error::invalid(message!(
                "the collection has another profile or sample rate; leave them out, or use ",
                Setting::Replace
            )));
        }
        Ok(wanted)
    }
}
