//! A value that is made when it is first needed, by a step that can fail.

use std::sync::OnceLock;

use crate::Result;

/// Returns the value in `cell`, calling `make` if there is none yet. An error is not cached, so the next call tries
/// again. No lock is held while `make` runs, so it may use the thread pool, and several threads may run it at once.
pub(crate) fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}
