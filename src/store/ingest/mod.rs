//! From files and directories to collections: listing, naming, reading and updating.

pub(crate) mod add_files;
pub(crate) mod classifier;
pub(crate) mod digester;
pub(crate) mod file_indexer;
pub(crate) mod input;
pub(crate) mod listing;
pub(crate) mod naming;
pub(crate) mod read_ahead;
pub(crate) mod refresh;
pub(crate) mod survey;
pub(crate) mod update;
