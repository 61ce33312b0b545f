//! `fmstore next`

use anyhow::Result;
use clap::Arg;
use serde::Serialize;

use super::Outcome;
use crate::args::{PatternArgs, ReadArgs, SearchArgs, ThreadArgs};
use crate::print::Output;
use crate::print::json::Text;

const EXAMPLES: &str = "\
Examples:
  fmstore next corpus.fm 'connection re'
  fmstore next corpus.fm --before ing";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = PatternArgs::usage("next"))]
#[command(mut_args = hide_inexact)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    patterns: PatternArgs,
    /// Count what precedes the pattern
    #[arg(long)]
    before: bool,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

/// These are parsed only so that the library can say why they do not apply.
fn hide_inexact(arg: Arg) -> Arg {
    let inexact = ["regex", "fixed_strings", "degenerate", "mismatches", "edits", "exact"];
    if inexact.contains(&arg.get_id().as_str()) { arg.hide(true) } else { arg }
}

#[derive(Serialize)]
struct JsonRow<'a> {
    count: u64,
    character: Text<'a>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let snapshot = args.read.open()?;
    let query = args.search.apply(args.patterns.query()?);
    let neighbours = if args.before { snapshot.previous(query) } else { snapshot.next(query) }?;
    for &(ref character, count) in &neighbours {
        if args.json {
            out.json(&JsonRow { count, character: Text(character) })?;
        } else {
            out.number(count).tab().field(character).end_line()?;
        }
    }
    args.search.explain.report(&snapshot);
    Ok(Outcome::found(!neighbours.is_empty()))
}
