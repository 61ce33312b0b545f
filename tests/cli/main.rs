//! Runs the real binary.
//!
//! The ignored tests need `rg`, `seqkit` and `bowtie`, or the sample files under the folder that
//! `FMSTORE_TEST_DATA` names.

#![cfg(unix)]

mod add;
mod arbitrary;
mod archives;
mod bwt;
mod change;
mod count_locate;
mod current;
mod export;
mod grep;
mod grep_versus_ripgrep;
mod inputs;
mod joined;
mod left_out;
mod losses;
mod manual;
#[cfg(target_os = "linux")]
mod memory;
mod notes;
mod paths;
mod pitfalls;
mod primers;
mod process;
mod query;
mod read;
mod revisions;
mod sandbox;
mod selections;
mod strands;
mod terminal;
mod update;
mod usage;
mod versus_aligners;
mod versus_ripgrep;
#[cfg(unix)]
mod watch;
