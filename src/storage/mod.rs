//! Tables, pages, checksums and locks: the only code that names redb.

mod database;
#[cfg(unix)]
mod descriptors;
mod direct_reader;
mod disk_turn;
#[cfg(test)]
pub(crate) mod faults;
mod file_reader;
mod file_writer;
mod guard;
mod lock;
mod memory;
mod metadata;
mod migrate;
mod page;
mod page_cache;
mod place;
mod readers;
mod redb_internals;
mod repack;
mod sorted_map;
mod staging;
mod stream;
mod tables;
mod turn;
mod twin;

pub(crate) use file_reader::FileReader;
pub(crate) use file_writer::{FileWriter, WaitPolicy};
pub(crate) use metadata::{decode, encode};
pub(crate) use page::{MemoryPages, PAGE_BYTES, PageSource, StreamId, StreamRef};
pub(crate) use place::StoreLocation;
pub use readers::Readers;
pub(crate) use sorted_map::{Changes, SortedMap};
pub(crate) use staging::{is_file_of_store, where_it_belongs};
pub(crate) use stream::{Section, Stream, StreamReader};
pub(crate) use tables::{Link, Table};
