//! `fmstore overlap`

mod probes;
mod rows;

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use anyhow::Result;
use fmstore::json::{self, Figures};
use fmstore::{Case, Hit, ProbeCheck, Query, Snapshot};
use rayon::prelude::*;

use super::Outcome;
use crate::args::{ExplainArgs, InputArgs, ReadArgs, SelectionArgs, ThreadArgs};
use crate::print::{Output, message};
use probes::Probe;

const EXAMPLES: &str = "\
Examples:
  fmstore overlap training.fm test.jsonl --field question --min-length 50 --score --where 1
  fmstore overlap genome.fm reads.fq --both-strands --where 5";

/// About how many places of `--where` are held in memory at once.
const PLACED_TOGETHER: u64 = 1 << 12;

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// The records to look for, in any format that add reads; FASTA and FASTQ are also told by
    /// their content; - is standard input
    file: PathBuf,
    /// Report only stretches of at least N bytes
    #[arg(long, value_name = "N", default_value = "20")]
    min_length: NonZeroUsize,
    /// Ignore case
    #[arg(short, long)]
    ignore_case: bool,

    /// In DNA and RNA, look for the reverse complement too
    #[arg(long)]
    both_strands: bool,

    /// Print one row for each record of FILE: ID BYTES COVERED_BYTES LONGEST
    #[arg(long)]
    score: bool,

    /// Print a row for each of a stretch's first N places, adding LABEL ID START STRAND; with --score, for those of the longest
    #[arg(long = "where", value_name = "N")]
    places: Option<NonZeroU64>,

    #[command(flatten)]
    selection: SelectionArgs,
    #[command(flatten)]
    explain: ExplainArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
    /// Take the raw bytes of a binary FILE
    #[arg(long, help_heading = "Input")]
    binary: bool,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let mut snapshot = args.read.open()?;
    snapshot.diagnostics(&args.apply(Query::default()))?.iter().for_each(message::diagnostic);
    let mut reader = probes::open(&args.file, &args.input, args.binary)?;
    let mut check = snapshot.probe_check(args.min_length.get())?;
    let mut found = false;
    while let Some(probes) = probes::read_batch(&mut reader, &args.input)? {
        let texts = args.apply(Query::any(probes.iter().map(|probe| &probe.text)));
        snapshot.prepare_for(&texts)?;
        found |= answer(args, &snapshot, &probes, texts, &mut check, out)?;
    }
    out.flush()?;
    reader.diagnostics().iter().chain(&check.diagnostics()).for_each(message::diagnostic);
    args.explain.report(&snapshot);
    Ok(Outcome::found(found))
}

/// Prints the rows for `probes`, and returns whether any has an overlap.
fn answer(
    args: &Args,
    snapshot: &Snapshot,
    probes: &[Probe],
    texts: Query,
    check: &mut ProbeCheck,
    out: &mut Output,
) -> Result<bool> {
    let answers = snapshot.coverage(args.explain.apply(texts), args.min_length.get())?;
    let mut rows = Vec::new();
    for (probe, coverage) in probes.iter().zip(&answers) {
        check.add(&probe.text, coverage);
        if args.score {
            rows.push((probe, Figures::of_probe(&probe.text, coverage), coverage.longest()));
        } else {
            rows.extend(
                coverage
                    .overlaps
                    .iter()
                    .map(|it| (probe, Figures::of_stretch(&probe.text, it), Some(it))),
            );
        }
    }
    let most = args.places.map_or(0, NonZeroU64::get);
    for rows in rows.chunks((PLACED_TOGETHER / most.max(1)).max(16) as usize) {
        let places =
            rows.par_iter().map(|(probe, _, stretch)| match stretch.filter(|_| most > 0) {
                Some(stretch) => {
                    let query = args.apply(Query::new(&probe.text[stretch.range.clone()]));
                    snapshot
                        .locate(query.limit(most.min(stretch.count)).payloads(args.json))?
                        .collect()
                }
                None => Ok(Vec::new()),
            });
        for ((probe, figures, _), places) in
            rows.iter().zip(places.collect::<Result<Vec<Vec<Hit>>, _>>()?)
        {
            for place in places.iter().map(Some).chain(places.is_empty().then_some(None)) {
                match args.json {
                    true => {
                        out.json(&json::Overlap::new(probe.id(), &probe.field, figures, place))?
                    }
                    false => rows::print_columns(out, probe, figures, place, most > 0)?,
                }
            }
        }
    }
    Ok(answers.iter().any(|coverage| !coverage.overlaps.is_empty()))
}

impl Args {
    fn apply(&self, query: Query) -> Query {
        self.selection
            .apply(query)
            .case(if self.ignore_case { Case::Insensitive } else { Case::Sensitive })
            .both_strands(self.both_strands)
    }
}
