//! A writer's exclusive access to a store, on disk or in memory.

use std::path::Path;

use super::guard::Failure;
use super::readers::Readers;
use super::redb_internals::file::StoreFile;

/// The right to change a store, which one writer has at a time. Dropping it discards a staged file,
/// and lets the next writer in.
pub(super) trait Turn: Send {
    /// The store's path with symbolic links resolved; empty if it has none.
    fn target(&self) -> &Path;

    /// Whether the change goes into a new file that is to become the store. It does from the start if
    /// there is no store yet.
    fn is_staged(&self) -> bool;

    /// Directs the change into a new, staged file. Gives false if another writer holds that file
    /// for now, so that the caller should try again.
    fn try_stage(&mut self) -> Result<bool, Failure>;

    /// Like [`Turn::try_stage`], but gives true only if there is room for `bytes` and the new file
    /// has the old one's owner, mode and attributes. This is for a copy that the user did not ask
    /// for.
    fn try_stage_twin(&mut self, bytes: u64) -> Result<bool, Failure>;

    /// Discards the staged file, if there is one.
    fn unstage(&mut self);

    /// Narrows the mode of a staged file to `readers`. Gives true if others can still read the
    /// store.
    fn keep_to(&self, readers: Readers) -> Result<bool, Failure>;

    /// The file that the change goes into.
    fn open(&self) -> Result<StoreFile, Failure>;

    /// Puts the staged file in the store's place.
    fn publish(&mut self) -> Result<(), Failure>;

    /// Whether this is a forked child's copy of the turn. The locks are the parent's, so the child
    /// must not write.
    fn is_inherited(&self) -> bool;
}
