//! `fmstore merge`

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fmstore::{Mode, Readers, Snapshot, Transaction};
use serde_json::json;

use super::Outcome;
use crate::args::{WriteArgs, select};
use crate::print::{Output, human, message};

const EXAMPLES: &str = "\
Examples:
  fmstore merge all.fm january.fm february.fm
  fmstore merge all.fm shards/ --in '*.log' --append";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The store to copy into, which is created if need be
    store: PathBuf,
    /// Stores, or directories of *.fm stores, to copy from; collections of one name are joined
    #[arg(required = true, value_name = "OTHER")]
    others: Vec<PathBuf>,
    /// Only the collections that match GLOB (repeats)
    #[arg(long = "in", value_name = "GLOB")]
    collections: Vec<OsString>,
    /// If a collection exists, add the records to it; they keep their ids
    #[arg(long, conflicts_with = "replace")]
    append: bool,
    /// If a collection exists, replace it
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    write: WriteArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let sources = fmstore::stores_to_merge(&args.store, &args.others)?;
    let others = select(Snapshot::open_all(&sources)?, &args.collections)?;
    merge(args, &others)?;
    warn_if_exposed(&sources, &args.store);
    let merged = others.list()?;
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

/// Warns if `store` is more readable than one of the `sources`. A store that existed keeps its mode in a merge.
fn warn_if_exposed(sources: &[PathBuf], store: &Path) {
    let Ok(target) = store.metadata() else { return };
    let mut stores =
        sources.iter().flat_map(|it| fmstore::stores_in(it).unwrap_or_else(|_| vec![it.clone()]));
    let is_private =
        |path: &PathBuf| path.metadata().is_ok_and(|it| Readers::of(&it).are_exceeded_by(&target));
    if let Some(private) = stores.find(is_private) {
        let (store, private) = (store.display(), private.display());
        message::warn(format_args!(
            "{store} can be read by users who cannot read {private}; chmod can change that"
        ));
    }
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
