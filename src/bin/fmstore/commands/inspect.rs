//! `fmstore inspect`

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use anyhow::Result;
use fmstore::{SegmentInfo, Snapshot};
use serde_json::{Map, Value, json};

use super::Outcome;
use crate::print::{Output, human, table};

const EXAMPLES: &str = "\
Example:
  fmstore inspect corpus.fm app.log";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// A store, or a directory of *.fm stores
    store: PathBuf,
    /// The collection
    name: OsString,
    /// Print a line of JSON for each segment
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let name = args.name.as_encoded_bytes();
    let segments = Snapshot::open(&args.store)?.inspect(name)?;
    if !args.json {
        out.text(name).raw(": ").raw(human::count(segments.len() as u64, "segment")).end_line()?;
    }
    for (number, segment) in (1..).zip(&segments) {
        if args.json {
            out.json(&to_json(number, segment))?;
        } else {
            print(out, number, segment)?;
        }
    }
    Ok(Outcome::Done)
}

fn to_json(number: u64, segment: &SegmentInfo) -> Value {
    let c_table = (segment.c_table.iter())
        .map(|(byte, smaller, count)| json!({ "byte": byte, "c": smaller, "count": count }));
    let checkpoints =
        segment.checkpoints.iter().map(|(row, occ)| json!({ "row": row, "occ": occ }));
    let samples =
        segment.samples.iter().map(|(row, position)| json!({ "row": row, "position": position }));
    let components = segment.components.iter().map(|&(name, bytes)| (name.into(), bytes.into()));
    json!({
        "segment": number,
        "records": segment.records,
        "removed_records": segment.removed_records,
        "is_sequence": segment.is_sequence,
        "rows": segment.rows,
        "runs": segment.runs,
        "entropy": segment.entropy,
        "sample_rate": segment.sample_rate,
        "marks_words": segment.marks_words,
        "checkpoint_rows": segment.checkpoint_rows,
        "c_table": c_table.collect::<Value>(),
        "checkpoints": checkpoints.collect::<Value>(),
        "samples": samples.collect::<Value>(),
        "components": components.collect::<Map<_, _>>(),
    })
}

fn print(out: &mut Output, number: u64, segment: &SegmentInfo) -> io::Result<()> {
    let kind = if segment.is_sequence { "sequence" } else { "record" };
    let overview = format!(
        "\nsegment {number}: {}, {} removed\n  {}, {}, entropy {:.3} bits a symbol",
        human::count(segment.records, kind),
        human::number(segment.removed_records),
        human::count(segment.rows, "row"),
        human::count(segment.runs, "run"),
        segment.entropy,
    );
    out.raw(overview).end_line()?;

    let components = segment.components.iter().map(|&(name, bytes)| {
        let bits = 8.0 * bytes as f64 / segment.rows.max(1) as f64;
        vec![name.to_owned(), bytes.to_string(), format!("{bits:.2}")]
    });
    section(out, "Components", &["name", "bytes", "bits a row"], components)?;

    let mut header = ["symbol", "C", "count"].map(String::from).to_vec();
    header.extend(segment.checkpoints.iter().map(|(row, _)| format!("Occ({row})")));
    let symbols = segment.c_table.iter().enumerate().map(|(index, &(byte, smaller, count))| {
        let symbol = byte.map_or("$".into(), |byte| format!("'{}'", byte.escape_ascii()));
        let mut row = vec![symbol, smaller.to_string(), count.to_string()];
        row.extend(segment.checkpoints.iter().map(|(_, occ)| occ[index].to_string()));
        row
    });
    let every = human::count(segment.checkpoint_rows.into(), "row");
    let title = format!("C table, and some Occ checkpoints (one every {every}; $ ends a record)");
    section(out, &title, &header, symbols)?;

    let samples =
        segment.samples.iter().map(|(row, position)| vec![row.to_string(), position.to_string()]);
    let every = human::count(segment.sample_rate.into(), "position");
    let at_words = if segment.marks_words { "at the starts of words, and at least " } else { "" };
    let title = format!("First suffix-array samples ({at_words}one every {every})");
    section(out, &title, &["row", "position"], samples)
}

fn section(
    out: &mut Output,
    title: &str,
    header: &[impl ToString],
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    out.raw("\n  ").raw(title).end_line()?;
    table::print(out, "    ", header, rows)
}
