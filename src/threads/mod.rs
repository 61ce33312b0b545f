//! Sharing work and values among threads, stopping them, and outliving their panics.

pub(crate) mod cached;
pub(crate) mod cancel;
pub(crate) mod poison;
pub(crate) mod pool;
pub(crate) mod quiet_panic;
pub(crate) mod spare_threads;
