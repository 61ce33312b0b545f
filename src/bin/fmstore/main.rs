//! The `fmstore` command: parses arguments, calls the library and prints.

mod allocator;
mod args;
mod commands;
mod hints;
mod interrupt;
#[cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]
mod math;
mod print;
mod usage;

use std::io;
use std::process::ExitCode;

use clap::Parser;
use fmstore::ErrorKind;

use crate::commands::{Command, Outcome};
use crate::print::{Output, message, settings};

const EXAMPLES: &str = "\
Examples:
  fmstore add .fmstore . && fmstore grep 'fn \\w+_lock'
  fmstore add corpus.fm app.log src/ genome.fa.gz
  fmstore query corpus.fm 'connection reset'
  fmstore count corpus.fm GATTACA";

const NOTHING_FOUND: u8 = 1;
const FAILED: u8 = 2;

/// Substring search over many collections of records, indexed in one file
#[derive(Parser)]
#[command(
    name = "fmstore",
    version,
    before_help = EXAMPLES,
    after_help = "Exit status: 0 found or done, 1 nothing found, 2 error, 130 interrupted.",
    args_override_self = true,
    max_term_width = 100
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    #[allow(unsafe_code)]
    // SAFETY: nothing has run yet.
    unsafe {
        allocator::fit_into_limit();
    }
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage::report(&error),
    };
    let mut out = Output::new();
    let result = cli.command.run(&mut out);
    // Results that came before an error are printed too.
    let flushed = out.flush();
    match result.and_then(|outcome| Ok(flushed.map(|()| outcome)?)) {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::NothingFound | Outcome::Differs) => NOTHING_FOUND.into(),
        Ok(Outcome::Failed) => FAILED.into(),
        Err(error) => report(&error),
    }
}

fn report(error: &anyhow::Error) -> ExitCode {
    let from_library = error.downcast_ref::<fmstore::Error>();
    let io_kind = match from_library {
        Some(error) => error.io_kind(),
        None => error.downcast_ref::<io::Error>().map(io::Error::kind),
    };
    if io_kind == Some(io::ErrorKind::BrokenPipe) {
        ExitCode::SUCCESS
    } else if interrupt::has_happened()
        || from_library.is_some_and(|error| error.kind() == ErrorKind::Cancelled)
    {
        interrupt::announce();
        interrupt::STATUS.into()
    } else {
        let is_misplaced = from_library.is_some_and(usage::is_store_misplaced);
        let hint = if is_misplaced { "\nSTORE comes first, right after the command" } else { "" };
        // The library's message includes that of its source.
        let depth = error.chain().position(|it| it.is::<fmstore::Error>());
        let causes = error.chain().take(depth.map_or(usize::MAX, |depth| depth + 1));
        let spelt = |cause: &(dyn std::error::Error + 'static)| match cause
            .downcast_ref::<fmstore::Error>()
        {
            Some(error) => error.spelt(settings::spell),
            None => cause.to_string(),
        };
        let text = causes.map(spelt).collect::<Vec<_>>().join(": ");
        message::say(format_args!("{text}{hint}"));
        FAILED.into()
    }
}
