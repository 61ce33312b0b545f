//! The small values that every layer passes on, and their forms as text.

pub(crate) mod id;
pub(crate) mod molecule;
pub(crate) mod path_bytes;
pub(crate) mod record;
#[cfg(feature = "serde")]
pub(crate) mod serde_text;
pub(crate) mod text;
