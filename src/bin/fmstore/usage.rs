//! Help, and mistakes in the arguments.

use std::process::ExitCode;

use clap::CommandFactory;
use clap::error::{ContextKind, ErrorKind};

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
    let command = command_in_use();
    let is_search = matches!(&command[..], "fmstore count" | "fmstore locate" | "fmstore next");
    let tip = if is_search && is_flag_of_query(error) {
        Some("it is a flag of `fmstore query`")
    } else {
        tip
    };
    let tip = tip.map_or(String::new(), |tip| format!("{tip}; "));
    message::note(format_args!("{cause}\n{tip}see `{command} --help`"));
    FAILED.into()
}

/// Whether `error` is about an unknown flag that `query` knows.
fn is_flag_of_query(error: &clap::Error) -> bool {
    let (ErrorKind::UnknownArgument, Some(flag)) =
        (error.kind(), error.get(ContextKind::InvalidArg))
    else {
        return false;
    };
    let (flag, mut root) = (flag.to_string(), Cli::command());
    root.build();
    let mut known =
        root.find_subcommand("query").into_iter().flat_map(|query| query.get_arguments());
    known.any(|arg| {
        arg.get_short().is_some_and(|short| flag == format!("-{short}"))
            || arg.get_long().is_some_and(|long| flag == format!("--{long}"))
    })
}

/// Whether `error` says that an argument is no store, and the first that is named like one follows.
pub fn is_store_misplaced(error: &fmstore::Error) -> bool {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let store = words.iter().position(|word| word.as_encoded_bytes().ends_with(b".fm"));
    let message = error.to_string();
    matches!(error.kind(), fmstore::ErrorKind::NotFound | fmstore::ErrorKind::NotAStore)
        && words.first().is_some_and(|command| command != "bwt")
        && words[..store.unwrap_or(0)]
            .iter()
            .any(|word| message.starts_with(&format!("{}: ", word.display())))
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
