//! `fmstore bwt decode`

use std::io::{self, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use fmstore::bwt;

use crate::args::{ThreadArgs, is_stdin};
use crate::commands::Outcome;
use crate::print::{Document, Output};

const EXAMPLES: &str = "\
Example:
  fmstore bwt decode records.bwt > records.txt";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// A BWT in any form, or either half of a .s and .b pair; - is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    #[command(flatten)]
    threads: ThreadArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    if is_stdin(&args.input) {
        let mut encoded = Vec::new();
        io::stdin().read_to_end(&mut encoded).context("standard input")?;
        Document::new(out).write_all(&bwt::decode(&encoded).context("standard input")?)?;
    } else {
        bwt::decode_file(&args.input, Document::new(out))?;
    }
    Ok(Outcome::Done)
}
