//! Words, packed integers, large buffers, CPU dispatch and calls into zstd. With `system`, this is the
//! library's only `unsafe`.

#![allow(unsafe_code)]

pub(crate) mod buffer;
pub(crate) mod cpu;
pub(crate) mod dictionary;
pub(crate) mod packed;
pub(crate) mod planes;
#[cfg(target_arch = "x86_64")]
mod planes_avx2;
pub(crate) mod runs;
#[cfg(target_arch = "x86_64")]
mod runs_avx2;
pub(crate) mod tokens;
pub(crate) mod varint;
pub(crate) mod word;
