//! Help, and mistakes in the arguments.

use std::process::ExitCode;

use clap::CommandFactory;
use clap::error::ErrorKind;

use crate::print::message;
use crate::{Cli, FAILED};

/// Prints the help or version that was asked for, or a mistake in two lines.
pub fn report(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        // A reader that has gone away is no failure.
        let _ = error.print();
        return if error.use_stderr() { FAILED.into() } else { ExitCode::SUCCESS };
    }
    let rendered = error.to_string();
    let cause = rendered.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let cause = cause.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    let tip = rendered.lines().find_map(|line| line.trim().strip_prefix("tip: "));
    let tip = tip.map_or(String::new(), |tip| format!("{tip}; "));
    message::note(format_args!("{cause}\n{tip}see `{} --help`", command_in_use()));
    FAILED.into()
}

/// Such as `fmstore bwt encode`.
fn command_in_use() -> String {
    let mut root = Cli::command();
    root.build();
    let (mut command, mut words) = (&root, vec![root.get_name()]);
    for word in std::env::args_os().skip(1) {
        let Some(inner) = command.find_subcommand(word) else { break };
        words.push(inner.get_name());
        command = inner;
    }
    words.join(" ")
}
