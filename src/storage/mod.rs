//! Tables, pages, checksums and locks: the only code that names redb.

mod backend;
#[cfg(unix)]
mod descriptors;
#[cfg(test)]
pub(crate) mod faults;
mod file;
mod guard;
mod header;
mod lock;
mod migrate;
mod overlay;
mod page;
mod reader;
mod staging;
mod stream;
mod tables;
mod tree;
mod unchanged;
mod writer;

pub(crate) use page::{PAGE_BYTES, PageSource, StreamId, StreamRef};
pub(crate) use reader::FileReader;
pub(crate) use stream::{Section, Stream, StreamReader, decode, encode};
pub(crate) use tables::Table;
pub(crate) use writer::{FileWriter, WaitPolicy};
