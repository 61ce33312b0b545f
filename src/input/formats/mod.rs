//! One parser for each input format, and the guesses at which of them a file is in.
//!
//! A parser reads from a `TextStream` and fills in a `ParsedRecord`. A new format is named in `input/format.rs`,
//! started in `input/reader.rs` and written back in `input/restore.rs`.

mod advice;
pub(crate) mod bad_rows;
pub(crate) mod bracket;
pub(crate) mod columnar;
pub(crate) mod detect;
mod fences;
pub(crate) mod json;
pub(crate) mod lines;
pub(crate) mod lookalike;
pub(crate) mod parsed_record;
mod partition;
mod row_list;
pub(crate) mod sequence;
pub(crate) mod table;
