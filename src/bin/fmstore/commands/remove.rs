//! `fmstore remove`

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use fmstore::{Store, Transaction};
use serde_json::json;

use super::Outcome;
use crate::args::{WriteArgs, values};
use crate::print::{Output, human};

const EXAMPLES: &str = "\
Examples:
  fmstore remove corpus.fm app.log
  fmstore remove corpus.fm src --label src/secrets.rs
  fmstore remove corpus.fm app.log --id 17 40..45";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The store to remove from
    store: PathBuf,
    /// The collection
    name: OsString,
    /// Remove only this file, named as query prints it
    #[arg(long)]
    label: Option<OsString>,
    /// Remove only these records of the label, which is NAME by default: ids,
    /// or FIRST..LAST with both ends included
    #[arg(long = "id", value_name = "ID", num_args = 1..)]
    ids: Vec<OsString>,
    #[command(flatten)]
    write: WriteArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let records = remove(args)?;
    let words = format!("removed {}", human::count(records, "record"));
    args.write.summarize(out, &json!({ "records": records }), words)?;
    Ok(Outcome::Done)
}

fn remove(args: &Args) -> Result<u64> {
    // A transaction alone would take a missing store for a new one.
    let store = Store::open(&args.store)?;
    let writing = args.write.start(store.path())?;
    let mut transaction = Transaction::begin(store.path(), &writing.options)?;
    let name = args.name.as_encoded_bytes();
    let label = args.label.as_ref().map(|label| label.as_encoded_bytes());
    let records = match label {
        None if args.ids.is_empty() => transaction.remove(name),
        Some(label) if args.ids.is_empty() => transaction.remove_label(name, label),
        _ => {
            let snapshot = store.snapshot()?;
            ensure!(
                label.is_some() || snapshot.labels(name)?.iter().any(|label| label == name),
                "--id needs --label to pick a file of '{}'; `fmstore list STORE NAME` shows the labels",
                args.name.display(),
            );
            let label = label.unwrap_or(name);
            let selections = args.ids.iter().map(|id| values::selection(id, &snapshot, label));
            let selections = selections.collect::<fmstore::Result<Vec<_>>>()?;
            transaction.remove_records(name, label, &selections)
        }
    }?;
    transaction.commit()?;
    Ok(records)
}
