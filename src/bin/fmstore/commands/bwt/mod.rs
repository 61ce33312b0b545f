//! `fmstore bwt`

mod decode;
mod encode;
mod index;
mod search;

use anyhow::Result;

use super::Outcome;
use crate::print::Output;

pub const EXAMPLES: &str = "\
Examples:
  fmstore bwt encode records.txt records.bwt
  fmstore bwt search -a records.bwt records.idx banana
  fmstore bwt decode records.bwt";

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Write a file's Burrows-Wheeler transform
    Encode(encode::Args),
    /// Print the bytes that were encoded
    Decode(decode::Args),
    /// Search the BWT of a record file, printing the records as [id]text
    Search(search::Args),
}

impl Command {
    pub fn run(&self, out: &mut Output) -> Result<Outcome> {
        match self {
            Command::Encode(args) => encode::run(args, out),
            Command::Decode(args) => decode::run(args, out),
            Command::Search(args) => search::run(args, out),
        }
    }
}
