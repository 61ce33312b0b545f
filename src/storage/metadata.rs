//! How stored structs are written as bytes.

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("stored structs hold nothing that postcard refuses")
}

pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    match postcard::take_from_bytes(bytes) {
        Ok((value, [])) => Ok(value),
        _ => Err(Error::damaged("a metadata record does not decode")),
    }
}
