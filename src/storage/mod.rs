//! Tables, pages, checksums and locks: the only code that names redb.

mod backend;
mod guard;
mod lock;
mod migrate;
mod overlay;
mod page;
mod reader;
mod stream;
mod tables;
mod tree;
mod unchanged;
mod writer;

#[cfg(test)]
pub(crate) use backend::faults;
pub(crate) use page::{PAGE_BYTES, PageSource, StreamId, StreamRef};
pub(crate) use reader::FileReader;
pub(crate) use stream::{Section, Stream, StreamReader, decode, encode};
pub(crate) use tables::Table;
pub(crate) use writer::{FileWriter, WaitPolicy};
