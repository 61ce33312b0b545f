//! `fmstore add`

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use fmstore::input::WalkOptions;
use fmstore::{AddOptions, Added, Mode, Molecule, Profile, Transaction};
use serde_json::json;

use super::Outcome;
use crate::args::{InputArgs, WriteArgs, is_stdin, open_input};
use crate::interrupt::Interruptible;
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
    /// Put all PATHs into one collection of this name; - and <(command) need it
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
    /// Keep every Nth text position, not the starts of words: a lower N locates faster and takes more room
    #[arg(long, value_name = "N")]
    sample_rate: Option<u32>,
    /// What the sequences are: dna, rna or protein [default: as their letters say]
    #[arg(long)]
    molecule: Option<Molecule>,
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
    added.notices.iter().for_each(message::note);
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
        "skipped_rows": added.skipped_rows,
    });
    args.write.summarize(out, &fields, summary(&added, began.elapsed()))?;
    Ok(Outcome::Done)
}

fn add(args: &Args) -> Result<Added> {
    let (mut streams, paths): (Vec<_>, Vec<_>) =
        args.paths.iter().partition(|path| is_stream(path));
    streams.dedup();
    let name = args.name.as_ref().map(|name| name.as_encoded_bytes());
    if let (Some(stream), None) = (streams.first(), name) {
        let what =
            if is_stdin(stream) { "standard input".into() } else { stream.to_string_lossy() };
        bail!("{what} has no name; give it --name NAME");
    }
    let writing = args.write.start(&args.store)?;
    let mut transaction = Transaction::begin(&args.store, &writing.options)?;
    let options = args.options()?;
    let added = match name {
        None => transaction.add_files(&paths, &options)?,
        Some(name) => {
            let mut added = None;
            if !paths.is_empty() {
                added = Some(transaction.add_files(&paths, &options.clone().name(name))?);
            }
            for (number, stream) in streams.into_iter().enumerate() {
                let source = Interruptible::new(open_input(stream)?.0)?;
                added = Some(match added {
                    None => transaction.add_reader(name, source, &options)?,
                    Some(earlier) => {
                        let replaces_stream = args.update && number == 0;
                        let options = options.clone().mode(if replaces_stream {
                            Mode::Update
                        } else {
                            Mode::Append
                        });
                        joined(earlier, transaction.add_reader(name, source, &options)?)
                    }
                });
            }
            added.unwrap_or_default()
        }
    };
    transaction.commit()?;
    Ok(added)
}

/// Standard input, or what a shell passes for `<(command)`, whose number is no name.
fn is_stream(path: &Path) -> bool {
    let is_descriptor =
        path.parent().is_some_and(|parent| parent == "/dev/fd" || parent == "/proc/self/fd");
    is_stdin(path) || (is_descriptor && !path.is_dir())
}

/// The figures for one collection that took a stream after other input.
fn joined(mut earlier: Added, stream: Added) -> Added {
    earlier.files += stream.files;
    earlier.records += stream.records;
    earlier.input_bytes += stream.input_bytes;
    earlier.missing_fields += stream.missing_fields;
    earlier.skipped_rows += stream.skipped_rows;
    earlier.warnings.extend(stream.warnings);
    earlier.notices.extend(stream.notices);
    earlier
}

impl Args {
    fn options(&self) -> Result<AddOptions> {
        let mode = match (self.append, self.replace, self.update) {
            (true, _, _) => Mode::Append,
            (_, true, _) => Mode::Replace,
            (_, _, true) => Mode::Update,
            _ => Mode::New,
        };
        let WalkArgs { hidden, no_ignore, binary, ref globs } = self.walk;
        let walk = WalkOptions::default().hidden(hidden).no_ignore(no_ignore).binary(binary);
        let walk = globs.iter().fold(walk, WalkOptions::glob);
        let mut options = AddOptions::default().mode(mode).read(self.input.options()?).walk(walk);
        if let Some(profile) = self.profile {
            options = options.profile(profile);
        }
        if let Some(molecule) = self.molecule {
            options = options.molecule(molecule);
        }
        if let Some(rate) = self.sample_rate {
            options = options.sample_rate(rate);
        }
        Ok(options)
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
        (
            added.ignored,
            "skipped",
            "path",
            ": hidden, ignored or a link (see --hidden, --no-ignore, -g)",
        ),
        (added.binary, "skipped", "binary file", " (see --binary)"),
        (added.unreadable, "skipped", "unreadable file", ""),
        (added.skipped_rows, "skipped", "bad row", ""),
        (added.missing_fields, "left", "record", " empty, as the field is missing or null"),
    ];
    for (number, verb, noun, rest) in remarks {
        if number > 0 {
            summary += &format!("\n{verb} {}{rest}", human::count(number, noun));
        }
    }
    summary
}
