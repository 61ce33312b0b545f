//! `fmstore next`

use anyhow::Result;
use fmstore::json::Neighbour;

use super::Outcome;
use crate::args::QuestionArgs;
use crate::print::{Output, message};

const EXAMPLES: &str = "\
Examples:
  fmstore next corpus.fm 'connection re'
  fmstore next corpus.fm --before ing";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = QuestionArgs::usage("next"))]
pub struct Args {
    /// Count what precedes the pattern
    #[arg(long)]
    before: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    question: QuestionArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let (snapshot, query) = (args.question.open()?, args.question.query()?);
    snapshot.diagnostics(&query)?.iter().for_each(message::diagnostic);
    let neighbours = if args.before { snapshot.previous(query) } else { snapshot.next(query) }?;
    for neighbour in neighbours.iter().map(Neighbour::from) {
        if args.json {
            out.json(&neighbour)?;
        } else {
            out.number(neighbour.count).tab().field(&neighbour.character.0).end_line()?;
        }
    }
    args.question.finish(&snapshot, false);
    Ok(Outcome::found(!neighbours.is_empty()))
}
