//! `fmstore get`

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use fmstore::Selection;

use super::{Outcome, regions};
use crate::args::{ReadArgs, values};
use crate::print::{Output, message};

const EXAMPLES: &str = "\
Examples:
  fmstore get corpus.fm app.log 17 40..45
  fmstore get genome.fm genome.fa chrX --range 1000000..1000100
  fmstore get genome.fm genome.fa --fasta chrX:1,000,001-1,000,100
  fmstore get genome.fm genome.fa --regions peaks.bed";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// Where the records came from, as query prints it
    label: OsString,
    /// Ids, or FIRST..LAST for numbered records, both ends included; with --fasta, regions
    #[arg(required_unless_present = "regions", value_name = "ID")]
    ids: Vec<OsString>,
    /// Only these bytes of each record: from 0, END excluded
    #[arg(long, value_name = "START..END", value_parser = values::byte_range)]
    range: Option<Range<u64>>,
    /// Print regions such as chr1:100-200, which count from 1, as samtools faidx does
    #[arg(long, conflicts_with_all = ["range", "json"])]
    fasta: bool,

    /// The same for the rows of a BED file, reverse-complemented on -, or for a region on each line
    #[arg(long, value_name = "FILE", conflicts_with_all = ["range", "json"])]
    regions: Option<PathBuf>,

    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let snapshot = args.read.open()?;
    let label = args.label.as_encoded_bytes();
    if args.fasta || args.regions.is_some() {
        regions::print(&snapshot, label, &args.ids, args.regions.as_deref(), out)?;
        return Ok(Outcome::Done);
    }
    for id in &args.ids {
        let range = args.range.clone().unwrap_or(0..u64::MAX);
        let selection = values::selection(id, &snapshot, label)?;
        let mut printed = 0;
        if args.json {
            snapshot.read_records(label, &selection, range, |record| {
                printed += 1;
                out.json(&fmstore::json::Record::new(label, &record))
            })?;
        } else {
            snapshot.read(label, &selection, range, |_, text| {
                printed += 1;
                out.lines(text).end_line()
            })?;
        }
        if let (Selection::Id(id), 2..) = (selection, printed) {
            snapshot.diagnose_id(label, id)?.iter().for_each(message::diagnostic);
        }
    }
    Ok(Outcome::Done)
}
