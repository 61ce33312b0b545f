//! Small value types that every layer uses, and how they are printed and serialised.

pub(crate) mod id;
pub(crate) mod molecule;
pub(crate) mod path_bytes;
pub(crate) mod record;
#[cfg(feature = "serde")]
pub(crate) mod serde_text;
pub(crate) mod text;
