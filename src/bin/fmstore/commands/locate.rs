//! `fmstore locate`

use std::io;

use anyhow::Result;
use fmstore::{Hit, Query, json};

use super::Outcome;
use crate::args::QuestionArgs;
use crate::hints;
use crate::print::Output;

const EXAMPLES: &str = "\
Examples:
  fmstore locate genome.fm GATTACA --both-strands
  fmstore locate genome.fm -d GAGTCCGAGCAGAAGAAGAANGG --edits 2 --exact 20.. --both-strands
  fmstore locate genome.fm -f reads.fq --mismatches 2 --bed";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = QuestionArgs::usage("locate"))]
pub struct Args {
    /// Stop after N occurrences of each pattern under each label
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,
    /// Stop after N occurrences
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Print BED6: ID START END PATTERN 0 STRAND
    #[arg(long, conflicts_with = "json")]
    bed: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    question: QuestionArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let mut snapshot = args.question.open()?;
    let (mut printed, mut unmatched) = (0, hints::Unmatched::default());
    args.question.for_each_batch(&mut snapshot, |snapshot, batch, query| {
        let query =
            args.max_count.into_iter().fold(query.payloads(args.json), Query::max_per_label);
        let query = args.limit.into_iter().fold(query, |query, limit| query.limit(limit - printed));
        let hits =
            if batch.len() == 1 { snapshot.locate(&query) } else { snapshot.locate_many(&query) };
        let mut has_hits = vec![false; batch.len()];
        for hit in hits? {
            let hit = hit?;
            print(args, out, &hit, batch.name(hit.pattern()))?;
            has_hits[hit.pattern()] = true;
            printed += 1;
        }
        let goes_on = args.limit.is_none_or(|limit| printed < limit);
        if goes_on {
            unmatched.explain(snapshot, &query.with_patterns(batch.unmatched(&has_hits)))?;
        }
        Ok(goes_on)
    })?;
    args.question.finish(&snapshot, printed == 0);
    Ok(Outcome::found(printed > 0))
}

fn print(args: &Args, out: &mut Output, hit: &Hit, pattern: &[u8]) -> io::Result<()> {
    let (range, strand) = (hit.range(), if hit.is_reverse() { "-" } else { "+" });
    if args.json {
        return out.json(&json::Hit::new(hit, pattern));
    }
    match args.bed {
        true => out.bed_id(hit.id()),
        false => out.field(hit.label()).tab().id_field(hit.id()),
    };
    out.tab().number(range.start).tab().number(range.end).tab().field(pattern);
    if args.bed {
        out.raw("\t0\t").raw(strand).end_line()
    } else {
        out.tab().raw(strand).tab().number(hit.mismatches().into()).end_line()
    }
}
