//! Everything that is written to standard output and standard error.

mod document;
pub mod escape;
pub mod human;
pub mod json;
mod json_matches;
mod long_lines;
mod matches;
pub mod message;
mod names;
mod output;
mod progress;
mod row_values;
pub mod settings;
mod style;
pub mod table;
mod tally;

pub use document::Document;
pub use json_matches::JsonPrinter;
pub use long_lines::Longest;
pub use matches::{Layout, TextPrinter};
pub use names::ShownNames;
pub use output::Output;
pub use progress::ProgressDisplay;
pub use row_values::RowValues;
pub use style::{ColorChoice, Style};
pub use tally::{Tally, TallyPrinter};

use std::io;

use fmstore::Match;

/// Turns the results of `query` into output.
pub trait Printer {
    /// Prints one result. `name` is shown in place of its label.
    fn print(&mut self, out: &mut Output, found: &Match, name: &[u8]) -> io::Result<()>;

    fn finish(&mut self, _out: &mut Output) -> io::Result<()> {
        Ok(())
    }
}

/// The label whose results are being printed. Two collections can have the same label.
struct Group {
    collection: Vec<u8>,
    label: Vec<u8>,
    /// What is shown for the label: itself, or its file's path.
    name: Vec<u8>,
}

impl Group {
    fn of(found: &Match, name: &[u8]) -> Self {
        Group {
            collection: found.collection().to_vec(),
            label: found.label().to_vec(),
            name: name.to_vec(),
        }
    }

    fn holds(&self, found: &Match) -> bool {
        self.label == found.label() && self.collection == found.collection()
    }
}
