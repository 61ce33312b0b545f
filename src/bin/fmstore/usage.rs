//! Help, and mistakes in the arguments.

use std::process::ExitCode;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Command, CommandFactory};

use crate::print::message;
use crate::{Cli, FAILED};

/// The long flags of ripgrep 13 and 14, most of which it also takes with `no-` in front. A similar flag of
/// ours would do something else, so none is suggested for these.
const RIPGREP_FLAGS: &str = "after-context auto-hybrid-regex before-context binary block-buffered \
    byte-offset case-sensitive color colors column config context context-separator count count-matches \
    crlf debug dfa-size-limit encoding engine field-context-separator field-match-separator file filename \
    files files-with-matches files-without-match fixed-strings follow generate glob glob-case-insensitive \
    heading hidden hostname-bin hyperlink-format iglob ignore ignore-case ignore-dot ignore-exclude \
    ignore-file ignore-file-case-insensitive ignore-files ignore-global ignore-messages ignore-parent \
    ignore-vcs include-zero invert-match json line-buffered line-number line-regexp max-columns \
    max-columns-preview max-count max-depth max-filesize maxdepth messages mmap multiline \
    multiline-dotall null null-data one-file-system only-matching passthrough passthru path-separator \
    pcre2 pcre2-unicode pcre2-version pre pre-glob pretty quiet regex-size-limit regexp replace \
    require-git search-zip smart-case sort sort-files sortr stats stop-on-nonmatch text threads trace \
    trim type type-add type-clear type-list type-not unicode unrestricted vimgrep with-filename word-regexp";

/// The flags that `--help` shows and `-h` leaves out. clap's own way would also spread `--help` over three
/// times the lines.
const RARE_FLAGS: &str = "after-context before-context binary byte-offset case-sensitive color column \
    count-matches delimiter encoding escape exact explain files-without-match fixed-strings \
    follow heading iglob line-number line-regexp max-columns max-columns-preview max-filesize \
    molecule multiline-dotall no-filename no-heading no-line-number note null quote sample-rate separator show-field \
    skip-bad threads type-not wait with-filename";

/// The help of the command in use without its rare flags, if it has any.
fn short_help() -> Option<Command> {
    let is_rare =
        |arg: &Arg| RARE_FLAGS.split_whitespace().any(|rare| arg.get_long() == Some(rare));
    let command = find_command().0;
    let rare = command.get_arguments().filter(|arg| is_rare(arg) && !arg.is_hide_set()).count();
    let command = command.mut_args(|arg| if is_rare(&arg) { arg.hide(true) } else { arg });
    (rare > 2).then(|| command.after_help(format!("--help shows {rare} more flags.")))
}

/// Prints the help or version that was asked for, or a mistake in two lines.
pub fn report(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        // A failure to print is ignored below, since the reader of a pipe may have gone away.
        let is_short = error.kind() == ErrorKind::DisplayHelp
            && std::env::args_os().all(|word| word != "--help")
            && std::env::args_os().nth(1).is_some_and(|word| word != "help");
        let _ = is_short
            .then(short_help)
            .flatten()
            .map_or_else(|| error.print(), |mut it| it.print_help());
        return if error.use_stderr() { FAILED.into() } else { ExitCode::SUCCESS };
    }
    let rendered = error.to_string();
    let cause = rendered.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let cause = cause.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    let tip = rendered.lines().find_map(|line| line.trim().strip_prefix("tip: "));
    let command = find_command().1;
    let is_search = matches!(&command[..], "fmstore count" | "fmstore locate" | "fmstore next");
    let tip = match unknown_flag(error) {
        Some(flag) if is_search && has_flag("query", &flag) && has_flag("locate", &flag) => {
            Some("it is a flag of `fmstore query` and of `fmstore locate`")
        }
        Some(flag) if is_search && has_flag("query", &flag) => {
            Some("it is a flag of `fmstore query`")
        }
        Some(flag) if is_flag_of_ripgrep(&flag) => Some(match &command[..] {
            "fmstore add" | "fmstore update" if has_flag("query", &flag) => {
                "it is a flag of `fmstore query`"
            }
            "fmstore query" | "fmstore update" if flag != "--replace" && has_flag("add", &flag) => {
                "it is a flag of `fmstore add`, and the store remembers it"
            }
            "fmstore query" if has_flag("grep", &flag) => {
                "it is a flag of ripgrep that this command does not have, and `fmstore grep` has"
            }
            _ => "it is a flag of ripgrep that this command does not have",
        }),
        _ => tip,
    };
    let tip = tip.map_or(String::new(), |tip| format!("{tip}; "));
    message::say(format_args!("{cause}\n{tip}see `{command} --help`"));
    FAILED.into()
}

fn unknown_flag(error: &clap::Error) -> Option<String> {
    let flag = error
        .get(ContextKind::InvalidArg)
        .filter(|_| error.kind() == ErrorKind::UnknownArgument)?;
    flag.to_string().split('=').next().map(str::to_owned)
}

fn is_flag_of_ripgrep(flag: &str) -> bool {
    let is_known = |name: &str| RIPGREP_FLAGS.split_whitespace().any(|known| known == name);
    match flag.strip_prefix("--") {
        Some(name) => is_known(name) || name.strip_prefix("no-").is_some_and(is_known),
        None => ["-a", "-L", "-p", "-P", "-r", "-u", "-U", "-z", "-."].contains(&flag),
    }
}

fn has_flag(command: &str, flag: &str) -> bool {
    let mut root = Cli::command();
    root.build();
    let mut known = root.find_subcommand(command).into_iter().flat_map(|it| it.get_arguments());
    known.any(|arg| {
        arg.get_short().is_some_and(|short| flag == format!("-{short}"))
            || arg.get_long().is_some_and(|long| flag == format!("--{long}"))
    })
}

/// Whether `error` is about an argument that comes before the first `*.fm` one, and is missing or no store. The user
/// has then likely put STORE in the wrong place.
pub fn is_store_misplaced(error: &fmstore::Error) -> bool {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let store = words.iter().position(|word| word.as_encoded_bytes().ends_with(b".fm"));
    matches!(error.kind(), fmstore::ErrorKind::NotFound | fmstore::ErrorKind::NotAStore)
        && words.first().is_some_and(|command| command != "bwt")
        && words[..store.unwrap_or(0)]
            .iter()
            .any(|word| error.path().is_some_and(|path| path == word))
}

/// The command in use, and its name, such as `fmstore bwt encode`.
fn find_command() -> (Command, String) {
    let mut root = Cli::command();
    root.build();
    let (mut command, mut words) = (&root, vec![root.get_name()]);
    for word in std::env::args_os().skip(1) {
        let Some(inner) = command.find_subcommand(word) else { break };
        words.push(inner.get_name());
        command = inner;
    }
    (command.clone(), words.join(" "))
}
