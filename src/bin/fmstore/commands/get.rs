//! `fmstore get`

use std::ffi::OsString;
use std::ops::Range;

use anyhow::Result;
use serde::Serialize;

use super::Outcome;
use crate::args::{ReadArgs, values};
use crate::print::Output;
use crate::print::json::{RecordId, RowKeys, Text};

const EXAMPLES: &str = "\
Examples:
  fmstore get corpus.fm app.log 17 40..45
  fmstore get genome.fm genome.fa chrX --range 1000000..1000100";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// Where the records came from, as query prints it
    label: OsString,
    /// Ids, or FIRST..LAST for numbered records, both ends included
    #[arg(required = true, value_name = "ID")]
    ids: Vec<OsString>,
    /// Only these bytes of each record: from 0, END excluded
    #[arg(long, value_name = "START..END", value_parser = values::byte_range)]
    range: Option<Range<u64>>,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct JsonRow<'a> {
    label: Text<'a>,
    id: RecordId<'a>,
    text: Text<'a>,
    #[serde(flatten)]
    row: RowKeys<'a>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let snapshot = args.read.open()?;
    let label = args.label.as_encoded_bytes();
    for id in &args.ids {
        let range = args.range.clone().unwrap_or(0..u64::MAX);
        let selection = values::selection(id, &snapshot, label)?;
        if args.json {
            snapshot.read_records(label, &selection, range, |record| {
                let (id, row) = (RecordId(record.id), RowKeys::new(record.field, record.payload));
                out.json(&JsonRow { label: Text(label), id, text: Text(record.text), row })
            })?;
        } else {
            snapshot.read(label, &selection, range, |_, text| out.lines(text).end_line())?;
        }
    }
    Ok(Outcome::Done)
}
