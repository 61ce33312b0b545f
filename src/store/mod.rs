//! Stores, their snapshots and their transactions.

mod directory;
#[cfg(feature = "grep")]
pub mod grep;
mod ingest;
mod memory;
#[cfg(target_os = "linux")]
mod memory_limits;
mod options;
mod read;
mod sources;
mod streaming;
mod verify;
#[cfg(feature = "watch")]
mod watch;
mod whole_store;
mod write;

pub use directory::{stores_in, stores_to_merge};
pub use ingest::add_files::files_under;
pub use ingest::naming::collection_names;
pub use ingest::survey::{Change, ChangeKind, Changes};
pub use memory::available_memory;
pub use options::{AddOptions, Mode, WriteOptions};
pub use read::inspect::{CollectionInfo, SegmentInfo};
pub use read::regions::Region;
pub use read::snapshot::Snapshot;
pub use read::source_files::SourceFiles;
pub use sources::{SkipReason, Skipped};
pub use verify::Damage;
#[cfg(feature = "watch")]
pub use watch::WatchOptions;
pub use whole_store::Store;
pub use write::record_writer::RecordWriter;
pub use write::report::Added;
pub use write::transaction::Transaction;

use crate::diagnostics::{Setting, message};
use crate::values::path_bytes::quoted;
use crate::{Error, ErrorKind};

#[cold]
fn not_found(what: &str, name: &[u8]) -> Error {
    let lister = if what == "label" { Setting::ListLabels } else { Setting::ListCollections };
    Error::new(
        ErrorKind::NotFound,
        message!("no {what} ", quoted(name), "; ", lister, " shows what there is"),
    )
}
