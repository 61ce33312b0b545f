//! `fmstore locate`

use std::io;

use anyhow::Result;
use fmstore::{Hit, Query};
use serde::Serialize;

use super::Outcome;
use crate::args::{PatternArgs, ReadArgs, SearchArgs, ThreadArgs};
use crate::hints;
use crate::print::json::{RecordId, RowKeys, Text};
use crate::print::{Output, message};

const EXAMPLES: &str = "\
Examples:
  fmstore locate genome.fm GATTACA --both-strands
  fmstore locate genome.fm -d GAGTCCGAGCAGAAGAAGAANGG --edits 2 --exact 20.. --both-strands
  fmstore locate genome.fm -f reads.fq --mismatches 2 --bed";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = PatternArgs::usage("locate"))]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    patterns: PatternArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Only labels that match GLOB, or with !GLOB that do not (repeats)
    #[arg(short, long = "glob", value_name = "GLOB")]
    globs: Vec<String>,
    /// Only records of this field, or of those inside it (repeats)
    #[arg(long = "field", value_name = "NAME")]
    fields: Vec<String>,

    /// Stop after N occurrences
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Print BED6: ID START END PATTERN 0 STRAND
    #[arg(long, conflicts_with = "json")]
    bed: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct JsonRow<'a> {
    collection: Text<'a>,
    label: Text<'a>,
    id: RecordId<'a>,
    start: u64,
    end: u64,
    pattern: Text<'a>,
    strand: &'a str,
    mismatches: u8,
    #[serde(flatten)]
    row: RowKeys<'a>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let mut snapshot = args.read.open()?;
    snapshot.diagnostics(&args.selecting(Query::default()))?.iter().for_each(message::diagnostic);
    let (mut printed, mut unmatched) = (0, hints::Unmatched::default());
    args.patterns.for_each_batch(&args.search, &mut snapshot, |snapshot, batch| {
        let mut query = args.selecting(args.search.apply(batch.query())).payloads(args.json);
        if let Some(limit) = args.limit {
            query = query.limit(limit - printed);
        }
        let hits =
            if batch.len() == 1 { snapshot.locate(query) } else { snapshot.locate_many(query) };
        let mut has_hits = vec![false; batch.len()];
        for hit in hits? {
            let hit = hit?;
            print(args, out, &hit, batch.name(hit.pattern()))?;
            has_hits[hit.pattern()] = true;
            printed += 1;
        }
        let goes_on = args.limit.is_none_or(|limit| printed < limit);
        if goes_on {
            let query = args.search.apply(batch.unmatched(&has_hits));
            unmatched
                .explain(snapshot, &if printed == 0 { args.selecting(query) } else { query })?;
        }
        Ok(goes_on)
    })?;
    args.search.explain.report(&snapshot);
    if printed == 0 {
        hints::explain_no_match(&args.patterns.inline(), args.search.regex);
    }
    Ok(Outcome::found(printed > 0))
}

impl Args {
    fn selecting(&self, query: Query) -> Query {
        self.fields.iter().fold(self.globs.iter().fold(query, Query::glob), Query::field)
    }
}

fn print(args: &Args, out: &mut Output, hit: &Hit, pattern: &[u8]) -> io::Result<()> {
    let (range, strand) = (hit.range(), if hit.is_reverse() { "-" } else { "+" });
    if args.json {
        return out.json(&JsonRow {
            collection: Text(hit.collection()),
            label: Text(hit.label()),
            id: RecordId(hit.id()),
            start: range.start,
            end: range.end,
            pattern: Text(pattern),
            strand,
            mismatches: hit.mismatches(),
            row: RowKeys::new(hit.field(), hit.payload().unwrap_or_default()),
        });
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
