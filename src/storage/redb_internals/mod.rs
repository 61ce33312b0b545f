//! TODO

pub(crate) mod backend;
pub(crate) mod file;
pub(crate) mod header;
pub(crate) mod overlay;
pub(crate) mod tree;
pub(crate) mod write_filter;
