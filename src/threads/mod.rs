//! Sharing work and values among threads, cancelling work, and recovering from panics.

pub(crate) mod cached;
pub(crate) mod cancel;
pub(crate) mod poison;
pub(crate) mod pool;
pub(crate) mod quiet_panic;
pub(crate) mod spare_threads;
