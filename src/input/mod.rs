//! Files to records, and records back to files.
//!
//! A [`Reader`] streams the records of one file or pipe. It undoes compression and character
//! encodings on the way, and leaves line ends and wrapping out of the text.
//!
//! ```
//! use fmstore::input::{ReadOptions, Reader};
//!
//! let file = &b"first\r\nsecond\r\n"[..];
//! let mut reader = Reader::new(file, "notes.txt", &ReadOptions::default())?;
//! let record = reader.next_record()?.unwrap();
//! assert_eq!((record.id, record.text), (1.into(), &b"first"[..]));
//! # Ok::<(), fmstore::Error>(())
//! ```

// Bytes flow through `source` (counted, hashed, decompressed), `encoding` (to UTF-8) and `stream`
// (buffered) to one parser for each format. `reader` joins these, and `restore` undoes them.
mod bracket;
mod compression;
mod encoding;
mod foreign;
mod format;
mod globs;
mod header;
mod hole;
mod json;
mod json_values;
mod jsonl;
mod lines;
mod lookalike;
mod options;
mod origin;
mod reader;
mod restore;
mod row;
mod row_list;
mod sample;
mod sequence;
mod shape;
mod sniff;
mod source;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod walk;
mod wire;

pub use format::Format;
pub use options::ReadOptions;
pub(crate) use reader::MAX_PATTERN_BYTES;
pub use reader::{Reader, Record};
pub(crate) use restore::{Restorer, write_json_record};
pub(crate) use source::hash_file;
pub use walk::WalkOptions;
pub(crate) use walk::walk;
