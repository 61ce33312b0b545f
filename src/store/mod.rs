//! Stores, their snapshots and their transactions.

mod add_files;
mod adder;
mod appender;
mod catalog;
mod directory;
mod edit;
mod export;
mod fetch;
mod fingerprint;
mod handle;
mod inspect;
mod listing;
mod maintain;
mod memory;
#[cfg(target_os = "linux")]
mod memory_limits;
mod molecules;
mod naming;
mod options;
mod pipeline;
mod record_writer;
mod report;
mod resident;
mod snapshot;
mod sources;
mod transaction;
mod update;

pub use handle::{Damage, Store};
pub use inspect::{CollectionInfo, SegmentInfo};
pub use memory::available_memory;
pub use naming::collection_names;
pub use options::{AddOptions, Mode, WriteOptions};
pub use record_writer::RecordWriter;
pub use report::Added;
pub use snapshot::Snapshot;
pub use transaction::Transaction;

use crate::path_bytes::quoted;
use crate::{Error, ErrorKind};

#[cold]
fn not_found(what: &str, name: &[u8]) -> Error {
    Error::new(
        ErrorKind::NotFound,
        format_args!("no {what} {}; `fmstore list` shows what there is", quoted(name)),
    )
}
