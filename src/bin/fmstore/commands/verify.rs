//! `fmstore verify`

use std::io;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use fmstore::json::Verdict;
use fmstore::{Cancel, Store};

use super::Outcome;
use crate::args::ThreadArgs;
use crate::print::Output;

const EXAMPLES: &str = "\
Example:
  fmstore verify corpus.fm";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// A store, or a directory of *.fm stores
    store: PathBuf,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let damage = Store::open(&args.store)?.verify(&Cancel::new())?;
    let report = Verdict::from(&damage[..]);
    let printed = print(out, &report, args.json);
    // Damage is reported before a failure to print, since a closed pipe would end the program as a success.
    ensure!(
        report.ok,
        "{}: the store is damaged; `fmstore export` can save the collections that are not named",
        args.store.display(),
    );
    printed?;
    Ok(Outcome::Done)
}

fn print(out: &mut Output, report: &Verdict, json: bool) -> io::Result<()> {
    if json {
        return out.json(report);
    }
    if report.ok {
        return out.raw("ok").end_line();
    }
    for row in &report.damage {
        let name = row.collection.as_ref().map_or(&b"(store)"[..], |name| &name.0);
        out.field(name).tab().field(row.cause.as_bytes()).end_line()?;
    }
    Ok(())
}
