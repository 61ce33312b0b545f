//! Where records come from: the sources that list and open files, and what a store remembers of them.

mod claims;
mod file_system;
mod fingerprint;
mod flags;
mod landmarks;
mod moves;
mod removals;
mod saved;
mod source;

pub(crate) use claims::{Claim, Presence, is_same_path};
pub(crate) use file_system::{FileSystem, resolve};
pub(crate) use fingerprint::{FileState, combine};
pub(crate) use flags::Flags;
pub(crate) use landmarks::{Landmarks, identity};
pub(crate) use removals::{Removal, RemovalFinder, Removals};
pub(crate) use saved::{NewStamp, SavedSource, Sources};
pub(crate) use source::{Content, ListRequest, Listed, Source, SourceFile};
pub use source::{SkipReason, Skipped};
