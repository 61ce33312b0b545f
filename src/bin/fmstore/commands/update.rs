//! `fmstore update`

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, bail};
use fmstore::{Added, Store, Transaction, WatchOptions};

use super::{Outcome, added};
use crate::allocator;
use crate::args::WriteArgs;
use crate::interrupt;
use crate::print::{Output, human, message};

const EXAMPLES: &str = "\
Examples:
  fmstore update corpus.fm
  fmstore update corpus.fm src --check
  fmstore update logs.fm --watch";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The store to update
    store: PathBuf,
    /// The collections to update [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<OsString>,
    /// Change nothing; print each file that is new, changed or gone, and exit with 1 if any is
    #[arg(long, conflicts_with = "watch")]
    check: bool,
    /// Go on until stopped, and commit changes as they come
    #[arg(long)]
    watch: bool,
    /// Look at the files every second rather than wait for notifications, as network file systems need
    #[arg(long, requires = "watch")]
    poll: bool,
    #[command(flatten)]
    write: WriteArgs,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let (began, store) = (Instant::now(), Store::open(&args.store)?);
    let names = Vec::from_iter(args.names.iter().map(|name| name.as_encoded_bytes()));
    if args.check {
        return check(args, &store, &names, out);
    } else if args.watch {
        return watch(args, &store, &names, out);
    }
    let writing = args.write.start(&args.store)?;
    let mut transaction = Transaction::begin(&args.store, &writing.options)?;
    let added = transaction.update(&names)?;
    transaction.commit()?;
    drop(writing);
    let (collections, seconds) =
        (human::count(added.collections, "collection"), began.elapsed().as_secs_f64());
    let words = format!("updated {collections} in {seconds:.1} s: {}", summary(&added));
    added::report(&args.write, out, &added, None, words)?;
    Ok(Outcome::Done)
}

fn summary(added: &Added) -> String {
    format!(
        "indexed {} of {}, dropped {}, kept {}",
        human::count(added.records, "record"),
        human::count(added.files, "file"),
        human::count(added.dropped, "file"),
        human::count(added.unchanged, "unchanged file"),
    )
}

fn check(args: &Args, store: &Store, names: &[&[u8]], out: &mut Output) -> Result<Outcome> {
    let changes = store.snapshot()?.changes(names)?;
    changes.diagnostics.iter().for_each(message::diagnostic);
    for file in changes.files.iter().map(fmstore::json::Change::from) {
        if args.write.json {
            out.json(&file)?;
        } else if !args.write.quiet {
            out.raw(file.change).tab().field(&file.label.0).end_line()?;
        }
    }
    Ok(if changes.files.is_empty() { Outcome::Done } else { Outcome::Differs })
}

fn watch(args: &Args, store: &Store, names: &[&[u8]], out: &mut Output) -> Result<Outcome> {
    let (writing, mut printed) = (args.write.start_quietly(&args.store)?, Ok(()));
    allocator::keep_little_free_memory();
    interrupt::on_terminate(interrupt::stop)?;
    if !args.write.quiet && !args.write.json {
        message::line("watching; Ctrl-C stops it");
    }
    let report = |name: &[u8], added: &Added| {
        if added.files + added.dropped == 0 {
            return added::print_remarks(added);
        }
        let words = format!("{}: {}", String::from_utf8_lossy(name), summary(added));
        if let Err(error) = added::report(&args.write, out, added, Some(name), words)
            .and_then(|()| Ok(out.flush()?))
        {
            printed = Err(error);
            interrupt::stop();
        }
    };
    store.watch(names, &WatchOptions::default().poll(args.poll), &writing.options, report)?;
    if interrupt::has_happened() {
        bail!("interrupted");
    }
    printed.map(|()| Outcome::Done)
}
