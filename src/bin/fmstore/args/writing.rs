//! The flags of commands that change a store.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use fmstore::WriteOptions;
use serde::Serialize;

use super::{ThreadArgs, values};
use crate::interrupt;
use crate::print::{Output, ProgressDisplay, message};

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct WriteArgs {
    /// Build within this much memory, such as 512M or 2G [default: half of what is available]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    memory: Option<usize>,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Wait this long for another writer
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, default_value = "60")]
    wait: Duration,
    /// No progress bar and no summary
    #[arg(short, long)]
    pub quiet: bool,
    /// Print the summary as JSON, on standard output
    #[arg(long)]
    pub json: bool,
    /// Cut segments at this size, to test that answers do not depend on it
    #[arg(long, hide = true, value_name = "SIZE", value_parser = values::size)]
    segment_size: Option<usize>,
}

impl WriteArgs {
    pub fn start(&self, store: &Path) -> Result<Writing> {
        Ok(self.apply(Writing::start(store, self.wait, self.quiet)?))
    }

    /// As `start`, without a progress bar, which would mean nothing over many commits.
    pub fn start_quietly(&self, store: &Path) -> Result<Writing> {
        Ok(self.apply(Writing::start(store, self.wait, true)?))
    }

    fn apply(&self, Writing { mut options, progress }: Writing) -> Writing {
        if let Some(bytes) = self.memory {
            options = options.memory(bytes);
        }
        if let Some(count) = self.threads.count() {
            options = options.threads(count);
        }
        if let Some(bytes) = self.segment_size {
            options = options.segment_bytes(bytes);
        }
        Writing { options, progress }
    }

    /// Says what was done: as `fields` under `--json`, otherwise in `words` unless under `-q`.
    pub fn summarize(
        &self,
        out: &mut Output,
        fields: &impl Serialize,
        words: impl Display,
    ) -> Result<()> {
        if self.json {
            out.json(fields)?;
        } else if !self.quiet {
            message::line(words);
        }
        Ok(())
    }
}

/// Options wired to Ctrl-C and to a progress bar, which shows until this is dropped.
pub struct Writing {
    pub options: WriteOptions,
    progress: ProgressDisplay,
}

impl Writing {
    pub fn start(store: &Path, wait: Duration, quiet: bool) -> Result<Self> {
        let progress = ProgressDisplay::new(quiet);
        let waiting = format!(
            "{}: waiting up to {} s for another writer",
            store.display(),
            wait.as_secs_f64()
        );
        let options = (WriteOptions::default().wait(wait))
            .cancel(&interrupt::cancel_flag()?)
            .on_wait(move || message::say(&waiting))
            .on_progress(progress.updater());
        Ok(Writing { options, progress })
    }
}
