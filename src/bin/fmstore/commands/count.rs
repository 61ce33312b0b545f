//! `fmstore count`

use std::io;

use anyhow::Result;
use fmstore::{Case, Query, Snapshot};
use serde::Serialize;

use super::Outcome;
use crate::args::{PatternArgs, PatternBatch, ReadArgs, SearchArgs, ThreadArgs};
use crate::hints;
use crate::print::Output;
use crate::print::json::Text;

const EXAMPLES: &str = "\
Examples:
  fmstore count corpus.fm GATTACA
  fmstore count corpus.fm -i error --by-collection
  fmstore count genome.fm -f kmers.txt --both-strands";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = PatternArgs::usage("count"))]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    patterns: PatternArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Count in each collection: NAME<TAB>N
    #[arg(long)]
    by_collection: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct JsonRow<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    collection: Option<Text<'a>>,
    count: u64,
    pattern: Text<'a>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let mut snapshot = args.read.open()?;
    let (mut found, mut unmatched) = (false, hints::Unmatched::default());
    args.patterns.for_each_batch(&args.search, &mut snapshot, |snapshot, batch| {
        let mut has_hits = vec![false; batch.len()];
        count_batch(args, snapshot, batch, |index, row| {
            has_hits[index] |= row.count > 0;
            print(args, out, row)
        })?;
        found |= has_hits.contains(&true);
        unmatched.explain(snapshot, &args.search.apply(batch.unmatched(&has_hits)))?;
        Ok(true)
    })?;
    args.search.explain.report(&snapshot);
    if !found {
        hints::explain_no_match(&args.patterns.inline(), args.search.regex);
    }
    Ok(Outcome::found(found))
}

fn count_batch(
    args: &Args,
    snapshot: &Snapshot,
    batch: &PatternBatch,
    mut take: impl FnMut(usize, &JsonRow) -> io::Result<()>,
) -> Result<()> {
    if args.by_collection {
        let ignores_case = args.search.apply(batch.query()).ignores_case();
        let case = if ignores_case { Case::Insensitive } else { Case::Sensitive };
        for index in 0..batch.len() {
            let query = args.search.apply(Query::new(batch.pattern(index))).case(case);
            let pattern = Text(batch.name(index));
            for (name, count) in snapshot.count_by_collection(query)? {
                take(index, &JsonRow { collection: Some(Text(&name)), count, pattern })?;
            }
        }
    } else {
        let counts = snapshot.count_many(args.search.apply(batch.query()))?;
        for (index, count) in counts.into_iter().enumerate() {
            take(index, &JsonRow { collection: None, count, pattern: Text(batch.name(index)) })?;
        }
    }
    Ok(())
}

fn print(args: &Args, out: &mut Output, row: &JsonRow) -> io::Result<()> {
    if args.json {
        return out.json(row);
    }
    if let Some(Text(name)) = row.collection {
        out.field(name).tab();
    }
    out.number(row.count);
    if !args.patterns.is_single() {
        out.tab().field(row.pattern.0);
    }
    out.end_line()
}
