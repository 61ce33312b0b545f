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

// `bytes` turns a file into UTF-8 text, and a parser in `formats` cuts that into records. `reader`
// joins the two, and `restore` undoes them.
pub(crate) mod archive;
mod bytes;
mod changed;
mod encoding;
mod format;
mod formats;
mod globs;
mod layout_bytes;
mod line_lengths;
mod options;
mod origin;
mod paths;
mod reader;
mod restore;
mod saved;
#[cfg(test)]
mod tests;
mod walk;
mod walk_options;

pub use crate::Record;
pub(crate) use changed::{ChangedDirectories, joined, label_under, parent_and_name};
pub(crate) use format::COMPRESSION_EXTENSIONS;
pub use format::Format;
pub use formats::json::kept::kept_value;
pub(crate) use globs::{NameFilter, file_types};
pub(crate) use line_lengths::LineLengths;
pub use options::ReadOptions;
pub(crate) use origin::keeps_bytes;
pub(crate) use paths::leads_to;
pub(crate) use reader::MAX_PATTERN_BYTES;
pub use reader::Reader;
pub(crate) use restore::{Restorer, conversion_remark, lower_case, write_json_record};
pub(crate) use saved::SavedReadOptions;
pub(crate) use walk::{Inside, Walked, inside_of, walk};
pub(crate) use walk_options::FileChoice;
pub use walk_options::WalkOptions;
