//! What the library tells its caller: errors, warnings and notices.
//!
//! Their advice names a [`Setting`] as a value, so that each front end can spell it in its own way.

mod diagnostic;
mod error;
mod message;
mod setting;

pub use diagnostic::{Diagnostic, DiagnosticKind};
pub(crate) use error::unless_damaged;
pub use error::{Error, ErrorKind, Result};
pub(crate) use message::{Message, message};
pub use setting::Setting;
