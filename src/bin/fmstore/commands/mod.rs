//! The subcommands, each with its arguments in a file of its own.

mod add;
mod added;
mod bwt;
mod compact;
mod completions;
mod count;
mod export;
mod get;
mod grep;
mod inspect;
mod list;
mod locate;
mod merge;
mod next;
mod note;
mod overlap;
mod query;
mod regions;
mod remove;
mod update;
mod verify;

use anyhow::Result;

use crate::allocator;
use crate::print::Output;

/// How a command ended, short of an error.
pub enum Outcome {
    Done,
    NothingFound,
    /// `update --check` has found files that differ from the store.
    Differs,
    /// `grep` has gone on after errors, which it has reported.
    Failed,
}

impl Outcome {
    fn found(anything: bool) -> Self {
        if anything { Outcome::Done } else { Outcome::NothingFound }
    }
}

#[derive(clap::Subcommand)]
// Setting up the flags of every command would be a good part of a short run.
#[command(defer = true)]
pub enum Command {
    /// Index files, directories or standard input, creating the store if need be
    Add(add::Args),
    /// Bring collections in line with the files that they came from, once or as those change
    Update(update::Args),
    /// Print the records that match, as LABEL:ID:TEXT
    Query(query::Args),
    /// Search files as ripgrep does, with the nearest .fmstore to make it fast; never stale
    Grep(grep::Args),
    /// Count occurrences, overlaps included; a plain count takes only the index
    Count(count::Args),
    /// Print each occurrence as LABEL ID START END PATTERN STRAND MISMATCHES
    Locate(locate::Args),
    /// Print records by their ids
    Get(get::Args),
    /// List the collections, or the labels of one
    List(list::Args),
    /// Give back a collection as it came in
    Export(export::Args),
    /// Remove a collection, one file of it, or single records
    Remove(remove::Args),
    /// Merge small segments, purge removed records and give the space back
    Compact(compact::Args),
    /// Copy other stores' collections in, without sorting them again
    Merge(merge::Args),
    /// Check every checksum and invariant, and name what is damaged
    Verify(verify::Args),
    /// Show a collection's index: C table, Occ checkpoints, samples and sizes
    Inspect(inspect::Args),
    /// Count the characters that follow or precede a pattern
    Next(next::Args),
    /// Find the longest stretches of a file's records that occur in the store
    Overlap(overlap::Args),
    /// Print or set the small values that a script keeps in the store, such as how far it has read
    Note(note::Args),
    /// Encode, decode and search Burrows-Wheeler transform files
    #[command(subcommand, before_help = bwt::EXAMPLES)]
    Bwt(bwt::Command),
    /// Print a script that completes these commands in a shell
    Completions(completions::Args),
}

impl Command {
    pub fn run(&self, out: &mut Output) -> Result<Outcome> {
        if matches!(
            self,
            Command::Query(_) | Command::Grep(_) | Command::Count(_) | Command::Locate(_)
        ) {
            allocator::keep_free_memory();
        }
        match self {
            Command::Add(args) => add::run(args, out),
            Command::Update(args) => update::run(args, out),
            Command::Query(args) => query::run(args, out),
            Command::Grep(args) => grep::run(args, out),
            Command::Count(args) => count::run(args, out),
            Command::Locate(args) => locate::run(args, out),
            Command::Get(args) => get::run(args, out),
            Command::List(args) => list::run(args, out),
            Command::Export(args) => export::run(args, out),
            Command::Remove(args) => remove::run(args, out),
            Command::Compact(args) => compact::run(args, out),
            Command::Merge(args) => merge::run(args, out),
            Command::Verify(args) => verify::run(args, out),
            Command::Inspect(args) => inspect::run(args, out),
            Command::Next(args) => next::run(args, out),
            Command::Overlap(args) => overlap::run(args, out),
            Command::Note(args) => note::run(args, out),
            Command::Bwt(command) => command.run(out),
            Command::Completions(args) => completions::run(args, out),
        }
    }
}
