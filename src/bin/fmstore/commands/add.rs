//! `fmstore add`

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use fmstore::input::{Reader, WalkOptions};
use fmstore::{AddOptions, Added, Cancel, ErrorKind, Mode, Molecule, Profile, Store, Transaction};

use super::{Outcome, added};
use crate::allocator;
use crate::args::{FilterArgs, InputArgs, WriteArgs, is_stdin, open_input, values};
use crate::interrupt::{self, Interruptible};
use crate::print::{Output, human, message};

const EXAMPLES: &str = "\
Examples:
  fmstore add corpus.fm app.log src/ genome.fa.gz
  fmstore add corpus.fm src/ -t rust --hidden
  fmstore add corpus.fm bundle.tar.gz
  fmstore add corpus.fm repo/ --rev main --rev v2.0
  fmstore add corpus.fm posts.jsonl --field body --id-field url
  fmstore add corpus.fm chats/*.parquet --field 'messages.*.content' --keep url
  dmesg | fmstore add corpus.fm - --name kernel --append
  tail -F app.log | fmstore add corpus.fm - --name app --append --commit-every 2";

const ONE_STREAM: &str =
    "--commit-every takes one stream and --name; `fmstore update --watch` follows files";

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
    /// If the collection exists, index the files that changed and drop those that are gone;
    /// `fmstore update` does so without PATHs and flags
    #[arg(long, group = "mode")]
    update: bool,
    /// Commit a stream as it comes, so that each record can be found within this time
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    commit_every: Option<Duration>,
    /// Set a note in the same commit; `fmstore note` prints it (repeats)
    #[arg(long = "note", value_name = "KEY=VALUE", value_parser = values::note, conflicts_with = "commit_every")]
    notes: Vec<(String, String)>,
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
    /// Store this column or path, or with '*' the whole row, beside its records, unsearched (repeats)
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    keep: Vec<String>,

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
    /// Follow symbolic links
    #[arg(short = 'L', long)]
    follow: bool,
    /// Leave out files larger than SIZE, such as 500K or 2M
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_filesize: Option<usize>,
    /// Open the tar and zip files inside directories and archives; one that is named is opened anyway
    #[arg(long)]
    archives: bool,
    /// Add this commit, branch or tag of each PATH, a Git repository, as NAME@REV (repeats)
    #[arg(long = "rev", value_name = "REV", conflicts_with = "commit_every")]
    revisions: Vec<String>,
    #[command(flatten)]
    filter: FilterArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let began = Instant::now();
    let added = match args.commit_every {
        Some(every) => add_stream(args, every)?,
        None => add(args)?,
    };
    added::report(&args.write, out, &added, None, added::summary(&added, began.elapsed()))?;
    Ok(Outcome::Done)
}

fn add_stream(args: &Args, every: Duration) -> Result<Added> {
    let ([path], Some(name)) = (&args.paths[..], &args.name) else { bail!(ONE_STREAM) };
    ensure!(is_stream(path) || !(path.is_file() || path.is_dir()), ONE_STREAM);
    // Ctrl-C ends the input, and what has come until then is still committed.
    let write = args.write.start_quietly(&args.store)?.options.cancel(&Cancel::new());
    allocator::keep_little_free_memory();
    interrupt::on_terminate(interrupt::happen)?;
    let note = |records| format!("{} committed and kept", human::count(records, "record"));
    interrupt::set_remark(note(0));
    let (source, mut committed) = (Interruptible::new(open_input(path)?.0)?, 0);
    let on_commit = |records| {
        committed = records;
        interrupt::set_remark(note(records));
    };
    let options = args.options()?;
    // Options that contradict each other are refused before a store is made.
    if let Err(error) = Reader::new(io::empty(), "", &args.input.options()?.keep(&args.keep))
        && error.kind() == ErrorKind::InvalidArgument
    {
        return Err(error.into());
    }
    let added = Store::create(&args.store)?.add_stream(
        name.as_encoded_bytes(),
        source,
        every,
        &options,
        &write,
        on_commit,
    );
    if added.is_err() && committed > 0 && !interrupt::has_happened() {
        message::say(note(committed));
    }
    Ok(added?)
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
    args.notes.iter().try_for_each(|(key, value)| transaction.set_note(key, value))?;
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

/// Whether `path` is standard input, or the descriptor that a shell passes for `<(command)`. Neither gives a name.
fn is_stream(path: &Path) -> bool {
    let is_descriptor =
        path.parent().is_some_and(|parent| parent == "/dev/fd" || parent == "/proc/self/fd");
    is_stdin(path) || (is_descriptor && !path.is_dir())
}

/// Adds the figures of a `stream` to those of the `earlier` input to the same collection.
fn joined(mut earlier: Added, stream: Added) -> Added {
    earlier.files += stream.files;
    earlier.records += stream.records;
    earlier.input_bytes += stream.input_bytes;
    earlier.missing_fields += stream.missing_fields;
    earlier.skipped_rows += stream.skipped_rows;
    earlier.diagnostics.extend(stream.diagnostics);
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
        let WalkArgs {
            hidden,
            no_ignore,
            binary,
            follow,
            max_filesize,
            archives,
            ref revisions,
            ref filter,
        } = self.walk;
        let walk = WalkOptions::default().hidden(hidden).no_ignore(no_ignore).binary(binary);
        let walk =
            max_filesize.into_iter().fold(walk, |walk, bytes| walk.max_file_bytes(bytes as u64));
        let walk = filter.for_walk(walk.follow_links(follow));
        let mut options = (revisions.iter().fold(AddOptions::default(), AddOptions::revision))
            .archives(archives)
            .mode(mode)
            .read(self.input.options()?.keep(&self.keep))
            .walk(walk);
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
