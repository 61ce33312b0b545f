//! Words, packed integers, large buffers, CPU dispatch and a call into zstd: the only `unsafe`.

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
pub(crate) mod varint;
pub(crate) mod word;
