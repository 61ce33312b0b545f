//! Words, packed integers, large buffers and CPU dispatch: the only `unsafe` in the crate.

#![allow(unsafe_code)]

pub(crate) mod cpu;
