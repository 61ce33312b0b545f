//! Where records come from: the sources that list and open files, and what a store remembers of them.

mod archive;
mod claims;
mod file_system;
mod fingerprint;
mod flags;
#[cfg(feature = "git")]
mod git;
mod ignore_rules;
mod inventory;
mod known_tree;
mod landmarks;
#[cfg(target_os = "linux")]
pub(crate) mod local_disk;
mod moves;
mod removals;
mod saved;
mod source;
mod stamps;
pub(crate) mod watch_report;

pub(crate) use archive::Archives;
pub(crate) use claims::{Claim, Presence, is_same_path};
pub(crate) use file_system::{FileSystem, resolve};
pub(crate) use fingerprint::{FileState, combine, has_bytes_of};
pub(crate) use flags::Flags;
#[cfg(feature = "grep")]
pub(crate) use inventory::Directory;
pub(crate) use inventory::Inventory;
pub(crate) use known_tree::{KnownTree, Unchanged};
pub(crate) use landmarks::{Landmarks, identity};
pub(crate) use removals::{Removal, RemovalFinder, Removals};
pub(crate) use saved::{NewStamp, SavedSource, Sources};
pub(crate) use source::{Content, ListRequest, Listed, Source, SourceFile, source_for};
pub use source::{SkipReason, Skipped};
#[cfg(feature = "grep")]
pub(crate) use stamps::stamp_now;
