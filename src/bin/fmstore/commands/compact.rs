//! `fmstore compact`

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fmstore::{Profile, Store};
use serde_json::json;

use super::Outcome;
use crate::args::WriteArgs;
use crate::print::{Output, human};

const EXAMPLES: &str = "\
Examples:
  fmstore compact corpus.fm
  fmstore compact archive.fm --profile compact";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The store to compact
    store: PathBuf,
    /// Convert every collection to this profile: default or compact
    #[arg(long)]
    profile: Option<Profile>,
    #[command(flatten)]
    write: WriteArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let store = Store::open(&args.store)?;
    let before = file_bytes(&args.store)?;
    store.compact(&args.write.start(&args.store)?.options, args.profile)?;
    let after = file_bytes(&args.store)?;
    let words = format!("compacted from {} to {}", human::size(before), human::size(after));
    args.write.summarize(out, &json!({ "bytes_before": before, "bytes_after": after }), words)?;
    Ok(Outcome::Done)
}

pub(super) fn file_bytes(path: &Path) -> Result<u64> {
    Ok(fs::metadata(path).with_context(|| path.display().to_string())?.len())
}
