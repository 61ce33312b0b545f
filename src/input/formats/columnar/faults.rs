//! What the Parquet and Arrow crates report, or panic with, as this crate's errors.

use std::fmt::Display;

use crate::diagnostics::{Setting, message};
use crate::{Error, ErrorKind, Result, quiet_panic};

#[cold]
pub(super) fn damaged(cause: impl Display) -> Error {
    Error::new(ErrorKind::BadInput, format_args!("the file is damaged or cut off ({cause})"))
}

/// Runs a call into those crates.
pub(super) fn guarded<T, E: Display>(work: impl FnOnce() -> Result<T, E>) -> Result<T> {
    quiet_panic::catch(work)
        .map_err(|_| damaged("its sizes contradict each other"))?
        .map_err(damaged)
}

/// Fails if `what`, which has to be held whole, takes more than `limit`.
pub(super) fn check_size(what: &str, bytes: u64, limit: usize) -> Result<usize> {
    if bytes <= limit as u64 {
        return Ok(bytes as usize);
    }
    let fault = message!(
        "{what} takes {bytes} bytes, past the limit of {limit}; unless the file is damaged, raise ",
        Setting::Memory
    );
    Err(Error::new(ErrorKind::TooLarge, fault))
}
