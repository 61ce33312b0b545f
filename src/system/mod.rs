//! Calls into libc that the standard library has no safe form of.

#![allow(unsafe_code)]

pub(crate) mod fork;
pub(crate) mod readahead;
