//! What makes a writer the only one, wherever its store is.

use std::path::Path;

use super::guard::Failure;
use super::readers::Readers;
use super::redb_internals::file::StoreFile;

/// Dropping it discards a staged file, and lets the next writer in.
pub(super) trait Turn: Send {
    /// The store's path with symbolic links resolved; empty if it has none.
    fn target(&self) -> &Path;

    /// Whether the change goes into a new file that is to become the store. It does from the start if
    /// there is no store yet.
    fn is_staged(&self) -> bool;

    /// Makes it go into a new file. Gives false if that has to be tried again.
    fn try_stage(&mut self) -> Result<bool, Failure>;

    /// The same for a new file of about `bytes`, but only if nobody could tell it from the old one.
    fn try_stage_twin(&mut self, bytes: u64) -> Result<bool, Failure>;

    /// Discards the staged file, if there is one.
    fn unstage(&mut self);

    /// Keeps a staged file to `readers`. Gives true if others may read the store all the same.
    fn keep_to(&self, readers: Readers) -> Result<bool, Failure>;

    /// The file that the change goes into.
    fn open(&self) -> Result<StoreFile, Failure>;

    /// Puts the staged file in the store's place.
    fn publish(&mut self) -> Result<(), Failure>;

    /// Whether this is a forked child's copy, which holds nothing.
    fn is_inherited(&self) -> bool;
}
