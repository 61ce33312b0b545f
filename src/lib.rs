//! SQLite for substring search.

mod bits;
pub mod bwt;
mod error;
mod id;
pub mod input;

pub use error::{Error, ErrorKind, Result};
pub use id::Id;
