//! Which store and collections a command reads.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fmstore::Snapshot;

use crate::allocator;

#[derive(clap::Args)]
pub struct ReadArgs {
    /// A store, or a directory of *.fm stores
    store: PathBuf,
    /// Only the collections that match GLOB (repeats)
    #[arg(long = "in", value_name = "GLOB")]
    collections: Vec<OsString>,
    /// Answer for the files as they are now, without writing to the store
    #[arg(long)]
    fresh: bool,
}

impl ReadArgs {
    pub fn open(&self) -> Result<Snapshot> {
        let snapshot = select(Snapshot::open(&self.store)?, &self.collections)?;
        Ok(if self.fresh { snapshot.fresh()? } else { snapshot })
    }
}

/// The collections that `--in` names, or all without it.
pub fn select(snapshot: Snapshot, globs: &[OsString]) -> Result<Snapshot> {
    if globs.is_empty() {
        return Ok(snapshot);
    }
    let globs: Vec<_> = globs.iter().map(|glob| glob.as_encoded_bytes()).collect();
    Ok(snapshot.select(&globs)?)
}

#[derive(clap::Args)]
pub struct ThreadArgs {
    /// Use N threads [default: one for each core]
    #[arg(short = 'j', long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl ThreadArgs {
    pub fn count(&self) -> Option<usize> {
        self.threads.map(usize::from)
    }

    /// Sizes the global pool. Without the flag, no thread starts until some work needs one; but under a limit
    /// on memory they start now, since rayon panics if it cannot start them later.
    pub fn apply(&self) -> Result<()> {
        if self.count().is_none() && allocator::limit().is_none() {
            return Ok(());
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.count().unwrap_or(0));
        pool.build_global().with_context(|| match self.count() {
            Some(count) => format!("cannot start {count} threads"),
            None => "cannot start threads".into(),
        })
    }
}
