//! `fmstore completions`

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Outcome;
use crate::Cli;
use crate::print::Output;

const EXAMPLES: &str = "\
Examples:
  source <(fmstore completions bash)
  fmstore completions fish > ~/.config/fish/completions/fmstore.fish";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The shell to complete in
    shell: Shell,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "fmstore", &mut script);
    out.raw(script);
    Ok(Outcome::Done)
}
