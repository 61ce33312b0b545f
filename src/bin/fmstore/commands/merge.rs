//! `fmstore merge`

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use fmstore::{Mode, Snapshot, Transaction};
use serde_json::json;

use super::Outcome;
use crate::args::{WriteArgs, select};
use crate::print::{Output, human};

const EXAMPLES: &str = "\
Examples:
  fmstore merge all.fm january.fm february.fm
  fmstore merge all.fm shards/ --in '*.log' --append";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The store to copy into, which is created if need be
    store: PathBuf,
    /// Stores, or directories of *.fm stores, to copy from
    #[arg(required = true, value_name = "OTHER")]
    others: Vec<PathBuf>,
    /// Only the collections that match GLOB (repeats)
    #[arg(long = "in", value_name = "GLOB")]
    collections: Vec<OsString>,
    /// If a collection exists, add the records to it
    #[arg(long, conflicts_with = "replace")]
    append: bool,
    /// If a collection exists, replace it
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    write: WriteArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let others = select(Snapshot::open_all(&args.others)?, &args.collections)?;
    merge(args, &others)?;
    let merged = others.collections();
    let records = merged.iter().map(|collection| collection.records).sum();
    let words = format!(
        "merged {} in {}",
        human::count(records, "record"),
        human::count(merged.len() as u64, "collection"),
    );
    args.write.summarize(
        out,
        &json!({ "collections": merged.len(), "records": records }),
        words,
    )?;
    Ok(Outcome::Done)
}

fn merge(args: &Args, others: &Snapshot) -> Result<()> {
    let mode = match (args.append, args.replace) {
        (true, _) => Mode::Append,
        (_, true) => Mode::Replace,
        _ => Mode::New,
    };
    let writing = args.write.start(&args.store)?;
    let mut transaction = Transaction::begin(&args.store, &writing.options)?;
    transaction.merge(others, mode)?;
    Ok(transaction.commit()?)
}
