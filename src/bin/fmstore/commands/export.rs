//! `fmstore export`

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use fmstore::Snapshot;

use super::Outcome;
use crate::args::ThreadArgs;
use crate::print::{Document, Output, message};

const EXAMPLES: &str = "\
Examples:
  fmstore export corpus.fm app.log > app.log
  fmstore export corpus.fm src -o restored
  fmstore export corpus.fm src --label src/main.rs";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// A store, or a directory of *.fm stores
    store: PathBuf,
    /// The collection
    name: OsString,
    /// Write the files under DIR, not to standard output; decompressed, but under their own names
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Overwrite files that exist under DIR
    #[arg(long, requires = "output")]
    force: bool,
    /// Write only this file, to standard output
    #[arg(long, conflicts_with = "output")]
    label: Option<OsString>,
    #[command(flatten)]
    threads: ThreadArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let snapshot = Snapshot::open(&args.store)?;
    let name = args.name.as_encoded_bytes();
    if let Some(dir) = &args.output {
        snapshot.export_to(name, dir, args.force)?;
        snapshot.export_diagnostics(name)?.iter().for_each(message::diagnostic);
    } else if let Some(label) = &args.label {
        let labels = snapshot.labels(name)?;
        ensure!(
            labels.iter().any(|known| known == label.as_encoded_bytes()),
            "no label '{}' in '{}'; `fmstore list STORE NAME` shows the labels",
            label.display(),
            args.name.display(),
        );
        snapshot
            .select(&[name])?
            .export_label(label.as_encoded_bytes(), &mut Document::new(out))?;
    } else {
        snapshot.export(name, &mut Document::new(out))?;
    }
    Ok(Outcome::Done)
}
