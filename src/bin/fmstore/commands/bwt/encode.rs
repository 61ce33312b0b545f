//! `fmstore bwt encode`

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process;

use anyhow::{Context, Result, ensure};
use fmstore::{Readers, bwt};
use same_file::Handle;

use crate::args::{ThreadArgs, is_stdin, open_input};
use crate::commands::Outcome;
use crate::interrupt;
use crate::print::{Document, Output};

const EXAMPLES: &str = "\
Examples:
  fmstore bwt encode records.txt records.bwt
  fmstore bwt encode --compress book.txt book.bwt";

/// Reading this much is enough for the library to refuse an input as too large.
const PAST_PLAIN_LIMIT: u64 = 1 << 31;

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// Any file; - is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where the transform goes, once it is complete; - is standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Compress it too: move-to-front, zero runs, Huffman codes
    #[arg(long)]
    compress: bool,
    #[command(flatten)]
    threads: ThreadArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let (input, input_name) = open_input(&args.input)?;
    let output_name = args.output.display().to_string();
    let encode = |output: &mut dyn Write| {
        if args.compress {
            return bwt::compress(input, output)
                .with_context(|| format!("cannot compress {input_name} to {output_name}"));
        }
        let mut data = Vec::new();
        input.take(PAST_PLAIN_LIMIT).read_to_end(&mut data).context(input_name.clone())?;
        output.write_all(&bwt::encode(&data).context(input_name)?).context(output_name.clone())
    };
    if args.output.as_os_str() == "-" {
        encode(&mut Document::new(out))?;
    } else if args.output.exists() && !args.output.is_file() {
        // A device or a named pipe must not be replaced by a file.
        encode(&mut File::create(&args.output).context(output_name.clone())?)?;
    } else {
        ensure!(!overwrites_input(args), "{output_name}: IN and OUT are the same file");
        write_atomically(&args.output, readers_of(&args.input), encode)?;
    }
    Ok(Outcome::Done)
}

fn overwrites_input(args: &Args) -> bool {
    if is_stdin(&args.input) {
        Handle::stdin().is_ok_and(|stdin| Handle::from_path(&args.output).is_ok_and(|o| o == stdin))
    } else {
        // Opening a named pipe a second time could block.
        args.input.is_file() && same_file::is_same_file(&args.input, &args.output).unwrap_or(false)
    }
}

/// Who may read `input`. Only a regular file's mode counts: that of a pipe or a terminal says nothing of the text.
fn readers_of(input: &Path) -> Readers {
    let metadata = match is_stdin(input) {
        true => Handle::stdin().and_then(|stdin| stdin.as_file().metadata()),
        false => input.metadata(),
    };
    metadata.ok().filter(|it| it.is_file()).map(|it| Readers::of(&it)).unwrap_or_default()
}

/// Writes beside `path` and then renames, so that `path` is never half written. A new file is kept to
/// `readers`, and one that is replaced keeps its mode.
fn write_atomically(
    path: &Path,
    readers: Readers,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let name = || path.display().to_string();
    // A symbolic link stays one, and its target is replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = target.with_file_name(format!(".fmstore-{}.tmp", process::id()));
    let discard = {
        let draft = draft.clone();
        move || drop(fs::remove_file(&draft))
    };
    interrupt::exit_after(discard.clone())?;
    let mut file = File::create_new(&draft).with_context(name)?;
    let permissions = fs::metadata(&target).ok().map(|old| old.permissions());
    (permissions.map_or_else(|| readers.narrow(&file).map(drop), |old| file.set_permissions(old)))
        .with_context(name)
        .and_then(|()| write(&mut file))
        .and_then(|()| {
            file.sync_all().and_then(|()| fs::rename(&draft, &target)).with_context(name)
        })
        .inspect_err(|_| discard())
}
