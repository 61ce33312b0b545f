//! `fmstore bwt search`

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use fmstore::json::{RecordId, Text};
use fmstore::{Query, Snapshot};
use serde::Serialize;
use serde_json::json;

use super::index;
use crate::commands::Outcome;
use crate::print::Output;

const EXAMPLES: &str = "\
Examples:
  fmstore bwt search records.bwt records.idx banana
  fmstore bwt search -n records.bwt records.idx ana";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The BWT of a record file, in any form
    bwt: PathBuf,
    /// A store, or a directory for one; built on first use and whenever BWT has changed
    index: PathBuf,
    /// The bytes to look for in the records' texts
    #[arg(allow_hyphen_values = true)]
    pattern: OsString,
    /// Print the number of occurrences
    #[arg(short = 'n', long, group = "answer")]
    occurrences: bool,
    /// Print the number of matching records
    #[arg(short, long, group = "answer")]
    records: bool,
    /// Print the ids of the matching records, ascending, as [id]
    #[arg(short = 'a', long, group = "answer")]
    ids: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct JsonRow<'a> {
    id: RecordId<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<Text<'a>>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let snapshot = index::open(&args.bwt, &args.index)?;
    let query = Query::new(args.pattern.as_encoded_bytes());
    let count = if args.occurrences {
        snapshot.count(query)?
    } else if args.records {
        snapshot
            .search(query.ids_only(true))?
            .try_fold(0, |count, found| found.map(|_| count + 1))?
    } else {
        return print_records(args, &snapshot, query, out);
    };
    if args.json {
        out.json(&json!({ "count": count }))?;
    } else {
        out.number(count).end_line()?;
    }
    Ok(Outcome::found(count > 0))
}

fn print_records(
    args: &Args,
    snapshot: &Snapshot,
    query: Query,
    out: &mut Output,
) -> Result<Outcome> {
    let mut is_any = false;
    for found in snapshot.search(query.ids_only(args.ids))? {
        let found = found?;
        let text = (!args.ids).then(|| found.text());
        if args.json {
            out.json(&JsonRow { id: RecordId::from(found.id()), text: text.map(Text::new) })?;
        } else {
            out.raw("[").id(found.id()).raw("]").text(text.unwrap_or_default()).end_line()?;
        }
        is_any = true;
    }
    Ok(Outcome::found(is_any))
}
