//! Runs the real binary.
//!
//! The ignored tests need `rg`, `seqkit` and `bowtie`, or the sample files under the folder that
//! `FMSTORE_TEST_DATA` names.

#![cfg(unix)]

mod add;
mod arbitrary;
mod bwt;
mod change;
mod count_locate;
mod current;
mod export;
mod inputs;
mod left_out;
mod losses;
mod manual;
mod notes;
mod paths;
mod pitfalls;
mod process;
mod query;
mod read;
mod sandbox;
mod strands;
mod terminal;
mod update;
mod usage;
mod versus_aligners;
mod versus_ripgrep;
#[cfg(unix)]
mod watch;
