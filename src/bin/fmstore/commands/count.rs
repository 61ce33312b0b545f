//! `fmstore count`

use std::io;

use anyhow::Result;
use fmstore::json::Count;
use fmstore::{Query, Snapshot};

use super::Outcome;
use crate::args::{PatternBatch, QuestionArgs};
use crate::hints;
use crate::print::Output;

const EXAMPLES: &str = "\
Examples:
  fmstore count corpus.fm GATTACA
  fmstore count corpus.fm -i error --by-collection
  fmstore count corpus.fm -w unsafe -t rust --not SAFETY src/
  fmstore count genome.fm -f kmers.txt --both-strands";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = QuestionArgs::usage("count"))]
pub struct Args {
    /// Count in each collection: NAME<TAB>N
    #[arg(long)]
    by_collection: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    question: QuestionArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let mut snapshot = args.question.open()?;
    let (mut found, mut unmatched) = (false, hints::Unmatched::default());
    args.question.for_each_batch(&mut snapshot, |snapshot, batch, query| {
        let mut has_hits = vec![false; batch.len()];
        count_batch(args, snapshot, batch, &query, |index, row| {
            has_hits[index] |= row.count > 0;
            print(args, out, row)
        })?;
        found |= has_hits.contains(&true);
        unmatched.explain(snapshot, &query.with_patterns(batch.unmatched(&has_hits)))?;
        Ok(true)
    })?;
    args.question.finish(&snapshot, !found);
    Ok(Outcome::found(found))
}

fn count_batch(
    args: &Args,
    snapshot: &Snapshot,
    batch: &PatternBatch,
    query: &Query,
    mut take: impl FnMut(usize, &Count) -> io::Result<()>,
) -> Result<()> {
    if args.by_collection {
        // `with_patterns` settles smart case from the whole batch here, so that it is not decided again for each
        // pattern.
        let options = query.with_patterns([""]);
        for index in 0..batch.len() {
            for (name, count) in
                snapshot.count_by_collection(options.with_patterns([batch.pattern(index)]))?
            {
                take(index, &Count::new(batch.name(index), count).in_collection(&name))?;
            }
        }
    } else {
        for (index, count) in snapshot.count_many(query)?.into_iter().enumerate() {
            take(index, &Count::new(batch.name(index), count))?;
        }
    }
    Ok(())
}

fn print(args: &Args, out: &mut Output, row: &Count) -> io::Result<()> {
    if args.json {
        return out.json(row);
    }
    if let Some(name) = &row.collection {
        out.field(&name.0).tab();
    }
    out.number(row.count);
    if !args.question.patterns.is_single() {
        out.tab().field(&row.pattern.0);
    }
    out.end_line()
}
