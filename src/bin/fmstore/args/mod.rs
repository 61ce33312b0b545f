//! Arguments that several commands share, and what they mean to the library.
//!
//! The argument structs have plain comments: clap would show a doc comment as the description of
//! every command that includes the struct.

mod filter;
mod input;
mod patterns;
mod question;
mod reading;
mod searching;
mod selection;
pub mod values;
mod writing;

pub use filter::FilterArgs;
pub use input::{InputArgs, is_stdin, open_input};
pub use patterns::{PatternArgs, PatternBatch};
pub use question::QuestionArgs;
pub use reading::{ReadArgs, ThreadArgs, select};
pub use searching::{ExplainArgs, SearchArgs};
pub use selection::SelectionArgs;
pub use writing::{WriteArgs, Writing};
