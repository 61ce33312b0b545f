//! `fmstore list`

use std::ffi::OsString;
use std::io;

use anyhow::Result;
use fmstore::CollectionInfo;
use fmstore::json::{Collection, Text};
use serde::Serialize;

use super::Outcome;
use crate::args::ReadArgs;
use crate::print::{Output, human, table};

const EXAMPLES: &str = "\
Examples:
  fmstore list corpus.fm
  fmstore list corpus.fm src";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// List this collection's labels instead
    name: Option<OsString>,
    /// Print instead a number that grows with every commit
    #[arg(long, conflicts_with_all = ["name", "json"])]
    generation: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct LabelRow<'a> {
    label: Text<'a>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let snapshot = args.read.open()?;
    if args.generation {
        out.number(snapshot.generation()).end_line()?;
    } else if let Some(name) = &args.name {
        for label in snapshot.labels(name.as_encoded_bytes())? {
            if args.json {
                out.json(&LabelRow { label: Text::new(&label) })?;
            } else {
                out.field(&label).end_line()?;
            }
        }
    } else if out.is_terminal() && !args.json {
        print_table(out, &snapshot.list()?)?;
    } else {
        for collection in snapshot.list()? {
            match args.json {
                true => {
                    out.json(&Collection::new(&collection, &snapshot.sources(&collection.name)?))?
                }
                false => print_row(out, &collection)?,
            }
        }
    }
    Ok(Outcome::Done)
}

fn print_row(out: &mut Output, collection: &CollectionInfo) -> io::Result<()> {
    let &CollectionInfo { records, input_bytes, stored_bytes, .. } = collection;
    out.field(&collection.name).tab().number(records).tab().number(input_bytes);
    out.tab().number(stored_bytes).tab().raw(collection.profile.to_string()).end_line()
}

fn print_table(out: &mut Output, collections: &[CollectionInfo]) -> io::Result<()> {
    let rows = collections.iter().map(|collection| {
        vec![
            table::cell(&collection.name),
            human::number(collection.records),
            human::size(collection.input_bytes),
            human::size(collection.stored_bytes),
            collection.profile.to_string(),
        ]
    });
    table::print(out, "", &["NAME", "RECORDS", "INPUT", "STORED", "PROFILE"], rows)
}
