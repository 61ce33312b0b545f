//! TODO

pub(crate) mod hamming;
pub(crate) mod literals;
pub(crate) mod occurrence;
pub(crate) mod prefilter;
pub(crate) mod spellings;
pub(crate) mod strand;
pub(crate) mod syntax;
