//! `fmstore add`

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fmstore::input::WalkOptions;
use fmstore::{AddOptions, Added, Mode, Profile, Transaction};
use serde_json::json;

use super::Outcome;
use crate::args::{InputArgs, WriteArgs, is_stdin};
use crate::print::{Output, human, message};

const EXAMPLES: &str = "\
Examples:
  fmstore add corpus.fm app.log src/ genome.fa.gz
  fmstore add corpus.fm --update src/
  fmstore add corpus.fm posts.jsonl --field body --id-field url
  dmesg | fmstore add corpus.fm - --name kernel --append";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The store to add to
    store: PathBuf,
    /// Files and directories, each of which becomes a collection; - is standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Put all PATHs into one collection of this name
    #[arg(long)]
    name: Option<OsString>,
    /// If the collection exists, add records to it
    #[arg(long, group = "mode")]
    append: bool,
    /// If the collection exists, replace it
    #[arg(long, group = "mode")]
    replace: bool,
    /// If the collection exists, index the files that changed and drop those that are gone; repeat
    /// the input flags that it was added with
    #[arg(long, group = "mode")]
    update: bool,
    /// default, or compact: a smaller store that is slower to show records
    #[arg(long)]
    profile: Option<Profile>,
    /// Keep every Nth text position: a lower N locates faster and takes more room
    #[arg(long, value_name = "N")]
    sample_rate: Option<u32>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    walk: WalkArgs,
    #[command(flatten)]
    write: WriteArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Directories")]
struct WalkArgs {
    /// Take hidden files and directories too
    #[arg(long)]
    hidden: bool,
    /// Disregard .gitignore, .ignore and the like
    #[arg(long)]
    no_ignore: bool,
    /// Take binary files too
    #[arg(long)]
    binary: bool,
    /// Take only files that match GLOB, or with !GLOB leave them out (repeats)
    #[arg(short, long = "glob", value_name = "GLOB")]
    globs: Vec<String>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let began = Instant::now();
    let added = add(args)?;
    for warning in &added.warnings {
        message::note(format_args!("warning: {warning}"));
    }
    if !args.write.quiet {
        added.notices.iter().for_each(message::note);
    }
    let fields = json!({
        "collections": added.collections,
        "files": added.files,
        "records": added.records,
        "input_bytes": added.input_bytes,
        "ignored": added.ignored,
        "binary": added.binary,
        "unreadable": added.unreadable,
        "unchanged": added.unchanged,
        "dropped": added.dropped,
        "missing_fields": added.missing_fields,
    });
    args.write.summarize(out, &fields, summary(&added, began.elapsed()))?;
    Ok(Outcome::Done)
}

fn add(args: &Args) -> Result<Added> {
    let (stdin, paths): (Vec<_>, Vec<_>) = args.paths.iter().partition(|path| is_stdin(path));
    let name = args.name.as_ref().map(|name| name.as_encoded_bytes());
    ensure!(stdin.is_empty() || name.is_some(), "standard input has no name; give it --name NAME");
    let writing = args.write.start(&args.store)?;
    let mut transaction = Transaction::begin(&args.store, &writing.options)?;
    let options = args.options();
    let added = match name {
        None => transaction.add_files(&paths, &options)?,
        Some(name) if stdin.is_empty() => transaction.add_files(&paths, &options.name(name))?,
        Some(name) if paths.is_empty() => transaction.add_reader(name, io::stdin(), &options)?,
        Some(name) => {
            let files = transaction.add_files(&paths, &options.clone().name(name))?;
            joined(files, transaction.add_reader(name, io::stdin(), &options.mode(Mode::Append))?)
        }
    };
    transaction.commit()?;
    Ok(added)
}

/// The figures for one collection that took both files and standard input.
fn joined(mut files: Added, stdin: Added) -> Added {
    files.files += stdin.files;
    files.records += stdin.records;
    files.input_bytes += stdin.input_bytes;
    files.missing_fields += stdin.missing_fields;
    files.notices.extend(stdin.notices);
    files
}

impl Args {
    fn options(&self) -> AddOptions {
        let mode = match (self.append, self.replace, self.update) {
            (true, _, _) => Mode::Append,
            (_, true, _) => Mode::Replace,
            (_, _, true) => Mode::Update,
            _ => Mode::New,
        };
        let WalkArgs { hidden, no_ignore, binary, ref globs } = self.walk;
        let walk = WalkOptions::default().hidden(hidden).no_ignore(no_ignore).binary(binary);
        let walk = globs.iter().fold(walk, WalkOptions::glob);
        let mut options = AddOptions::default().mode(mode).read(self.input.options()).walk(walk);
        if let Some(profile) = self.profile {
            options = options.profile(profile);
        }
        if let Some(rate) = self.sample_rate {
            options = options.sample_rate(rate);
        }
        options
    }
}

fn summary(added: &Added, elapsed: Duration) -> String {
    let mut summary = format!(
        "added {} ({}) from {} to {} in {:.1} s",
        human::count(added.records, "record"),
        human::size(added.input_bytes),
        human::count(added.files, "file"),
        human::count(added.collections, "collection"),
        elapsed.as_secs_f64(),
    );
    let remarks = [
        (added.unchanged, "kept", "unchanged file", ""),
        (added.dropped, "dropped", "file", " no longer there"),
        (added.ignored, "skipped", "hidden or ignored path", " (see --hidden, --no-ignore, -g)"),
        (added.binary, "skipped", "binary file", " (see --binary)"),
        (added.unreadable, "skipped", "unreadable file", ""),
        (added.missing_fields, "left", "record", " empty, as the field is missing or null"),
    ];
    for (number, verb, noun, rest) in remarks {
        if number > 0 {
            summary += &format!("\n{verb} {}{rest}", human::count(number, noun));
        }
    }
    summary
}
