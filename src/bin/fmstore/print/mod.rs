//! Everything that is written to standard output and standard error.

mod document;
mod escape;
pub mod human;
pub mod json;
mod json_matches;
mod matches;
pub mod message;
mod output;
mod progress;
mod style;
pub mod table;
mod tally;

pub use document::Document;
pub use json_matches::JsonPrinter;
pub use matches::{Layout, TextPrinter};
pub use output::Output;
pub use progress::ProgressDisplay;
pub use style::{ColorChoice, Style};
pub use tally::{Tally, TallyPrinter};

use std::io;

use fmstore::Match;

/// Turns the results of `query` into output.
pub trait Printer {
    fn print(&mut self, out: &mut Output, found: &Match) -> io::Result<()>;

    fn finish(&mut self, _out: &mut Output) -> io::Result<()> {
        Ok(())
    }
}

/// The label whose results are being printed. Two collections can have the same label.
struct Group {
    collection: Vec<u8>,
    label: Vec<u8>,
}

impl Group {
    fn of(found: &Match) -> Self {
        Group { collection: found.collection().to_vec(), label: found.label().to_vec() }
    }

    fn holds(&self, found: &Match) -> bool {
        self.label == found.label() && self.collection == found.collection()
    }
}
