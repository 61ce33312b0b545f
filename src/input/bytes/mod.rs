//! TODO

pub(crate) mod compression;
pub(crate) mod encoding_guess;
pub(crate) mod foreign;
pub(crate) mod hole;
pub(crate) mod line_ends;
pub(crate) mod raw_input;
pub(crate) mod text_stream;
