//! SQLite for substring search.

mod bits;
pub mod bwt;
mod cancel;
mod error;
mod fm;
mod id;
pub mod input;
mod storage;

pub use cancel::Cancel;
pub use error::{Error, ErrorKind, Result};
pub use fm::classic;
pub use id::Id;
