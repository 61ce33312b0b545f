//! Turns the errors and panics of the Parquet and Arrow crates into this crate's errors.

use std::fmt::Display;

use crate::diagnostics::message;
use crate::input::options::HoldLimit;
use crate::threads::quiet_panic;
use crate::{Error, ErrorKind, Result};

#[cold]
pub(super) fn damaged(cause: impl Display) -> Error {
    Error::new(ErrorKind::BadInput, format_args!("the file is damaged or cut off ({cause})"))
}

/// Runs a call into the Parquet or Arrow crates, and turns an error or a panic into an `Error`.
pub(super) fn guarded<T, E: Display>(work: impl FnOnce() -> Result<T, E>) -> Result<T> {
    quiet_panic::catch(work)
        .map_err(|_| damaged("its sizes contradict each other"))?
        .map_err(|cause| explain(&cause.to_string()))
}

/// Turns a message from the Parquet or Arrow crates into an error. Only its wording tells an unsupported feature, such
/// as the LZO codec, from a damaged file.
#[cold]
fn explain(cause: &str) -> Error {
    let signs = ["NYI", "not supported", "Not yet implemented"];
    if !signs.iter().any(|sign| cause.contains(sign)) {
        return damaged(cause);
    }
    let fault = format!("the file uses something that is not read, or is damaged ({cause})");
    Error::new(ErrorKind::BadInput, fault)
}

/// Fails if `what`, which has to be held whole, takes more than `limit`.
pub(super) fn check_size(what: &str, bytes: u64, limit: HoldLimit) -> Result<usize> {
    let most = limit.bytes;
    if bytes <= most as u64 {
        return Ok(bytes as usize);
    }
    let fault = message!(
        "{what} takes {bytes} bytes, past the limit of {most}; unless the file is damaged, write it in smaller batches",
        limit.or_raise_memory()
    );
    Err(Error::new(ErrorKind::TooLarge, fault))
}
